import { agentAgeOf, type DeliveryFacts, type NodeFacts } from "../../probe/facts.js";
import { MINUTE } from "../../time.js";
import type { CheckInput, SettingsOf } from "../check.js";
import type { DeliveryCause } from "./causes.js";
import type { deliverySchema } from "./schema.js";

// A signal is one kind of evidence of whether an agent's data arrives. Each has its own file: metrics.ts, files.ts,
// event-logs.ts, and agent-log.ts, which is weighed against the others. rules.ts makes one verdict of them.

export type Signal = OkSignal | FaultSignal | UnknownSignal;

export interface OkSignal {
  state: "ok";
}

export interface FaultSignal {
  state: "fault";
  cause: DeliveryCause;
  /** A whole sentence. */
  reason: string;
  /** The file or the event log that is at fault. Untrusted text. */
  output?: string | undefined;
}

export interface UnknownSignal {
  state: "unknown";
  /** It completes "… unverified: …". */
  reason: string;
}

export const OK: OkSignal = { state: "ok" };

export function fault(cause: DeliveryCause, reason: string, output?: string): FaultSignal {
  return { state: "fault", cause, reason, output };
}

export function unknown(reason: string): UnknownSignal {
  return { state: "unknown", reason };
}

export const NOT_RESTARTED = fault(
  "silent-not-restarted",
  "A configuration was loaded after its start, and it still runs on the old one.",
);

/** A sample or a logged failure that is no older than this describes the present. */
export const CURRENT_MS = 5 * MINUTE;
/** Long enough for an agent that has just started to send its backlog. */
export const CATCH_UP_MS = 10 * MINUTE;

export type DeliveryInput = CheckInput<SettingsOf<typeof deliverySchema>>;

/** What each signal is judged from. */
export interface SignalInput extends DeliveryInput {
  /** `delivery.silentAfterMinutes`. */
  silentAfterMs: number;
  agentAgeMs: number;
  /** The time since the configuration changed, if the probe says. */
  configAgeMs: number | undefined;
  /** Set when a configuration was loaded after the agent started, so that it is not in use: the time since then. */
  unappliedMs: number | undefined;
}

export function signalInputOf(input: DeliveryInput): SignalInput {
  const { config, times, settings, now } = input;
  const nodeNow = times.now ?? now;
  const agentAgeMs = agentAgeOf(input, now);
  // Loading a configuration updates both `changedAt` and `loadedAt`, so use the older. An edit or a start updates one.
  const loadedAgeMs = nodeNow - Math.min(config?.changedAt ?? 0, config?.loadedAt ?? 0);
  return {
    ...input,
    silentAfterMs: settings.delivery.silentAfterMinutes * MINUTE,
    agentAgeMs,
    configAgeMs: config?.changedAt && nodeNow - config.changedAt,
    unappliedMs: config && loadedAgeMs < agentAgeMs - MINUTE ? loadedAgeMs : undefined,
  };
}

/** With the watch on, metrics count as ended as soon as their next sample is overdue. */
export function hasEnded({ metrics }: DeliveryInput): boolean {
  return metrics.kind === "fresh" && metrics.source !== undefined && metrics.hasEnded === true;
}

const SUBJECTS: Record<keyof DeliveryFacts, string> = {
  config: "its configuration",
  log: "the agent's own log",
  files: "its log files",
  eventLogs: "its event logs",
};

/** Why the probe has no facts of this part. */
export function whyUnread({ gaps }: NodeFacts, part: keyof DeliveryFacts): string {
  const subject = SUBJECTS[part];
  return {
    absent: `the probe's delivery step ended without reading ${subject}`,
    "timed-out": `the probe could not finish reading ${subject} in time`,
    "no-tool": `the node lacks a tool that the probe needs to read ${subject}, such as awk or stat`,
    failed: `the probe could not read ${subject}`,
  }[gaps[part]];
}
