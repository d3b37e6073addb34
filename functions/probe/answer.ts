import type { Evidence, Platform } from "../model/verdict.js";
import { oneLine } from "../text.js";
import { FAILED_WITHOUT_OUTPUT, holdsStatus, obstacleIn } from "./obstacles.js";
import { joinSteps } from "./sections.js";

/** One node's run of one command, as SSM reports it. */
export interface Invocation {
  instanceId: string;
  status: string;
  statusDetails: string;
  steps: { name: string; output: string }[];
}

/** By AWS's clock: a command ran after `from`, and before `to`. */
export interface CommandWindow {
  from: number;
  to: number;
}

/** What a node printed, or why there is nothing to read. `gap`: why the probe's status step is missing from it. */
export type Answer =
  { text: string; gap?: Evidence; window?: CommandWindow; failure?: undefined } | { failure: Evidence };

/** Why a node could not be checked, whatever the check. */
export type SharedCause =
  | "offline"
  | "offline-zone"
  | "unmanaged"
  | "refused"
  | "no-answer"
  | "ssm-undelivered"
  | "disk-full"
  | "scripts-blocked"
  | "unreadable"
  | "aws-error"
  | "out-of-time"
  | "probe-missing"
  | "tags-unread";

export const TAGS_UNREAD: Evidence = {
  cause: "tags-unread",
  reason: "The verdict depends on the node's tags, which could not be fetched.",
};

const TERMINAL_STATUSES = ["Success", "Failed", "TimedOut", "Cancelled"];

const SECTION = /^\uFEFF?@@ /m;

const NEVER_RAN: [RegExp, SharedCause, string][] = [
  [/^undeliverable$/, "no-answer", "SSM could not deliver the command."],
  [/^deliverytimedout$/, "no-answer", "The node did not pick up the command in time."],
  [/^(terminated|cancell?ed)$/, "no-answer", "The command was cancelled before the node answered."],
  [/^accessdenied$/, "refused", "SSM denied the command on this node."],
  [/^invalidplatform$/, "refused", "SSM does not run the document on this platform."],
];

export function failure(cause: SharedCause, reason: string, output?: string): { failure: Evidence } {
  return { failure: { cause, reason, ...(output?.trim() && { output: oneLine(output) }) } };
}

export function isUnanswered(evidence: Pick<Evidence, "cause"> | undefined): boolean {
  return evidence?.cause === "no-answer" || evidence?.cause === "ssm-undelivered";
}

export function isTerminal(status: string | undefined): boolean {
  return TERMINAL_STATUSES.includes(status ?? "");
}

/** Steps are named after where they run. */
function runsOn(platform: Platform, step: string): boolean {
  const place = /(windows|linux|macos|shell)$/.exec(step.toLowerCase())?.[1] ?? platform;
  return place === "shell" ? platform !== "windows" : place === platform;
}

/**
 * SSM is eventually consistent: an end can be listed before its output.
 * `partial`: more output may follow, but this may also be all.
 */
export function completenessOf(invocation: Invocation, platform: Platform): "open" | "partial" | "whole" {
  const { status, statusDetails, steps } = invocation;
  if (!isTerminal(status)) return "open";
  const lacksOutput =
    !steps.length || steps.some(({ name, output }) => runsOn(platform, name) && !output.trim());
  if (!lacksOutput) return "whole";
  if (status === "Success") return printedBy(invocation).length ? "partial" : "open";
  return statusDetails === "Failed" ? "partial" : "whole";
}

/** The outputs of the steps that ran, the platform's own first. Skipped steps also report success. */
function printedBy({ steps }: Invocation, platform?: Platform): string[] {
  const isOwn = (name: string): number => Number(!!platform && name.toLowerCase().endsWith(platform));
  return steps
    .filter(({ output }) => output.trim() && !/^\s*Step execution skipped/.test(output))
    .sort((a, b) => isOwn(b.name) - isOwn(a.name))
    .map(({ output }) => output);
}

/** SSM puts a mark between a step's two streams. */
function withoutMark(output: string): string {
  return output.replace(/-+ERROR-+/, "");
}

/** Reads an output that holds no status of the agent. */
function readOther({ status, statusDetails }: Invocation, text: string): Answer {
  const details = statusDetails.replace(/\s/g, "").toLowerCase();
  const neverRan = NEVER_RAN.find(([spelling]) => spelling.test(details));
  if (neverRan) return failure(neverRan[1], neverRan[2]);
  if (!isTerminal(status)) return failure("no-answer", "The command has not ended.");

  const obstacle = !text && details === "failed" ? FAILED_WITHOUT_OUTPUT : obstacleIn(text);
  if (obstacle) return failure(obstacle.cause, obstacle.reason, withoutMark(text));
  if (status === "TimedOut") return failure("no-answer", "The command timed out on the node.", text);
  return text ? { text } : failure("unreadable", "The command ended without output.", statusDetails);
}

/** A step that has finished counts, whatever became of the others. */
export function readInvocation(invocation: Invocation, platform: Platform): Answer {
  const outputs = printedBy(invocation, platform);
  const probeSteps = outputs.filter((output) => SECTION.test(output));
  const text = probeSteps.length ? joinSteps(probeSteps) : (outputs[0] ?? "");
  if (holdsStatus(text)) return { text };
  const other = readOther(invocation, outputs.find((output) => !probeSteps.includes(output)) ?? "");
  return probeSteps.length ? { text, gap: probeFailureIn(other) } : other;
}

/** Why the probe's status step gave nothing. Undefined when it ran. */
export function probeFailureIn(answer: Answer): Evidence | undefined {
  if (answer.failure) return answer.failure;
  if (SECTION.test(answer.text)) return answer.gap;
  return failure("unreadable", "The probe failed before its first result.", withoutMark(answer.text)).failure;
}
