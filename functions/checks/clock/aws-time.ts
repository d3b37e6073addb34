import type { ClockFacts } from "../../probe/clock/facts.js";
import { formatAge, formatMs } from "../../text.js";
import { MINUTE, SECOND } from "../../time.js";
import type { ClockResult } from "./schema.js";

// A time service is content when it agrees with its server, which may itself be wrong. The node printed its time
// while the command ran, so a time outside the command's window is wrong whatever the service says.

/** Covers the error of AWS's own clocks, and a server that smears a leap second. */
const SLACK_MS = 5 * SECOND;

export interface ProvenError {
  direction: "ahead of" | "behind";
  /** The distances to the nearer and the farther end of the window. A slow answer only moves them apart. */
  atLeastMs: number;
  atMostMs: number;
}

export function provenErrorOf({ now, window }: ClockFacts): ProvenError | undefined {
  if (now === undefined || !window) return undefined;
  // The node prints whole seconds.
  const latest = now + SECOND;
  if (now - window.to > SLACK_MS)
    return { direction: "ahead of", atLeastMs: now - window.to, atMostMs: latest - window.from };
  if (window.from - latest > SLACK_MS)
    return { direction: "behind", atLeastMs: window.from - latest, atMostMs: window.to - now };
  return undefined;
}

/** Corrects the verdict that the time service's own figures gave. */
export function withProvenError(clock: ClockResult, error: ProvenError, limitMs: number): ClockResult {
  const { state, source, offsetMs, server } = clock;
  const { direction, atLeastMs, atMostMs } = error;
  const amount = atLeastMs < 10 * MINUTE ? `${Math.floor(atLeastMs / SECOND)} s` : formatAge(atLeastMs);
  const proven = `The clock is at least ${amount} ${direction} AWS's time`;
  if (state === "unsynchronized") return { ...clock, reason: `${clock.reason} ${proven}.` };
  if (offsetMs !== undefined && offsetMs >= atLeastMs) return clock;

  const figures = { offsetMs: atLeastMs, boundMs: Math.max(atMostMs, clock.boundMs ?? 0) };
  if (atLeastMs <= limitMs) return { ...clock, ...figures, reason: `${clock.reason} ${proven}.` };
  const claim =
    offsetMs === undefined
      ? clock.reason
      : `${source} reports an offset of only ${formatMs(offsetMs)}, so its time server is probably wrong.`;
  return {
    state: "drifting",
    ...figures,
    source,
    ...(server && { server }),
    thresholdMs: limitMs,
    cause: "drifting",
    reason: `${proven}, above the limit of ${formatMs(limitMs)}. ${claim}`,
  };
}
