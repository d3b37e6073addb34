import * as z from "zod";
import type { ClockFacts } from "../../probe/clock/facts.js";
import { formatAge, formatMs } from "../../text.js";
import { HOUR, MINUTE, SECOND } from "../../time.js";
import type { CheckInput, Memory } from "../check.js";
import type { ClockResult } from "./schema.js";

// A time service reports no error while the clock agrees with its server, even if that server is wrong. The node
// printed its time while the command ran, so a time outside the command's window is wrong whatever the service says.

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

/** A node that always answers slowly must still be able to resolve its fault. */
const REMEMBERED_MS = 6 * HOUR;
const rememberedSchema = z.object({ aheadMs: z.number(), at: z.number() });

/** Remembers a proven error, because the window of a slow answer can be wide enough to hide it. */
export function followProvenError({ clock, memory, now }: CheckInput): {
  mayBeHidden: boolean;
  memory: Memory;
} {
  const error = provenErrorOf(clock);
  if (error) {
    const aheadMs = error.direction === "behind" ? -error.atLeastMs : error.atLeastMs;
    return { mayBeHidden: false, memory: { clockError: { aheadMs, at: now } } };
  }
  const earlier = memory.clockError ? rememberedSchema.safeParse(memory.clockError).data : undefined;
  if (!earlier || now - earlier.at > REMEMBERED_MS)
    return { mayBeHidden: false, memory: { clockError: undefined } };
  if (clock.now === undefined || !clock.window) return { mayBeHidden: false, memory: {} };
  // When the node would have printed its time, if it still had that error.
  const printedAt = clock.now - earlier.aheadMs;
  const mayBeHidden = printedAt >= clock.window.from - SECOND && printedAt <= clock.window.to;
  return { mayBeHidden, memory: mayBeHidden ? {} : { clockError: undefined } };
}

/** Corrects the verdict that the time service's own figures gave. */
export function withProvenError(clock: ClockResult, error: ProvenError, limitMs: number): ClockResult {
  const { state, source, offsetMs, server } = clock;
  const { direction, atLeastMs, atMostMs } = error;
  const amount = atLeastMs < 2 * MINUTE ? `${Math.floor(atLeastMs / SECOND)} s` : formatAge(atLeastMs);
  const proven = `The clock is at least ${amount} ${direction} AWS's time`;
  if (state === "unsynchronized") return { ...clock, reason: `${clock.reason} ${proven}.` };
  if (offsetMs !== undefined && offsetMs >= atLeastMs) return clock;

  const figures = { offsetMs: atLeastMs, boundMs: Math.max(atMostMs, clock.boundMs ?? 0) };
  if (atLeastMs <= limitMs) return { ...clock, ...figures, reason: `${clock.reason} ${proven}.` };
  const claim =
    offsetMs === undefined
      ? clock.reason
      : `${source} reports an offset of ${formatMs(offsetMs)} from ${server ?? "its time server"}.`;
  return {
    state: "drifting",
    ...figures,
    source,
    ...(server && { server }),
    thresholdMs: limitMs,
    cause: "drifting",
    reason: `${proven}. ${claim}`,
  };
}
