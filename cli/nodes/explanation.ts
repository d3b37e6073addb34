import type { ExplainLine } from "../../functions/checks/explain-line.js";
import { CHECKS } from "../../functions/checks/list.js";
import type { InstanceResult } from "../../functions/checks/result.js";
import { causeNamed } from "../../functions/findings/causes.js";
import { type Finding, notesOn, ownFindingsOf } from "../../functions/findings/findings.js";
import { mutesOf } from "../../functions/fleet/mutes.js";
import type { Fault } from "../../functions/history/schema.js";
import { stepsFor } from "../../functions/report/commands.js";
import type { Settings } from "../../functions/settings/schema.js";
import { formatAge, formatTime, oneLine } from "../../functions/text.js";
import { STYLES } from "../table.js";
import type { Screen } from "../terminal.js";
import type { Examination } from "./examine.js";
import { nameNode } from "./find.js";
import { describeMute } from "./mutes.js";

const LINE_LENGTH = 1000;

function describeFault({ finding, since, seenAt, confirmedAs, passingSince, end }: Fault): string {
  const { title } = causeNamed(finding.cause);
  if (end) return `${title}: from ${formatTime(since)}, and closed as ${end.as} at ${formatTime(end.at)}.`;
  const state = passingSince
    ? `It has passed since ${formatTime(passingSince)}.`
    : `Last seen ${formatTime(seenAt)}${confirmedAs ? "" : ", and not confirmed yet"}.`;
  return `${title}: since ${formatTime(since)}, ${formatAge(Date.now() - Date.parse(since))} ago. ${state}`;
}

function describeRoutes({ routes }: InstanceResult, settings: Settings): string {
  const ouNote = settings.routes.some(({ ous }) => ous) ? " Routes for units are not judged here." : "";
  return `${routes?.join(", ") ?? "None"}.${ouNote}`;
}

/**
 * Each check's lines, then the lines about the whole node. The text is untrusted: it may come from a tag or
 * the node.
 */
export function explanationOf({ node, past, checked }: Examination, settings: Settings): ExplainLine[] {
  const [judged] = checked?.result.instances ?? [];
  const under = (label: string, texts: string[], otherwise?: string): ExplainLine[] =>
    (texts.length || !otherwise ? texts : [otherwise]).map((text) => ({ label, text }));
  const ofChecks =
    checked && judged ? CHECKS.flatMap(({ explain }) => explain?.(checked.input, judged) ?? []) : [];
  const { badTag } = judged ?? {};
  const asides = judged ? notesOn(judged).filter(({ isAside }) => isAside) : [];
  const history = typeof past === "string" ? [past] : past.map(describeFault);
  return [
    ...ofChecks,
    ...under("Tags", badTag ? [`${badTag.reason} ${badTag.output ?? ""}`] : []),
    ...under(
      "Note",
      asides.map(({ text }) => text),
    ),
    ...under("Mutes", mutesOf(node, settings.mutes, Date.now()).map(describeMute), "None."),
    ...under("Routes", judged ? [describeRoutes(judged, settings)] : []),
    ...under("History", history, "The deployment has no finding for it."),
  ].map(({ label, text }) => ({ label, text: oneLine(text, LINE_LENGTH) }));
}

/** A command is never wrapped, so that it can be pasted. */
function fixLines(finding: Finding, { paint, hang }: Screen): string[] {
  const cause = causeNamed(finding.cause);
  const commands = stepsFor(cause, [finding]).flatMap((step) => step.commands);
  return [
    "",
    paint("bold", cause.title),
    hang(0, cause.fix),
    ...commands.flatMap(({ warning, isLocal, text }) => [
      ...(warning ? [hang(0, warning)] : []),
      ...(isLocal ? ["On the node itself:"] : []),
      `  ${text}`,
    ]),
  ];
}

export function renderExplanation(examination: Examination, signals: ExplainLine[], screen: Screen): string {
  const { paint, hang } = screen;
  const { node, checked, whyUnchecked } = examination;
  const [judged] = checked?.result.instances ?? [];
  const status = judged
    ? paint(STYLES[judged.status], judged.muted && judged.status === "skipped" ? "muted" : judged.status)
    : paint("yellow", "not checked");
  const indent = Math.max(...signals.map(({ label }) => label.length)) + 2;
  const warnings = whyUnchecked
    ? [whyUnchecked]
    : (checked?.result.errors ?? []).map(({ message }) => message);
  const lines = [
    `${paint("bold", nameNode(node))}: ${status}`,
    "",
    ...signals.map(
      ({ label, text }, at) =>
        paint("dim", (label === signals[at - 1]?.label ? "" : label).padEnd(indent)) + hang(indent, text),
    ),
    ...warnings.flatMap((text) => ["", paint("yellow", hang(0, oneLine(text, LINE_LENGTH)))]),
    ...(judged ? ownFindingsOf(judged) : [])
      .filter(({ cause }, at, all) => all.findIndex((other) => other.cause === cause) === at)
      .flatMap((finding) => fixLines(finding, screen)),
  ];
  return `${lines.join("\n")}\n`;
}
