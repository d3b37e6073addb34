import { type FleetNode, isHybrid } from "../model/node.js";
import type { AgentConfig, MetricTarget, OtlpTarget } from "./config.js";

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

/** How many of its intervals an agent may be late. */
export const INTERVALS_LATE = 2.5;

export function targetOf(telemetry: AgentConfig | undefined): MetricTarget | undefined {
  return typeof telemetry?.target === "object" ? telemetry.target : undefined;
}

function expectationOfListed(node: FleetNode, telemetry: AgentConfig | undefined): Expectation {
  if (telemetry && !telemetry.kinds.includes("metrics")) return "no-metrics";
  if (telemetry?.target === "unlisted") return "elsewhere";
  const target = targetOf(telemetry);
  if (!target) return "possible";
  const { region = node.region, account = node.account } = target;
  if (region !== node.region || account !== node.account) return "elsewhere";
  if (target.key === "none") return "no-node-series";
  if (!target.paceMs) return "not-polled";
  const { namespace, mayLeave, dropsSeries, mayLackDevices } = target;
  return namespace && !mayLeave && !dropsSeries && !mayLackDevices ? "certain" : "possible";
}

/** Set for a node that is judged by what it sends over OTLP: host metrics, to here, and no series that must be listed. */
export function otlpTargetOf(node: FleetNode, telemetry: AgentConfig | undefined): OtlpTarget | undefined {
  const otlp = telemetry?.otlp;
  // Only on EC2 does the agent label its metrics with the id that SSM knows.
  if (!otlp?.isPolled || isHybrid(node.instanceId)) return undefined;
  const { region, account = node.account } = otlp;
  const listed = expectationOfListed(node, telemetry);
  const isListed = listed === "certain" || listed === "possible";
  return region === node.region && account === node.account && !isListed ? otlp : undefined;
}

export function expectationOf(node: FleetNode, telemetry: AgentConfig | undefined): Expectation {
  return otlpTargetOf(node, telemetry) ? "possible" : expectationOfListed(node, telemetry);
}
