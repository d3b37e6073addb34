import stringWidth from "string-width";
import { CHECKS } from "../functions/checks/list.js";
import type { InstanceResult, WatchdogResult } from "../functions/checks/result.js";
import { groupBy, unique } from "../functions/collections.js";
import { evidenceOf, notesOn, ownFindingsOf } from "../functions/findings/findings.js";
import {
  accountNamesOf,
  gapsOf,
  nameAccount,
  nameAccounts,
  problemLine,
  problemsOf,
} from "../functions/report/accounts.js";
import { leftOutLine, NO_NODES_HINT, verdictOf } from "../functions/report/report.js";
import { count, formatTime, oneLine } from "../functions/text.js";
import type { Screen, Style } from "./terminal.js";

export const TRUNCATED = "The result was too large for Lambda, and lacks some nodes.";

const HEALTHY_ROWS_ON_A_TERMINAL = 20;
const GAP = "  ";
const NAME_WIDTH = { least: 12, most: 80 };
export const STYLES: Record<InstanceResult["status"], Style> = {
  failing: "red",
  unknown: "yellow",
  skipped: "dim",
  healthy: "green",
};

const COLUMNS = groupBy(
  CHECKS.flatMap(({ column }) => column ?? []),
  ({ title }) => title,
);

interface Column {
  title: string;
  cell: (node: InstanceResult) => string;
  width: number;
}

function columnOf(title: string, cell: Column["cell"], nodes: InstanceResult[]): Column {
  return {
    title,
    cell,
    width: nodes.reduce((width, node) => Math.max(width, stringWidth(cell(node))), title.length),
  };
}

/** Measured in terminal columns, because some characters are two columns wide. */
function shorten(text: string, width: number): string {
  let length = width;
  while (stringWidth(oneLine(text, length)) > width) length--;
  return oneLine(text, length);
}

/** The name column gets the remaining width. If that is too little, the region column is dropped. */
function columnsFor(
  nodes: InstanceResult[],
  hasRegions: boolean,
  screenWidth = Number.POSITIVE_INFINITY,
): Column[] {
  const status = columnOf(
    "STATUS",
    (node) => (node.muted && node.status === "skipped" ? "muted" : node.status),
    nodes,
  );
  const id = columnOf("ID", (node) => node.instanceId, nodes);
  const region = columnOf("REGION", (node) => node.region, nodes);
  const checks = [...COLUMNS].map(([title, alike]) =>
    columnOf(title, (node) => alike.map(({ cell }) => cell(node)).findLast(Boolean) ?? "-", nodes),
  );
  const roomBeside = (others: Column[]): number =>
    others.reduce((room, { width }) => room - width - GAP.length, screenWidth);
  const regionFits = hasRegions && roomBeside([status, id, region, ...checks]) >= NAME_WIDTH.least;
  const rest = [id, ...(regionFits ? [region] : []), ...checks];
  const room = Math.min(NAME_WIDTH.most, Math.max(NAME_WIDTH.least, roomBeside([status, ...rest])));
  return [status, columnOf("NAME", (node) => shorten(node.name ?? "", room) || "-", nodes), ...rest];
}

/** If the screen is still too narrow, a row wraps between its cells. */
function layOut(
  columns: Column[],
  cellOf: (column: Column) => string,
  screenWidth = Number.POSITIVE_INFINITY,
): string {
  let row = "";
  let used = 0;
  for (const column of columns) {
    if (used && used + column.width > screenWidth) {
      row = `${row.trimEnd()}\n${GAP}`;
      used = GAP.length;
    }
    const cell = cellOf(column);
    row += `${cell}${" ".repeat(column.width - stringWidth(cell))}${GAP}`;
    used += column.width + GAP.length;
  }
  return row.trimEnd();
}

function remarksOn(node: InstanceResult): string[] {
  return unique([
    ...ownFindingsOf(node).map(({ check, reason, output }) => {
      const since = evidenceOf(node, check)?.since;
      return `${since ? `Since ${formatTime(since)}: ` : ""}${oneLine(`${reason} ${output ?? ""}`, 500)}`;
    }),
    ...notesOn(node).flatMap(({ text, isAside }) => (isAside ? [] : oneLine(text, 500))),
  ]);
}

/** A row for each node, with the evidence under it. On a terminal, only the first healthy nodes are shown. */
export function renderTable(result: WatchdogResult, { columns, paint, hang }: Screen): string {
  const { instances, errors, summary, filters, organization } = result;
  const names = accountNamesOf(result);
  const hasRegions = result.regions.length > 1;
  const healthy = instances.filter((node) => node.status === "healthy" && !remarksOn(node).length);
  const hidden = new Set(columns ? healthy.slice(HEALTHY_ROWS_ON_A_TERMINAL) : []);
  const visible = instances.filter((node) => !hidden.has(node));
  // Accounts are sorted by their worst node.
  const shown = organization ? [...groupBy(visible, ({ account }) => account).values()].flat() : visible;

  const layout = columnsFor(shown, hasRegions, columns);
  const needsHeadings = hasRegions && !layout.some(({ title }) => title === "REGION");
  // A non-breaking space keeps a figure with its unit while the text is wrapped.
  const wrap = (indent: number, text: string): string =>
    hang(indent, text.replace(/(?<=\d) (?=[a-z])/g, "\u00a0")).replaceAll("\u00a0", " ");
  const warn = (text: string): string => paint("yellow", wrap(0, oneLine(text, 1000)));

  const header = paint(
    "bold",
    layOut(layout, ({ title }) => title, columns),
  );
  const headings = shown.map(({ account, region }) =>
    [organization && account && nameAccount(account, names), needsHeadings && region]
      .filter(Boolean)
      .join(" "),
  );
  const lines = shown.flatMap((node, at) => [
    ...(headings[at] && headings[at] !== headings[at - 1] ? [paint("bold", `${headings[at]}:`)] : []),
    layOut(layout, ({ cell }) => cell(node), columns).replace(/^\w+/, (status) =>
      paint(STYLES[node.status], status),
    ),
    ...remarksOn(node).map((evidence) => `  ${paint("dim", wrap(2, evidence))}`),
  ]);
  const closing = [
    ...(hidden.size ? [`${count(hidden.size, "more healthy node")} not shown.`] : []),
    ...(result.complete && !summary.total ? [wrap(0, NO_NODES_HINT)] : []),
    ...(result.truncated ? [wrap(0, TRUNCATED)] : []),
    ...(filters?.leftOut ? [leftOutLine(filters.leftOut)] : []),
    ...(filters?.warnings ?? []).map(warn),
    ...gapsOf(organization?.notCovered ?? []).map(({ text, accounts }) =>
      wrap(0, `Not covered: ${text} in ${nameAccounts(accounts, names)}.`),
    ),
    ...problemsOf(errors).map((problem) => warn(problemLine(problem, names))),
    paint(
      "bold",
      wrap(
        0,
        `${verdictOf({ result })}${organization ? ` (${count(organization.accounts.length, "account")})` : ""}`,
      ),
    ),
    ...(summary.failing || summary.unknown ? ["--markdown gives the next step for each finding."] : []),
  ];
  return `${[...(shown.length ? [header, ...lines, ""] : []), ...closing].join("\n")}\n`;
}
