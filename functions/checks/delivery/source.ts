import type { Memory } from "../check.js";
import type { FaultSignal, OkSignal, SignalInput, UnknownSignal } from "./signal.js";
import { unknown } from "./signal.js";

// What the two signals of log sources share: files.ts and event-logs.ts.

export type SourceState =
  | OkSignal
  /** `isMissing`: no source of this kind exists. That is a fault only if no other kind exists either. */
  | (FaultSignal & { isMissing?: true })
  /** `isMinor`: the doubt is ignored while the agent is seen to send other lines. */
  | (UnknownSignal & { isMinor?: true });

export type SourceSignal = SourceState & {
  /** The time since any offset last moved. Infinite when none has. */
  sentAgeMs: number;
  /** Lines wait for an agent that has only just started. */
  isCatchingUp?: boolean;
  /** What the next run needs to know. */
  memory?: Memory;
};

export function minorDoubt(reason: string): SourceState {
  return { ...unknown(reason), isMinor: true };
}

/** For a kind of source whose offsets say nothing. */
export function unmeasured(reason: string): SourceSignal {
  return { ...unknown(reason), sentAgeMs: Number.POSITIVE_INFINITY };
}

export function cannotSaveOffsets({ log }: SignalInput): boolean {
  return Boolean(log?.streams.get("state")?.minutes);
}

export function keepsRestarting({ log }: SignalInput): boolean {
  return (log?.streams.get("starts")?.minutes ?? 0) >= 3;
}

function severityOf(source: SourceState): number {
  if (source.state === "fault") return source.isMissing ? 3 : 4;
  if (source.state === "unknown") return source.isMinor ? 1 : 2;
  return 0;
}

/** The first of the worst. */
export function worstOf(states: SourceState[]): SourceState {
  return states.reduce((worst, next) => (severityOf(next) > severityOf(worst) ? next : worst), {
    state: "ok",
  });
}
