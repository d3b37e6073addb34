import { NODE_CHECKS } from "../checks/result.js";
import { unique } from "../collections.js";
import { count, figure, formatTime } from "../text.js";
import { accountTable, gapList, withAccounts } from "./account-sections.js";
import type { Ending, Mention, Muting } from "./asides.js";
import { causeLine, causeSection, MARKS, markedTitle } from "./cause-section.js";
import { code, errorText, quotingText, table } from "./inline.js";
import { Layout, type LayoutOptions } from "./layout.js";
import type { CauseOutline, Outline } from "./outline.js";
import { leftOutLine } from "./report.js";

function section(title: string, ...blocks: string[]): string[] {
  return blocks.some(Boolean) ? [`## ${title}`, ...blocks] : [];
}

function causeTable({ causes, hasHistory }: Outline): string[] {
  if (!causes.length) return [];
  const rows = causes.map((cause) => [
    markedTitle(cause),
    ...(hasHistory ? [cause.fresh ? figure(cause.fresh) : "-"] : []),
    figure(cause.open),
  ]);
  const legend = unique(causes.map(({ urgency }) => MARKS[urgency])).map(
    ({ shape, meaning }) => `${shape} ${meaning}`,
  );
  return [table(hasHistory ? ["Cause", "New", "Open"] : ["Cause", "Nodes"], rows), `*${legend.join(", ")}*`];
}

function scopeLine({ route, account, regions, organization }: Outline, layout: Layout): string {
  if (!organization)
    return `${route ? `Route ${code(route)}, account` : "Account"} ${account}, ${regions.join(", ")}`;
  const { length } = organization.accounts;
  const accounts = length ? `, ${count(length, "account")}` : "";
  return `${route ? `Route ${code(route)}, organisation` : "Organisation"}${accounts}, ${layout.regions(regions)}, checked from ${account}`;
}

function overview(outline: Outline, layout: Layout): string[] {
  const { verdict, checkedAt, trend, hints } = outline;
  const { healthy, failing, unknown, muted = 0, skipped } = outline.counts;
  const { starting, stopped } = outline.resting ?? {};
  const counts = Object.entries({
    failing,
    "not checked": unknown,
    healthy,
    muted,
    skipped,
    "too new to check": starting,
    stopped,
  })
    .filter(([, amount]) => amount)
    .map(([label, amount = 0]) => `**${figure(amount)}** ${label}`);
  return [
    `# ${verdict}`,
    `${counts.join(", ")}\n*${scopeLine(outline, layout)}, ${formatTime(checkedAt)}*`.trim(),
    ...causeTable(outline),
    ...accountTable(outline, layout),
    trend ? `\`${trend.bars}\`\n*Failing in the last week: peak ${figure(trend.peak)}, 6 hours a bar*` : "",
    ...hints,
  ];
}

function fullReportLocation({ files, organization, account }: Outline, { isShortened }: Layout): string {
  const linked = files.filter(({ format }) => format !== "md");
  const [first] = linked.length ? linked : files;
  if (!first)
    return isShortened
      ? `This mail is shortened. For every node, run \`agent-watchdog check ${organization ? "--organization " : ""}--markdown\`.`
      : "";
  const links = linked.flatMap(({ format, link }) => (link ? `[${format.toUpperCase()}](${link})` : []));
  return `The whole report is at ${code(first.uri)}${organization ? `, in account ${account}` : ""}${links.length ? `. Open it as ${links.join(" or ")}` : ""}.`;
}

function runProblems({ notices, errors, recovering, causes }: Outline, layout: Layout): string[] {
  const lines = [
    ...notices,
    ...errors.map((problem) => {
      const cost = problem.affects === "delivery" ? "Delivery is unverified, because " : "";
      return withAccounts(cost + errorText(problem.message), problem, layout);
    }),
    ...recovering.map(({ text, nodes }) => `${layout.names(nodes)}: ${text}. It passed the latest check.`),
  ];
  const cost = causes
    .filter(({ urgency }) => urgency === "run")
    .map(({ title, open }) => `${title}: ${count(open, "node")} not checked in full.`);
  return section("Problems with this run", layout.bullets(lines, String, 2), cost.join("\n"));
}

function tagFilters({ filters }: Outline, layout: Layout): string[] {
  if (!filters) return [];
  const { leftOut, warnings } = filters;
  return section(
    "Filters and settings",
    leftOut ? leftOutLine(leftOut) : "",
    layout.bullets(warnings, quotingText),
  );
}

function findings({ causes }: Outline, layout: Layout): string[] {
  const listed = causes.filter(({ rows }) => rows.length);
  return layout.limit
    ? listed.flatMap((cause) => causeSection(cause, layout))
    : section("Findings", listed.map((cause) => causeLine(cause, layout)).join("\n"));
}

function olderLine(cause: CauseOutline, layout: Layout): string {
  const { nodes, since } = cause.older;
  return `- ${markedTitle(cause)}${since ? `, since ${formatTime(since)}` : ""}: ${layout.names(nodes, 3)}`;
}

function endingLine({ nodes, text, isFixed, since, at }: Ending, layout: Layout): string {
  const how = isFixed
    ? `Fixed; it lasted from ${formatTime(since)} to ${formatTime(at)}.`
    : "It no longer applies, though nothing shows it fixed.";
  return `${layout.names(nodes)}: ${text}. ${how}`;
}

function muteLine({ source, checks, until, reason, nodes, withFindings }: Muting, layout: Layout): string {
  const what =
    checks.length === NODE_CHECKS.length
      ? "Every check"
      : `The ${checks.join(" and ")} check${checks.length > 1 ? "s" : ""}`;
  const by = source === "tag" ? "a tag" : "the settings";
  const end = until ? `until ${formatTime(until)}` : "with no end";
  const hides = withFindings ? `findings on ${count(withFindings, "node")}` : "no finding";
  return `${what}, by ${by}, ${end}${reason ? `: ${code(reason)}` : ""}. It hides ${hides}, and covers ${layout.allNames(nodes)}`;
}

function remainder(outline: Outline, layout: Layout): string[] {
  const mentions = (title: string, meaning: string, items: Mention[]): string[] =>
    items.length
      ? section(
          title,
          meaning,
          layout.bullets(items, ({ text, nodes }) => `${text}: ${layout.allNames(nodes)}`),
        )
      : [];
  const { causes, repairs, resolved, gone, waiting, suspected, muted, mutes, notes } = outline;
  const older = causes.filter((cause) => cause.older.nodes.length);
  return [
    ...section(
      "Repairs",
      layout.bullets(repairs, (repair) => `${layout.node(repair)}: ${repair.reason}`),
    ),
    ...section(
      "Resolved",
      layout.bullets(resolved, (ending) => endingLine(ending, layout)),
    ),
    ...section("Still open", older.map((cause) => olderLine(cause, layout)).join("\n")),
    ...mentions("Gone, not fixed", "These were terminated, or are no longer checked.", gone),
    ...mentions("Waiting", "These nodes are stopped, or being replaced. Their findings wait.", waiting),
    ...mentions("Seen once", "These are news if a later run sees them too.", suspected),
    ...section(
      "Muted",
      layout.bullets(mutes, (mute) => muteLine(mute, layout)) ||
        (muted ? `Findings on ${count(muted, "node")} are muted.` : ""),
    ),
    ...section(
      "Also",
      layout.bullets(notes, ({ text, nodes }) => `${text} (${layout.names(nodes, 3)})`),
    ),
  ];
}

export function renderMarkdown(outline: Outline, options: LayoutOptions = {}): string {
  const layout = new Layout(outline, options);
  const body = [
    ...runProblems(outline, layout),
    ...findings(outline, layout),
    ...tagFilters(outline, layout),
    ...remainder(outline, layout),
    ...section("Regions not covered", gapList(outline, layout)),
  ];
  const head = overview(outline, layout);
  const where = fullReportLocation(outline, layout);
  const foot = [...outline.muteHints.flatMap(({ lead, command }) => [lead, `    ${command}`]), where].filter(
    Boolean,
  );
  const blocks = [...head, ...body, ...(foot.length ? ["---", ...foot] : [])];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}
