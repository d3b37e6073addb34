import type { InstanceResult } from "../checks/result.js";
import { median } from "../collections.js";
import { statusOf } from "../findings/findings.js";
import type { MetricEvidence } from "../model/series.js";
import { SAME_TIME_MS } from "./suspects.js";

const LATE = {
  state: "unknown",
  cause: "status-disagrees",
  reason:
    "The agent reads as stopped, but CloudWatch is late, and its data is as new as that of running agents.",
} as const;

/**
 * For a full run. While most running agents' series have ended, the end of a stopped one's shows nothing, and the
 * stop may be a minute's update. The watch asks again.
 */
export function doubtStopsWhileLate(
  nodes: InstanceResult[],
  metricsOf: (instanceId: string) => MetricEvidence,
): InstanceResult[] {
  const freshOf = ({ instanceId }: InstanceResult): Extract<MetricEvidence, { kind: "fresh" }>[] => {
    const metrics = metricsOf(instanceId);
    return metrics.kind === "fresh" ? [metrics] : [];
  };
  const running = nodes.filter(({ agent }) => agent.state === "running").flatMap(freshOf);
  const ended = running.filter(({ hasEnded }) => hasEnded);
  if (2 * ended.length <= running.length) return nodes;
  const usualMs = median(ended.map(({ ageMs }) => ageMs));
  return nodes.map((node) => {
    if (node.agent.state !== "stopped" || !freshOf(node).some(({ ageMs }) => ageMs <= usualMs + SAME_TIME_MS))
      return node;
    const { lastSampleAt: _, ...agent } = node.agent;
    const doubted = { ...node, agent: { ...agent, ...LATE } };
    return { ...doubted, status: statusOf(doubted) };
  });
}
