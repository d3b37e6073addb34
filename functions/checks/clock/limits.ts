import type { ServiceAnswer } from "../../probe/clock/facts.js";
import { CEILINGS_MS, type ClockSettings, DEFAULT_CLOCK_THRESHOLDS } from "./schema.js";

export interface ClockContext {
  /** Only those that the user gave. */
  thresholds: Omit<ClockSettings, "enabled">;
  /** From the node's tag. It replaces whichever threshold would apply. */
  overrideMs?: number;
  /** Only on EC2 is a PTP device Amazon Time Sync. */
  onEc2: boolean;
  onWindows?: boolean;
}

export interface Limit {
  measure: "offset" | "error bound";
  ms: number;
}

export interface Limits {
  threshold: Limit;
  isGiven: boolean;
  /** Where the threshold holds only the offset: the bound at which that offset says too little. */
  ceiling?: Limit;
}

/** A bound is an uncertainty and not an error, so only a threshold that the user gave is held against it. */
export function limitsFor(
  answer: Pick<ServiceAnswer, "service" | "reading"> | undefined,
  context: ClockContext,
): Limits {
  const followsAmazon = answer?.reading.kind === "synchronized" && answer.reading.reference !== undefined;
  const onWindows = context.onWindows || answer?.service === "w32tm";
  const linuxKey = followsAmazon && context.onEc2 ? "amazonTimeSyncMs" : "otherSourceMs";
  const key = onWindows ? "windowsOffsetMs" : linuxKey;
  const givenMs = context.overrideMs ?? context.thresholds[key];
  const isGiven = givenMs !== undefined;
  const ms = givenMs ?? DEFAULT_CLOCK_THRESHOLDS[key];
  // Healthy Windows reports seconds of dispersion.
  if (onWindows) return { isGiven, threshold: { measure: "offset", ms } };
  if (isGiven) return { isGiven, threshold: { measure: "error bound", ms } };
  return {
    isGiven,
    threshold: { measure: "offset", ms },
    ceiling: { measure: "error bound", ms: CEILINGS_MS[linuxKey] },
  };
}
