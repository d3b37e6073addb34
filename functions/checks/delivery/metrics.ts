import type { FleetNode } from "../../model/node.js";
import type { MetricEvidence } from "../../model/series.js";
import type { AgentConfig, MetricTarget } from "../../probe/config.js";
import { expectationOf, INTERVALS_LATE, otlpTargetOf, targetOf } from "../../probe/expectation.js";
import { HOUR, MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";

export type Unverified = NonNullable<AgentResult["unverifiedBecause"]>;

export interface SilenceContext {
  node: FleetNode;
  metrics: MetricEvidence;
  telemetry: AgentConfig | undefined;
  /** The least time for which the agent, and the node, can have been running. */
  agentAgeMs: number;
  /** The time since the configuration changed, where the probe says. */
  configAgeMs: number | undefined;
  silentAfterMs: number;
}

export const JUST_STARTED_MS = 30 * MINUTE;
/** How long a new series can take to show in ListMetrics. */
const LISTING_LAG_MS = 15 * MINUTE;
/** Data goes on under the old configuration until the restart that applies a new one. */
const APPLYING_MS = 5 * MINUTE;

/** How long the metrics have been missing, or why that proves nothing. Neither when they arrive. */
export function assessSilence(context: SilenceContext): { silentForMs?: number; unverified?: Unverified } {
  const { node, metrics, telemetry, agentAgeMs, configAgeMs = agentAgeMs, silentAfterMs } = context;
  if (metrics.kind === "fresh") return {};
  const expectation = expectationOf(node, telemetry);
  if (expectation !== "certain" && expectation !== "possible") return { unverified: expectation };
  if (metrics.kind === "unread") return { unverified: "cloudwatch-unread" };
  if (metrics.kind === "unsought") return { unverified: "no-node-series" };

  const target: Partial<MetricTarget> | undefined = otlpTargetOf(node, telemetry) ?? targetOf(telemetry);
  const afterWaiting = (waitMs: number, silentForMs: number): ReturnType<typeof assessSilence> =>
    agentAgeMs >= waitMs
      ? { silentForMs }
      : { unverified: agentAgeMs < JUST_STARTED_MS ? "just-started" : "too-early" };
  const paceMs = target?.paceMs ?? telemetry?.slowestIntervalMs ?? 0;
  if (metrics.kind === "no-series") {
    if (expectation === "possible") return { unverified: "no-series" };
    if (INTERVALS_LATE * paceMs > metrics.lookedBackMs) return { unverified: "too-early" };
    const waitMs = Math.max(silentAfterMs, INTERVALS_LATE * paceMs + LISTING_LAG_MS);
    return afterWaiting(waitMs, Math.min(metrics.lookedBackMs, agentAgeMs));
  }

  // A series that ended with a change of a configuration that may send elsewhere has probably moved.
  const endedWithChange = configAgeMs < metrics.ageMs + HOUR + APPLYING_MS;
  if (expectation === "possible" && endedWithChange && (target?.mayLeave || target?.dropsSeries))
    return { unverified: target.mayLeave ? "elsewhere" : "no-node-series" };
  // A long-lived series ends only with the agent or with a new configuration, which takes a restart.
  // Any other may have retired, and left only the slowest ones.
  const paceIsKnown = metrics.isLongLived && agentAgeMs >= metrics.ageMs + HOUR;
  const allowedMs = INTERVALS_LATE * Math.max(metrics.intervalMs, paceIsKnown ? 0 : paceMs);
  const silentForMs = Math.max(metrics.ageMs, silentAfterMs);
  return silentForMs < allowedMs
    ? { unverified: "too-early" }
    : afterWaiting(Math.max(allowedMs, silentAfterMs), silentForMs);
}
