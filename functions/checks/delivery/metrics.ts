import type { StaleSeries } from "../../model/series.js";
import type { MetricTarget } from "../../probe/config.js";
import { expectationOf, INTERVALS_LATE, otlpTargetOf } from "../../probe/expectation.js";
import { formatAge } from "../../text.js";
import { HOUR, MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { FaultSignal, OkSignal, SignalInput, UnknownSignal } from "./signal.js";
import { fault, hasEnded, OK, unknown } from "./signal.js";

// The signal from CloudWatch: do the metrics that the configuration promises arrive?

type Unverified = NonNullable<AgentResult["unverifiedBecause"]>;
export type UnverifiedMetrics = UnknownSignal & { because: Unverified };
export type MetricsSignal = OkSignal | FaultSignal | UnverifiedMetrics;

export const JUST_STARTED_MS = 30 * MINUTE;
/** How long a new series can take to show in ListMetrics. */
const LISTING_LAG_MS = 15 * MINUTE;
/** Data goes on under the old configuration until the restart that applies a new one. */
const APPLYING_MS = 5 * MINUTE;

const REASONS: Record<Unverified, string> = {
  "no-metrics": "it sends no metrics, and shows no recent log line as sent",
  "not-polled": "it only relays metrics, and has had none to relay",
  elsewhere: "its metrics go to another account, region or service",
  "no-node-series": "no series of its metrics names this node alone",
  "cloudwatch-unread": "CloudWatch was not read",
  "no-series": "it has no series here, and may send to another account or namespace",
  "too-early": "its next data is not overdue yet",
  "just-started": "it has only just started",
};

export function unverified(because: Unverified): UnverifiedMetrics {
  return { ...unknown(REASONS[because]), because };
}

/** A silence is a fault once the agent has been running for `waitMs`. */
function silence(silentForMs: number, waitMs: number, { agentAgeMs }: SignalInput): MetricsSignal {
  if (agentAgeMs < waitMs) return unverified(agentAgeMs < JUST_STARTED_MS ? "just-started" : "too-early");
  return fault("silent", `None of its metrics has arrived for ${formatAge(silentForMs)} or more.`);
}

/** Metrics must arrive, and none has in the time that was searched. */
function judgeAbsent(lookedBackMs: number, paceMs: number, input: SignalInput): MetricsSignal {
  const overdueMs = INTERVALS_LATE * paceMs;
  if (overdueMs > lookedBackMs) return unverified("too-early");
  const waitMs = Math.max(input.silentAfterMs, overdueMs + LISTING_LAG_MS);
  return silence(Math.min(lookedBackMs, input.agentAgeMs), waitMs, input);
}

/** Metrics used to arrive, and have stopped. */
function judgeStopped(series: StaleSeries, paceMs: number, input: SignalInput): MetricsSignal {
  const { agentAgeMs, silentAfterMs } = input;
  // A long-lived series ends only when the agent fails, or restarts with a new configuration. Any other series
  // may have ended normally, and the agent may now have only slower ones.
  const seriesSetsPace = series.isLongLived && agentAgeMs >= series.ageMs + HOUR;
  const overdueMs = INTERVALS_LATE * Math.max(series.intervalMs, seriesSetsPace ? 0 : paceMs);
  const silentForMs = Math.max(series.ageMs, silentAfterMs);
  if (silentForMs < overdueMs) return unverified("too-early");
  return silence(silentForMs, Math.max(overdueMs, silentAfterMs), input);
}

export function judgeMetrics(input: SignalInput): MetricsSignal {
  const { node, metrics, config, agentAgeMs, configAgeMs = agentAgeMs } = input;
  if (metrics.kind === "fresh") {
    // Samples from before a restart do not show that the agent delivers now. It may be in a crash loop.
    const hasJustRestarted = agentAgeMs < Math.min(metrics.ageMs, JUST_STARTED_MS);
    return hasJustRestarted && hasEnded(input) ? unverified("just-started") : OK;
  }
  const expectation = expectationOf(node, config);
  if (expectation !== "certain" && expectation !== "possible") return unverified(expectation);
  if (metrics.kind === "unread") return unverified("cloudwatch-unread");
  if (metrics.kind === "unsought") return unverified("no-node-series");

  const target: Partial<MetricTarget> | undefined = otlpTargetOf(node, config) ?? config?.target;
  const paceMs = target?.paceMs ?? config?.slowestIntervalMs ?? 0;
  if (metrics.kind === "no-series")
    return expectation === "certain"
      ? judgeAbsent(metrics.lookedBackMs, paceMs, input)
      : unverified("no-series");

  // If the series ended when the configuration changed, the new one has probably moved or replaced it.
  const mayHaveMoved = expectation === "possible" && configAgeMs < metrics.ageMs + HOUR + APPLYING_MS;
  if (mayHaveMoved && target?.mayLeave) return unverified("elsewhere");
  if (mayHaveMoved && target?.dropsSeries) return unverified("no-node-series");
  return judgeStopped(metrics, paceMs, input);
}
