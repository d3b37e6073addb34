import type { Evidence, Platform } from "../result-parts.js";
import { oneLine } from "../text.js";
import { FAILED_WITHOUT_OUTPUT, obstacleIn } from "./obstacles.js";
import { joinSteps } from "./probe.js";

/** One node's run of one command, as SSM reports it. */
export interface Invocation {
  instanceId: string;
  status: string;
  statusDetails: string;
  steps: { name: string; output: string }[];
}

/** What a node printed, or why there is nothing to read. */
export type Answer = { text: string; failure?: undefined } | { failure: Evidence };

/** Why a node could not be checked, whatever the check. */
export type SharedCause =
  | "offline"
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
  if (status === "Success") return outputOf(invocation) ? "partial" : "open";
  return statusDetails === "Failed" ? "partial" : "whole";
}

/** Skipped steps also report success, so the step is chosen by what it printed and by its name. */
function outputOf({ steps }: Invocation, platform?: Platform): string {
  const ran = steps.filter(({ output }) => output.trim() && !/^\s*Step execution skipped/.test(output));
  const probeSteps = ran.map(({ output }) => output).filter((output) => /^\uFEFF?@@ /m.test(output));
  if (probeSteps.length) return joinSteps(probeSteps);
  return (ran.find(({ name }) => platform && name.toLowerCase().endsWith(platform)) ?? ran[0])?.output ?? "";
}

export function readInvocation(invocation: Invocation, platform: Platform): Answer {
  const details = invocation.statusDetails.replace(/\s/g, "").toLowerCase();
  const neverRan = NEVER_RAN.find(([spelling]) => spelling.test(details));
  if (neverRan) return failure(neverRan[1], neverRan[2]);

  const text = outputOf(invocation, platform);
  const obstacle = !text && details === "failed" ? FAILED_WITHOUT_OUTPUT : obstacleIn(text);
  if (obstacle) return failure(obstacle.cause, obstacle.reason, text.replace(/-+ERROR-+/, ""));
  if (text) return { text };
  return invocation.status === "TimedOut"
    ? failure("no-answer", "The command timed out on the node.")
    : failure("unreadable", "The command ended without output.", invocation.statusDetails);
}
