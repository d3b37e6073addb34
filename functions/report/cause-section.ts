import type { Cause } from "../model/cause.js";
import { count, figure, formatTime } from "../text.js";
import type { Step } from "./commands.js";
import { code } from "./inline.js";
import type { Layout } from "./layout.js";
import { partition } from "./nodes.js";
import type { CauseOutline } from "./outline.js";
import type { Pattern } from "./patterns.js";
import { type Row, type Statement, shareOf } from "./rows.js";

/** Shapes that distinguish urgencies without colour, and that no mail client turns into emoji. */
export const MARKS: Record<Cause["urgency"], { shape: string; meaning: string }> = {
  outage: { shape: "●", meaning: "losing data" },
  fault: { shape: "▲", meaning: "broken" },
  unchecked: { shape: "○", meaning: "not checked" },
  run: { shape: "×", meaning: "missed by this run" },
  remark: { shape: "◇", meaning: "to correct" },
};

const IDS_OF_A_GROUP = 3;
const NEW_IDS_OF_A_GROUP = 10;
const STEPS_OF_A_CAUSE = 4;
const PATTERNS_OF_A_CAUSE = 4;
const FIX_THE_SOURCE = "A group replaces its nodes, so a fix lasts only in its launch template or image.";

export function markedTitle({ urgency, title }: CauseOutline): string {
  return `${MARKS[urgency].shape} ${title}`;
}

function formatStatements(statements: Statement[]): string {
  return statements.map(({ text, isQuote }) => (isQuote ? code(text) : text)).join(" ");
}

function patternLine(pattern: Pattern, cause: CauseOutline, layout: Layout): string {
  const { sharing, affected, sharedAs, value } = pattern;
  const who = sharing === affected ? `All ${figure(affected)}` : `${figure(sharing)} of ${figure(affected)}`;
  const where = affected < cause.open ? layout.place(pattern) : "";
  return `> ${who}${where} ${sharedAs} ${code(value, 80)}; no healthy node does.`;
}

function origin(noun: string, ids: string[]): string[] {
  const [only] = ids;
  if (!only) return [];
  return [ids.length > 1 ? count(ids.length, noun) : `${noun} ${code(only, 40)}`];
}

/** The lines of a row. There is more than one only in a full report, which lists each node of a group. */
function rowLines(row: Row, cause: CauseOutline, layout: Layout): string[] {
  const { nodes, group, fresh, since } = row;
  const isAllNew = fresh === nodes.length;
  const remarks = [
    isAllNew ? cause.rows.at(-1)?.fresh === 0 && "new" : fresh && `${figure(fresh)} new`,
    !isAllNew && since && `since ${formatTime(since)}`,
    ...row.remarks,
  ].filter(Boolean);
  const remark = remarks.length ? ` (${remarks.join("; ")})` : "";
  const evidence = [
    formatStatements(row.evidence),
    row.example.length && `The first: ${formatStatements(row.example)}`,
  ]
    .filter(Boolean)
    .join(" ");
  if (!group) return [`- ${layout.node(nodes[0])}${remark}${evidence && `: ${evidence}`}`];

  const share = `**${shareOf(row)}**`;
  const head = [
    `- ${code(group.name, 80)} (${group.noun})${layout.place(row)}: ${share}${remark}`,
    ...origin("launch template", group.launchTemplateIds),
    ...origin("image", group.imageIds),
  ].join(", ");
  if (layout.isWhole)
    return [`${head}. ${evidence}`.trimEnd(), ...nodes.map((node) => `  - ${layout.nameAndId(node)}`)];
  const shown = layout.first(
    nodes,
    fresh > NEW_IDS_OF_A_GROUP ? IDS_OF_A_GROUP : Math.max(IDS_OF_A_GROUP, fresh),
  );
  const ids = shown
    .map((node) => (group.replacesNodes ? layout.id(node) : layout.nameAndId(node)))
    .join(", ");
  const left = nodes.length - shown.length;
  return [`${head}: ${ids}${left ? ` and ${figure(left)} more` : ""}. ${evidence}`.trimEnd()];
}

/** Rows with the same evidence are listed together below it. */
function rowList(cause: CauseOutline, layout: Layout): string {
  const shown = layout.first(cause.rows);
  const lines = partition(shown, ({ common }) => formatStatements(common)).flatMap((rows) => {
    const [first] = rows;
    if (rows.length === 1)
      return rowLines({ ...first, evidence: [...first.common, ...first.evidence] }, cause, layout);
    const own = rows.flatMap((row) => rowLines(row, cause, layout));
    return first.common.length
      ? [`- ${formatStatements(first.common)}`, ...own.map((line) => `  ${line}`)]
      : own;
  });
  const left = cause.rows.slice(shown.length).reduce((sum, { nodes }) => sum + nodes.length, 0);
  return [...lines, ...(left ? [`- and ${count(left, "more node")}`] : [])].join("\n");
}

/** The line before a command. `place` is empty, or begins with a space. */
export function leadOf(
  step: Step,
  command: Step["commands"][number],
  place: string,
  isAlone: boolean,
): string {
  const nodes = `${count(step.nodes, "node")}${place}`;
  if (command.isLocal)
    return isAlone ? "On the node itself:" : `On ${step.nodes > 1 ? "each of " : ""}${nodes}, outside SSM:`;
  // A code block cannot follow a list directly, so even one node gets a line.
  if (isAlone && !place) return command.warning ? "" : "Next step:";
  const { length } = command.instanceIds;
  const part = length < step.nodes ? `${command.isSession ? "the first" : length} of ` : "";
  const shell = command.isLoop ? " (in bash or CloudShell, not PowerShell)" : "";
  return `${command.isSession ? "A session on" : "For"} ${part}${nodes}${shell}:`;
}

function stepBlocks(step: Step, cause: CauseOutline, layout: Layout): string[] {
  return layout.first(step.commands, 1).flatMap((command) => {
    const lead = leadOf(step, command, layout.place(step), cause.open === 1);
    return [command.warning ? `**${command.warning}** ${lead}`.trimEnd() : lead, `    ${command.text}`];
  });
}

export function adviceOf({ advice, rows }: CauseOutline): string {
  return rows.some(({ group }) => group?.replacesNodes) ? `${advice} ${FIX_THE_SOURCE}` : advice;
}

export function causeSection(cause: CauseOutline, layout: Layout): string[] {
  return [
    `## ${markedTitle(cause)} (${figure(cause.open)})`,
    [formatStatements(cause.shared), adviceOf(cause)].filter(Boolean).join("\n"),
    layout
      .first(cause.patterns, PATTERNS_OF_A_CAUSE)
      .map((pattern) => patternLine(pattern, cause, layout))
      .join("\n"),
    rowList(cause, layout),
    ...layout.first(cause.steps, STEPS_OF_A_CAUSE).flatMap((step) => stepBlocks(step, cause, layout)),
  ];
}

/** For a mail with no room for sections. */
export function causeLine(cause: CauseOutline, layout: Layout): string {
  layout.isShortened = true;
  return `- **${markedTitle(cause)}**: ${layout.names(cause.rows.flatMap(({ nodes }) => nodes))}. ${cause.advice}`;
}
