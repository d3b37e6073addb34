import { groupBy, unique } from "../collections.js";
import { type FleetNode, isHybrid } from "../model/node.js";
import type { Dimension, SeriesFilter } from "../model/series.js";
import type { MetricTarget } from "../probe/config.js";
import { expectationOf, INTERVALS_LATE, otlpTargetOf } from "../probe/expectation.js";
import { agentAgeOf, type NodeFacts } from "../probe/facts.js";
import { DAY, HOUR } from "../time.js";

// Decides which series to look for, from what each node's configuration says.

/** How far back ListMetrics looks, with `RecentlyActive` and without. */
export const RECENT_MS = 3 * HOUR;
export const LISTED_MS = 14 * DAY;

/** What an agent's configuration says of its intervals, and of how long it holds a sample back. */
export interface Pace {
  polledMs: number | undefined;
  slowestMs: number;
  flushMs: number | undefined;
}

/** Which series to look for on behalf of one node. */
export interface SeriesSearch extends SeriesFilter {
  node: FleetNode;
  /**
   * What older series are needed for, when there is no recent one. `nothing`: they prove nothing.
   * `dating`: the silence is certain, and they only show its length. `proof`: any one of them shows that data
   * used to arrive here. `pace`: the agent sends so rarely that any of them may still be live.
   */
  pastIsFor: "nothing" | "dating" | "proof" | "pace";
  pace?: Pace;
  /** How long the agent has been running, if it is. */
  agentAgeMs?: number;
}

const EKS_INSIGHTS = { Namespace: "ContainerInsights", MetricName: "node_cpu_utilization" };
const ECS_INSIGHTS = { Namespace: "ECS/ContainerInsights", MetricName: "instance_cpu_utilization" };

/** What the agent may write as `host`. It keeps the name that the node had when it started. */
function hostNamesOf(node: FleetNode, target?: MetricTarget): string[] {
  if (!target) return node.hostNames;
  if (target.key !== "host") return [];
  return unique([target.host.name, ...(target.host.isFixed ? [] : node.hostNames)]).filter(Boolean);
}

function byId({ instanceId }: FleetNode): Required<Dimension> {
  return { Name: "InstanceId", Value: instanceId };
}

function byHost(Value: string): Required<Dimension> {
  return { Name: "host", Value };
}

/** Returns a test of whether a name is among these exactly once. Case does not matter. */
function uniqueAmong(names: string[]): (name: string) => boolean {
  const uses = groupBy(names, (name) => name.toLowerCase());
  return (name) => uses.get(name.toLowerCase())?.length === 1;
}

function pastIsFor({ node, status, config }: NodeFacts): SeriesSearch["pastIsFor"] {
  const expectation = expectationOf(node, config);
  const isExpected = expectation === "certain" || expectation === "possible";
  if (status.verdict.state !== "running" || !isExpected) return "nothing";
  if (INTERVALS_LATE * (config?.target?.paceMs ?? 0) > RECENT_MS) return "pace";
  return expectation === "certain" ? "dating" : "proof";
}

/**
 * The searches for the agents' own series. `others` are the region's further nodes, which may share a host name.
 * `fallback` are the namespaces for an agent whose configuration names none.
 */
export function planAgentSearches(
  checked: NodeFacts[],
  others: FleetNode[],
  fallback: string[],
  now: number,
): SeriesSearch[] {
  // A hybrid node that is offline may be an old registration of a live one, so it claims no host name.
  const isOwnName = uniqueAmong(
    [...checked, ...others.map((node) => ({ node, config: undefined }))]
      .filter(({ node }) => node.ssm === "online" || !isHybrid(node.instanceId))
      .flatMap(({ node, config }) =>
        unique(hostNamesOf(node, config?.target).map((name) => name.toLowerCase())),
      ),
  );
  return checked.flatMap((facts): SeriesSearch | [] => {
    const { node, config } = facts;
    const { state } = facts.status.verdict;
    const target = config?.target;
    const expectation = expectationOf(node, config);
    if (state === "unknown" || expectation === "no-metrics" || expectation === "elsewhere") return [];
    if (otlpTargetOf(node, config)) return [];
    if (target?.key === "host" && !isOwnName(target.host.name)) return [];
    const hosts = hostNamesOf(node, target).filter(isOwnName).map(byHost);
    return {
      node,
      places: (target?.namespace ? [target.namespace] : fallback).map((Namespace) => ({ Namespace })),
      keys: target?.key === "host" ? [...hosts, byId(node)] : [byId(node), ...hosts],
      pace: target && {
        polledMs: target.polledMs,
        slowestMs: config.slowestIntervalMs,
        flushMs: target.flushMs,
      },
      agentAgeMs: state === "running" ? agentAgeOf(facts, now) : undefined,
      pastIsFor: pastIsFor(facts),
    };
  });
}

/** The searches for Container Insights, on nodes that may have their agent in a container. */
export function planContainerSearches(checked: NodeFacts[]): SeriesSearch[] {
  return checked.flatMap(({ node, status: { verdict } }): SeriesSearch | [] => {
    const mayHaveOne =
      verdict.state === "not-installed" || (verdict.state === "unknown" && node.containerHost);
    if (!mayHaveOne || isHybrid(node.instanceId)) return [];
    const places = node.containerHost === "eks" ? [EKS_INSIGHTS] : [EKS_INSIGHTS, ECS_INSIGHTS];
    return { node, places, keys: [byId(node)], pastIsFor: "proof" };
  });
}

/** The nodes to ask PromQL about. Another collector may send the same metric, so it says nothing of a stopped agent. */
export function otlpSenders(checked: NodeFacts[]): FleetNode[] {
  return checked.flatMap(({ node, config, status: { verdict } }) => {
    const mayRun = verdict.state === "running" || (verdict.state === "not-installed" && config?.hasBinary);
    return mayRun && otlpTargetOf(node, config) ? node : [];
  });
}

/** Searches for nodes that have not answered yet, in the place where most of the sample publishes. */
export function guessSearches(sample: SeriesSearch[], nodes: FleetNode[]): SeriesSearch[] {
  const publishing = sample.filter(({ pastIsFor }) => pastIsFor !== "nothing");
  const alike = [...groupBy(publishing, ({ places }) => JSON.stringify(places)).values()];
  const places = alike.sort((a, b) => b.length - a.length)[0]?.[0]?.places;
  if (!places) return [];
  const isOwnName = uniqueAmong(nodes.flatMap(({ hostNames }) => hostNames));
  return nodes.map((node) => {
    const keys = [byId(node)].concat(node.hostNames.filter(isOwnName).map(byHost));
    return { node, places, keys, pastIsFor: "nothing" };
  });
}

/** Returns a lookup of whose a series is. If its InstanceId is an unexpanded placeholder, its host still names a node. */
export function seriesOwners(
  searches: SeriesSearch[],
): (dimensions: Dimension[] | undefined) => SeriesSearch[] {
  const owners = new Map<string, Map<string, SeriesSearch>>();
  for (const search of searches)
    for (const { Name, Value } of search.keys)
      owners.set(
        Name,
        (owners.get(Name) ?? new Map<string, SeriesSearch>()).set(Value.toLowerCase(), search),
      );
  return (dimensions = []) =>
    unique(
      dimensions.flatMap(({ Name = "", Value = "" }) => owners.get(Name)?.get(Value.toLowerCase()) ?? []),
    );
}
