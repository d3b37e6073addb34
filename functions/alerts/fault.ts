import { CHECKS } from "../checks/list.js";
import { causeNamed, rankOf } from "../findings/causes.js";
import type { Fault, StoredFinding } from "../history/schema.js";
import { CONFIRM_MS, FLAPPING_MS, hasLasted } from "./waits.js";

// The life of one fault: suspected, confirmed, passing, ended. Whom to tell is decided later, in news.ts.

/** What one look says of one check of one node or region. */
export type Observation =
  | Problem
  | { kind: "muted"; finding?: StoredFinding }
  /** `no-evidence`: the node is running, and that is all that is known. */
  | { kind: "pass" | "lapsed" | "gone" | "stopped" | "no-evidence" };

export interface Problem {
  kind: "problem";
  finding: StoredFinding;
  /** How long it must last to be confirmed. 0 unless it is doubtful. */
  waitMs: number;
  /** Set where the wait began before this node had the fault. */
  suspectedSince?: string;
  isOnNewNode?: boolean;
}

type Severity = Pick<StoredFinding, "cause" | "level">;

const LISTED = CHECKS.flatMap(({ causes }) => Object.keys(causes));

/**
 * Whether `now` adds nothing to `earlier`. It adds something when its cause is worse, which is to say more urgent
 * or listed earlier by its check, when a small fault has become a large one, and when only one could be checked.
 * Urgency alone would not do: a missing agent is less urgent than one stalled file, yet loses more.
 */
export function covers(earlier: Severity, now: Severity): boolean {
  if (earlier.level === "unknown" || now.level === "unknown") return earlier.level === now.level;
  const isWorse =
    rankOf(now.cause) < rankOf(earlier.cause) || LISTED.indexOf(now.cause) < LISTED.indexOf(earlier.cause);
  return !isWorse && !(earlier.level === "soft" && now.level === "firm");
}

export function isFlapping({ cameBackAt, passingSince, seenAt }: Fault): boolean {
  return cameBackAt !== undefined && !hasLasted(cameBackAt, passingSince ?? seenAt, FLAPPING_MS);
}

function withProblem(previous: Fault | undefined, problem: Problem, at: string): Fault {
  const { finding, waitMs, isOnNewNode } = problem;
  // An end, or a pass before it was confirmed, makes this a fault of its own.
  const same = previous?.end || (previous?.passingSince && !previous.confirmedAs) ? undefined : previous;
  const confirmed = same?.confirmedAs ? same : undefined;
  const isKnown = confirmed !== undefined && covers(confirmed.finding, finding);
  const firstSeen = same?.suspectedSince?.[finding.level] ?? problem.suspectedSince ?? at;
  const isConfirmed = isKnown || hasLasted(firstSeen, at, waitMs);
  const suspectedSince = isConfirmed ? undefined : { ...same?.suspectedSince, [finding.level]: firstSeen };
  // One missed answer must not blot out a fault.
  if (confirmed && !isConfirmed) return { ...confirmed, suspectedSince, waitingSince: undefined };

  const passedAt = previous?.confirmedAs && covers(previous.finding, finding) && previous.passingSince;
  const isBackSoon = passedAt && !hasLasted(passedAt, at, FLAPPING_MS);
  // It keeps the cause that it opened with, and so its incident, until it parts from a whole region's trouble.
  const openedAs =
    confirmed?.confirmedAs && !causeNamed(confirmed.confirmedAs).isOfRegion
      ? confirmed.confirmedAs
      : undefined;
  return {
    finding,
    since: same?.since ?? at,
    seenAt: at,
    confirmedAs: isConfirmed ? (openedAs ?? finding.cause) : undefined,
    brokenAs: finding.level === "unknown" ? same?.brokenAs : finding.cause,
    suspectedSince,
    cameBackAt: isBackSoon ? at : same?.cameBackAt,
    isFromBirth: (confirmed ? isKnown && confirmed.isFromBirth : isOnNewNode) || undefined,
  };
}

function withPass(fault: Fault, at: string): Fault {
  const { passingSince = at } = fault;
  const passing = { ...fault, passingSince, suspectedSince: undefined, waitingSince: undefined };
  return hasLasted(passingSince, at, isFlapping(passing) ? FLAPPING_MS : CONFIRM_MS)
    ? { ...passing, end: { as: "fixed", at } }
    : passing;
}

function knowsLater(
  { seenAt, suspectedSince = {}, passingSince, waitingSince, end }: Fault,
  at: string,
): boolean {
  return [seenAt, ...Object.values(suspectedSince), passingSince, waitingSince, end?.at].some(
    (time) => time !== undefined && time > at,
  );
}

/** One fault after one look. Undefined when there is nothing to remember. */
export function follow(previous: Fault | undefined, observation: Observation, at: string): Fault | undefined {
  // A slow run can end after a later one.
  if (previous && knowsLater(previous, at)) return previous;
  if (observation.kind === "problem") return withProblem(previous, observation, at);
  if (observation.kind === "muted") {
    const { finding } = observation;
    const end = { as: "muted", at } as const;
    if (previous && (!previous.end || previous.end.as === "muted")) return { ...previous, end };
    return previous ?? (finding && { finding, since: at, seenAt: at, end });
  }
  if (!previous || previous.end) return previous;
  switch (observation.kind) {
    case "pass":
      return withPass(previous, at);
    case "stopped":
      return { ...previous, suspectedSince: undefined, waitingSince: previous.waitingSince ?? at };
    case "no-evidence":
      return { ...previous, waitingSince: undefined };
    default:
      return { ...previous, end: { as: observation.kind, at } };
  }
}
