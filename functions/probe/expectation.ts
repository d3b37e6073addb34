import { type FleetNode, isHybrid } from "../model/node.js";
import type { AgentConfig, OtlpTarget } from "./config.js";

/** What a node's configuration lets us expect of CloudWatch in its own account and region. */
export type Expectation =
  /** Silence is a fault, even if nothing has ever arrived. */
  | "certain"
  /** Silence is a fault only if data has arrived under this configuration. */
  | "possible"
  /** No series is expected, for this reason. */
  | "no-metrics"
  | "elsewhere"
  | "not-polled"
  | "no-node-series";

/** An agent's data is overdue after this many of its intervals. */
export const INTERVALS_LATE = 2.5;

function expectationOfListed(node: FleetNode, config: AgentConfig | undefined): Expectation {
  if (config && !config.kinds.includes("metrics")) return "no-metrics";
  if (config?.isUnlisted) return "elsewhere";
  const target = config?.target;
  if (!target) return "possible";
  const { region = node.region, account = node.account } = target;
  if (region !== node.region || account !== node.account) return "elsewhere";
  if (target.key === "none") return "no-node-series";
  if (!target.paceMs) return "not-polled";
  const { namespace, mayLeave, dropsSeries, mayLackDevices } = target;
  return namespace && !mayLeave && !dropsSeries && !mayLackDevices ? "certain" : "possible";
}

/** Set for a node that sends its host metrics over OTLP to its own region, and none that ListMetrics would show. */
export function otlpTargetOf(node: FleetNode, config: AgentConfig | undefined): OtlpTarget | undefined {
  const otlp = config?.otlp;
  // Only on EC2 does the agent label its metrics with the id that SSM knows.
  if (!otlp?.isPolled || isHybrid(node.instanceId)) return undefined;
  const { region, account = node.account } = otlp;
  const listed = expectationOfListed(node, config);
  const isListed = listed === "certain" || listed === "possible";
  return region === node.region && account === node.account && !isListed ? otlp : undefined;
}

export function expectationOf(node: FleetNode, config: AgentConfig | undefined): Expectation {
  return otlpTargetOf(node, config) ? "possible" : expectationOfListed(node, config);
}
