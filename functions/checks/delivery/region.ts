import { median } from "../../collections.js";
import { quietTogether, SAME_TIME_MS } from "../../model/quiet-together.js";
import type { MetricEvidence } from "../../model/series.js";
import type { AgentResult } from "../agent/schema.js";

// What shows only when all nodes of a region are seen together. Each function returns the verdicts that it changes.

export interface RegionNode {
  instanceId: string;
  group?: string;
  agent: AgentResult;
  metrics: MetricEvidence;
}

type Changed = [instanceId: string, AgentResult];

const ageOf = ({ metrics }: RegionNode): number => ("ageMs" in metrics ? metrics.ageMs : 0);

/** Gives one cause to many agents whose data ended together, if their logs name no cause of their own. */
export function blameRegionForSilence(nodes: RegionNode[]): Changed[] {
  const silent = nodes.filter(({ agent, metrics }) => agent.cause === "silent" && metrics.kind === "stale");
  const together = quietTogether(silent.map((node) => ({ ...node, quietMs: ageOf(node) })));
  return silent
    .filter(({ instanceId }) => together.has(instanceId))
    .map(({ instanceId, agent }) => [instanceId, { ...agent, cause: "silent-region" }]);
}

/**
 * A stop is believed because the agent's metrics have ended too. But if those of most running agents are as old,
 * CloudWatch is delayed, and the stop may be a short update. The next run or poll then decides.
 */
export function doubtStopsWhileDelayed(nodes: RegionNode[]): Changed[] {
  const fresh = nodes.filter(({ metrics }) => metrics.kind === "fresh");
  const running = fresh.filter(({ agent }) => agent.state === "running");
  const overdue = running.filter(({ metrics }) => metrics.kind === "fresh" && metrics.hasEnded);
  if (2 * overdue.length <= running.length) return [];
  const delayMs = median(overdue.map(ageOf));
  const reason =
    "The agent reads as stopped, but CloudWatch is late, and its data is as new as that of running agents.";
  return fresh
    .filter((node) => node.agent.state === "stopped" && ageOf(node) <= delayMs + SAME_TIME_MS)
    .map(({ instanceId, agent: { lastSampleAt: _, ...agent } }) => [
      instanceId,
      { ...agent, state: "unknown", cause: "status-disagrees", reason },
    ]);
}
