import type { NodeAnswers } from "../checks/check.js";
import { ageOfAgent } from "../checks/delivery/agent-age.js";
import { groupBy, unique } from "../collections.js";
import type { FleetNode } from "../model/node.js";
import { isHybrid } from "../model/node.js";
import type { Dimension, SeriesSearch } from "../model/series.js";
import { RECENT_MS } from "../model/series.js";
import { agentStatusOf } from "../probe/agent-status.js";
import type { AgentConfig, MetricTarget } from "../probe/config.js";
import { readConfig } from "../probe/config.js";
import type { Expectation } from "../probe/expectation.js";
import { expectationOf, INTERVALS_LATE, otlpTargetOf, targetOf } from "../probe/expectation.js";

const CONTAINER_INSIGHTS = {
  eks: { Namespace: "ContainerInsights", MetricName: "node_cpu_utilization" },
  ecs: { Namespace: "ECS/ContainerInsights", MetricName: "instance_cpu_utilization" },
};

/** What the agent may write as `host`. It keeps the name that the node had when it started. */
function hostNamesOf(node: FleetNode, target: MetricTarget | undefined): string[] {
  if (!target) return node.hostNames;
  if (target.key !== "host") return [];
  return unique([target.host.name, ...(target.host.isFixed ? [] : node.hostNames)]).filter(Boolean);
}

function byId({ instanceId }: FleetNode): Required<Dimension> {
  return { Name: "InstanceId", Value: instanceId };
}

function pastIsFor(expectation: Expectation, telemetry: AgentConfig | undefined): SeriesSearch["pastIsFor"] {
  if (expectation !== "certain" && expectation !== "possible") return "nothing";
  if (INTERVALS_LATE * (targetOf(telemetry)?.paceMs ?? 0) > RECENT_MS) return "pace";
  return expectation === "certain" ? "dating" : "proof";
}

/**
 * What to ask CloudWatch about the nodes that are checked: for their agents' series, and for Container Insights
 * where a node has no agent of its own. `others` are the region's further nodes, which may share a host name.
 */
export function planSearches(
  checked: NodeAnswers[],
  others: FleetNode[],
  fallback: string[],
  now: number,
): { agents: SeriesSearch[]; containers: SeriesSearch[] } {
  const nodes = checked.map((seen) => {
    const telemetry = readConfig(seen.probe);
    const { verdict, startTime } = agentStatusOf(seen);
    const { state } = verdict;
    const agentAgeMs = state === "running" ? ageOfAgent({ ...seen, now }, startTime) : undefined;
    return {
      node: seen.node,
      state,
      agentAgeMs,
      telemetry,
      hosts: hostNamesOf(seen.node, targetOf(telemetry)),
    };
  });
  // Only live nodes claim a name: a registration that was left behind keeps its successor's.
  const claims = groupBy(
    [...nodes, ...others.map((node) => ({ node, hosts: node.hostNames }))]
      .filter(({ node }) => node.ssm === "online" || !isHybrid(node.instanceId))
      .flatMap(({ hosts }) => unique(hosts.map((name) => name.toLowerCase()))),
    (name) => name,
  );
  const isOwn = (name: string): boolean => claims.get(name.toLowerCase())?.length === 1;

  const agents = nodes.flatMap(({ node, state, agentAgeMs, telemetry, hosts }): SeriesSearch | [] => {
    const target = targetOf(telemetry);
    const expectation = expectationOf(node, telemetry);
    if (state === "unknown" || expectation === "no-metrics" || expectation === "elsewhere") return [];
    if (otlpTargetOf(node, telemetry)) return [];
    if (target?.key === "host" && !isOwn(target.host.name)) return [];
    const byHost = hosts.filter(isOwn).map((Value) => ({ Name: "host", Value }));
    return {
      node,
      places: (target?.namespace ? [target.namespace] : fallback).map((Namespace) => ({ Namespace })),
      keys: target?.key === "host" ? [...byHost, byId(node)] : [byId(node), ...byHost],
      pace: target && {
        polledMs: target.polledMs,
        slowestMs: telemetry?.slowestIntervalMs ?? 0,
        flushMs: target.flushMs,
      },
      agentAgeMs,
      pastIsFor: state === "running" ? pastIsFor(expectation, telemetry) : "nothing",
    };
  });
  const containers = nodes.flatMap(({ node, state }): SeriesSearch | [] => {
    const mayHaveOne = state === "not-installed" || (state === "unknown" && node.containerHost);
    if (!mayHaveOne || isHybrid(node.instanceId)) return [];
    const { eks, ecs } = CONTAINER_INSIGHTS;
    return {
      node,
      places: node.containerHost === "eks" ? [eks] : [eks, ecs],
      keys: [byId(node)],
      pastIsFor: "proof",
    };
  });
  return { agents, containers };
}

/** Searches for nodes that have yet to answer, where most of the sample publishes. None if no agent of it does. */
export function guessSearches(sample: SeriesSearch[], nodes: FleetNode[]): SeriesSearch[] {
  const publishing = sample.filter(({ pastIsFor }) => pastIsFor !== "nothing");
  const alike = [...groupBy(publishing, ({ places }) => JSON.stringify(places)).values()];
  const places = alike.sort((a, b) => b.length - a.length)[0]?.[0]?.places;
  if (!places) return [];
  const claims = groupBy(
    nodes.flatMap(({ hostNames }) => hostNames),
    (name) => name.toLowerCase(),
  );
  return nodes.map((node) => {
    const own = node.hostNames.filter((name) => claims.get(name.toLowerCase())?.length === 1);
    const keys = [byId(node)].concat(own.map((Value) => ({ Name: "host", Value })));
    return { node, places, keys, pastIsFor: "nothing" };
  });
}
