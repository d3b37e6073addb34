import type { FleetNode } from "../../model/node.js";
import { agentStatusOf } from "../../probe/agent-status.js";
import { readConfig } from "../../probe/config.js";
import { otlpTargetOf } from "../../probe/expectation.js";
import { SECOND } from "../../time.js";
import type { NodeAnswers } from "../check.js";

/** A query must name its metric. The agent's host metrics include this one on every platform. */
export const OTLP_METRIC = "system.memory.utilization";
export const NODE_LABEL = "@resource.host.id";
/** One of the metric's series is enough, and samples are billed. Should the label be renamed, all of them match. */
const ONE_SERIES = 'state=~"used|"';

/** The number of samples that each node has in a period. */
export function sampleCountQuery(nodes: FleetNode[], periodMs: number): string {
  const ids = nodes.map(({ instanceId }) => instanceId).join("|");
  const selector = `{"${OTLP_METRIC}",${ONE_SERIES},"${NODE_LABEL}"=~"${ids}"}`;
  return `max by ("${NODE_LABEL}") (count_over_time(${selector}[${periodMs / SECOND}s]))`;
}

/** The nodes to ask PromQL about. Another collector may send the same metric, so it cannot speak for a stopped agent. */
export function otlpSenders(checked: NodeAnswers[]): FleetNode[] {
  return checked.flatMap((seen) => {
    const telemetry = readConfig(seen.probe);
    if (!otlpTargetOf(seen.node, telemetry)) return [];
    const { state } = agentStatusOf(seen).verdict;
    return state === "running" || (state === "not-installed" && telemetry?.hasBinary) ? [seen.node] : [];
  });
}
