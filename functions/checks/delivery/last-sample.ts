import type { MetricEvidence } from "../../model/series.js";
import type { AgentResult } from "../agent/schema.js";

/** Dates a fault by the end of the agent's metrics, unless they still arrive. */
export function withLastSample(agent: AgentResult, metrics: MetricEvidence): AgentResult {
  if (!("ageMs" in metrics) || metrics.lastSampleAt === undefined) return agent;
  const hasEnded =
    agent.state === "silent"
      ? metrics.kind === "stale"
      : ["stopped", "not-configured", "not-installed"].includes(agent.state);
  return hasEnded ? { ...agent, lastSampleAt: new Date(metrics.lastSampleAt).toISOString() } : agent;
}
