import type { Cause } from "../model/cause.js";
import { count, figure, formatTime, oneLine } from "../text.js";
import { nameAccount } from "./accounts.js";
import { adviceOf, leadOf } from "./cause-section.js";
import type { Instruction, Step } from "./commands.js";
import { consoleLink } from "./links.js";
import type { NamedNode } from "./nodes.js";
import type { CauseOutline, Outline } from "./outline.js";
import { type Row, type Statement, shareOf } from "./rows.js";

/** A piece of text written by the watchdog, with no untrusted text. */
export interface Span {
  text: string;
  isCode?: boolean;
  link?: string;
}

export interface CauseDigest {
  urgency: Cause["urgency"];
  /** Contains no untrusted text. */
  heading: string;
  /** The first node or group, for a cause that gets one line. */
  brief?: string;
  /** Absent for a cause that gets only one line. */
  detail?: {
    /** The evidence and the nodes. */
    lines: string[];
    advice: Span[];
    instructions: Instruction[];
  };
}

const NAME_LENGTH = 60;
const EVIDENCE_LENGTH = 300;
const MARKUP = /`([^`]+)`|\[([^\]]+)\]\((https:[^)]+)\)|[^`[]+|./g;

export function firstOf<T>(items: T[], format: (item: T) => string, shown: number): string[] {
  const left = items.length - shown;
  return [...items.slice(0, shown).map(format), ...(left > 0 ? [`and ${figure(left)} more`] : [])];
}

export function shortName(name: string): string {
  return oneLine(name, NAME_LENGTH);
}

export function nameOf({
  name,
  instanceId,
  region,
}: Pick<NamedNode, "name" | "instanceId" | "region">): string {
  return name ? `${shortName(name)} (${instanceId})` : instanceId || region;
}

function tally({ fresh, open }: CauseOutline, { hasHistory }: Outline): string {
  if (!hasHistory) return count(open, "node");
  if (fresh === open) return `${figure(fresh)} new`;
  return `${figure(open)} open${fresh ? `, ${figure(fresh)} of them new` : ""}`;
}

/** Returns " in …", or an empty string if the message's header already gives the account and region. */
function placeOf(
  { account, region }: Pick<Row, "account" | "region">,
  outline: Outline,
  owner = account,
): string {
  const isElsewhere = outline.organization !== undefined || account !== outline.account;
  const where = [isElsewhere && owner, outline.regions.length > 1 && region].filter(Boolean).join(" ");
  return where && ` in ${where}`;
}

function nameRow(row: Row, outline: Outline): string {
  const { nodes, group, account } = row;
  const ids = firstOf(nodes, ({ instanceId }) => instanceId, 2).join(", ");
  const what = group ? `${shortName(group.name)} (${group.noun}): ${shareOf(row)}, ${ids}` : nameOf(nodes[0]);
  return what + placeOf(row, outline, nameAccount(account, outline.organization?.names ?? new Map()));
}

function formatStatements(statements: Statement[]): string {
  return oneLine(statements.map(({ text }) => text).join(" "), EVIDENCE_LENGTH);
}

function describeRow(row: Row, outline: Outline): string {
  const since = row.since && row.fresh < row.nodes.length ? `, since ${formatTime(row.since)}` : "";
  const evidence = formatStatements([...row.common, ...row.evidence, ...row.example]);
  return `• ${nameRow(row, outline)}${since}${evidence && `: ${evidence}`}`;
}

function spansOf(markdown: string): Span[] {
  return [...markdown.matchAll(MARKUP)].map(([text, code, label, link]) =>
    code ? { text: code, isCode: true } : label ? { text: label, link } : { text },
  );
}

function instructionsOf(step: Step, outline: Outline, isAlone: boolean): Instruction[] {
  return step.commands.slice(0, 1).map((command) => ({
    lead: [command.warning, leadOf(step, command, placeOf(step, outline), isAlone)].filter(Boolean).join(" "),
    command: command.text,
  }));
}

/** Includes at most `shown` rows, and at most `shown` commands but never more than two. */
export function digestCause(cause: CauseOutline, outline: Outline, shown: number): CauseDigest {
  const { urgency, title, rows, shared, patterns, steps, older } = cause;
  const heading = `${title}: ${tally(cause, outline)}`;
  const [first] = rows;
  if (!first) return { urgency, heading, brief: firstOf(older.nodes, nameOf, 1).join(" ") || undefined };

  const [{ region, instanceId }] = first.nodes;
  const link = consoleLink(region, instanceId);
  const clues = patterns
    .slice(0, 1)
    .map(
      ({ sharing, affected, sharedAs, value }) =>
        `${figure(sharing)} of ${figure(affected)} ${sharedAs} ${shortName(value)}; no healthy node does.`,
    );
  return {
    urgency,
    heading,
    brief: firstOf(rows, (row) => nameRow(row, outline), 1).join(" "),
    detail: {
      lines: [
        formatStatements(shared),
        ...firstOf(rows, (row) => describeRow(row, outline), shown),
        ...clues,
      ].filter(Boolean),
      advice: [
        ...spansOf(adviceOf(cause)),
        ...(link ? [{ text: " " }, { text: `Open the ${cause.open > 1 ? "first " : ""}node`, link }] : []),
      ],
      instructions: steps
        .slice(0, Math.min(2, shown))
        .flatMap((step) => instructionsOf(step, outline, cause.open === 1)),
    },
  };
}
