import { causeNamed, isWorseCause } from "../findings/causes.js";
import type { Fault, StoredFinding } from "../history/schema.js";
import { CONFIRM_MS, FLAPPING_MS, hasLasted, POLLED_FLAPPING_MS } from "./waits.js";

// The life of one fault. Each function below is one transition, and `follow` chooses among them.
//
//   (none) -> pending -> confirmed -> passing -> ended
//                ^           ^___________|         |
//                |_________________________________|
//
// Outside a summary, only a confirmed fault is reported. notification.ts decides to whom, and when.

/** What one run says about one check of one node or region. */
export type Observation =
  | Problem
  | { kind: "muted"; finding?: StoredFinding }
  /** `away`: the node is stopped, starting or being replaced. `no-evidence`: it is running, and nothing more is known. */
  | { kind: "pass" | "lapsed" | "gone" | "away" | "no-evidence" };

export interface Problem {
  kind: "problem";
  finding: StoredFinding;
  /** How long the fault stays pending. With 0 it is confirmed at once. */
  waitMs: number;
  /** Set when the wait began on an earlier node of the group. */
  suspectedSince?: string;
  /** Set when it was first seen before this run. */
  since?: string;
  isOnNewNode?: boolean;
}

type Severity = Pick<StoredFinding, "cause" | "level">;

/** Whether someone who knows of `earlier` learns nothing new from `now`. */
export function addsNothingTo(earlier: Severity, now: Severity): boolean {
  // "Broken" and "could not be checked" are different things to know, whichever comes first.
  if (earlier.level === "unknown" || now.level === "unknown") return earlier.level === now.level;
  if (earlier.level === "soft" && now.level === "firm") return false;
  // Someone who has just installed or configured the agent must learn that it does not deliver.
  const becomesOutage = isOutage(now.cause) && !isOutage(earlier.cause);
  return !becomesOutage && !isWorseCause(now.cause, earlier.cause);
}

function isOutage(cause: string): boolean {
  return causeNamed(cause).urgency === "outage";
}

export function isFlapping({ cameBackAt, passingSince, seenAt }: Fault): boolean {
  return cameBackAt !== undefined && !hasLasted(cameBackAt, passingSince ?? seenAt, FLAPPING_MS);
}

/** Whether a confirmed fault has come back so soon after it began to pass that it is flapping. */
function isBackSoon(previous: Fault | undefined, finding: StoredFinding, at: string): boolean {
  if (!previous?.confirmedAs || !previous.passingSince) return false;
  return addsNothingTo(previous.finding, finding) && !hasLasted(previous.passingSince, at, FLAPPING_MS);
}

function begin(previous: Fault | undefined, { finding, since }: Problem, at: string): Fault {
  const fault = { finding, since: since ?? at, seenAt: at };
  return isBackSoon(previous, finding, at)
    ? { ...fault, cameBackAt: at, wasPolled: previous?.wasPolled }
    : fault;
}

/** What every transition with a problem has in common. The fault no longer passes or waits. */
function seenAgain(fault: Fault, { finding }: Problem, at: string): Fault {
  return {
    finding,
    since: fault.since,
    seenAt: at,
    brokenAs: finding.level === "unknown" ? fault.brokenAs : finding.cause,
    cameBackAt: isBackSoon(fault, finding, at) ? at : fault.cameBackAt,
    wasPolled: fault.wasPolled,
  };
}

/** Each level has its own wait, so that a missed answer does not shorten the wait of a small drift. */
function pendingLevels(
  fault: Fault,
  { finding: { level }, suspectedSince }: Problem,
  at: string,
): Fault["suspectedSince"] {
  return { ...fault.suspectedSince, [level]: fault.suspectedSince?.[level] ?? suspectedSince ?? at };
}

function stayPending(fault: Fault, problem: Problem, at: string): Fault {
  const suspectedSince = pendingLevels(fault, problem, at);
  return { ...seenAgain(fault, problem, at), suspectedSince, isFromBirth: problem.isOnNewNode };
}

function confirm(fault: Fault, problem: Problem, at: string): Fault {
  const confirmedAs = problem.finding.cause;
  return { ...seenAgain(fault, problem, at), confirmedAs, isFromBirth: problem.isOnNewNode };
}

/** A fault stays in the incident that it opened in. Only from a whole region's incident does it move to its own. */
function incidentCauseOf(confirmedAs: string, { finding }: Problem): string {
  return causeNamed(confirmedAs).isOfRegion ? finding.cause : confirmedAs;
}

function continueConfirmed(fault: Fault, problem: Problem, at: string, confirmedAs: string): Fault {
  return { ...seenAgain(fault, problem, at), confirmedAs, isFromBirth: fault.isFromBirth || undefined };
}

function worsen(fault: Fault, problem: Problem, at: string, confirmedAs: string): Fault {
  return { ...seenAgain(fault, problem, at), confirmedAs };
}

/** The confirmed finding stays while a worse one is pending, so that one missed answer does not replace it. */
function awaitWorsening(fault: Fault, problem: Problem, at: string): Fault {
  return { ...fault, suspectedSince: pendingLevels(fault, problem, at), waitingSince: undefined };
}

function onProblem(previous: Fault | undefined, problem: Problem, at: string): Fault {
  const isOver = !previous || previous.end || (previous.passingSince && !previous.confirmedAs);
  const fault = isOver ? begin(previous, problem, at) : previous;
  const pendingSince = pendingLevels(fault, problem, at)?.[problem.finding.level] ?? at;
  const hasWaited = hasLasted(pendingSince, at, problem.waitMs);
  if (!fault.confirmedAs) return hasWaited ? confirm(fault, problem, at) : stayPending(fault, problem, at);

  const confirmedAs = incidentCauseOf(fault.confirmedAs, problem);
  if (addsNothingTo(fault.finding, problem.finding))
    return continueConfirmed(fault, problem, at, confirmedAs);
  return hasWaited ? worsen(fault, problem, at, confirmedAs) : awaitWorsening(fault, problem, at);
}

function onPass(fault: Fault, at: string): Fault {
  const { passingSince = at } = fault;
  const passing = { ...fault, passingSince, suspectedSince: undefined, waitingSince: undefined };
  const flappingMs = fault.wasPolled ? POLLED_FLAPPING_MS : FLAPPING_MS;
  const isFixed = hasLasted(passingSince, at, isFlapping(passing) ? flappingMs : CONFIRM_MS);
  return isFixed ? { ...passing, end: { as: "fixed", at } } : passing;
}

/** A muted fault is kept as ended, so that it is known to be muted if a later run cannot read the node's tags. */
function onMute(
  previous: Fault | undefined,
  finding: StoredFinding | undefined,
  at: string,
): Fault | undefined {
  const end = { as: "muted", at } as const;
  if (previous && (!previous.end || previous.end.as === "muted")) return { ...previous, end };
  return previous ?? (finding && { finding, since: at, seenAt: at, end });
}

function wasUpdatedAfter(
  { seenAt, suspectedSince = {}, passingSince, waitingSince, end }: Fault,
  at: string,
): boolean {
  return [seenAt, ...Object.values(suspectedSince), passingSince, waitingSince, end?.at].some(
    (time) => time !== undefined && time > at,
  );
}

/** One fault after the run that began at `at`. Undefined when there is nothing to remember. */
export function follow(previous: Fault | undefined, observation: Observation, at: string): Fault | undefined {
  // A slow run can end after a later one, which knows better.
  if (previous && wasUpdatedAfter(previous, at)) return previous;
  if (observation.kind === "problem") return onProblem(previous, observation, at);
  if (observation.kind === "muted") return onMute(previous, observation.finding, at);
  if (!previous || previous.end) return previous;
  switch (observation.kind) {
    case "pass":
      return onPass(previous, at);
    case "away":
      return { ...previous, suspectedSince: undefined, waitingSince: previous.waitingSince ?? at };
    case "no-evidence":
      return { ...previous, waitingSince: undefined };
    case "gone":
    case "lapsed":
      return { ...previous, end: { as: observation.kind, at } };
  }
}
