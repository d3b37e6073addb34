import type { InstanceResult, WatchdogResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import type { Watch, Watched } from "../history/watch.js";
import type { FleetNode } from "../model/node.js";
import type { MetricEvidence } from "../model/series.js";
import { matchesAll } from "../model/tags.js";
import type { WatchSettings } from "../settings/watch-schema.js";
import { count } from "../text.js";
import { MINUTE } from "../time.js";

/** How far back a poll reads. A slower series is left to the full runs. */
export const WINDOW_MS = 15 * MINUTE;

/** What a poll has read of one series. It has no `lastSampleAt` if there is no sample in that time. */
export interface Reading {
  ageMs: number;
  lastSampleAt?: number | undefined;
}

/** The agent's own metrics, which come in batches of 15 minutes. */
const BATCHED_NAMESPACE = "CWAgent/System";

const UNCOVERED: Record<string, string> = {
  "not-selected": "left out by watch.tags",
  finding: "failing or not checked",
  "no-host-agent": "without an agent on the host",
  "no-metrics": "sending no metrics",
  "no-series": "without a series of their own here",
  slow: `sending less often than about every ${WINDOW_MS / MINUTE - 3} minutes`,
};

/** A node whose tags could not be fetched stays selected. */
export function isSelected({ tags }: Pick<FleetNode, "tags">, watch: WatchSettings): boolean {
  return !tags || matchesAll(tags, watch.tags ?? {});
}

function watchedOf(metrics: MetricEvidence): Watched | undefined {
  if (metrics.kind !== "fresh" || !metrics.source) return undefined;
  const { series, allowedMs } = metrics.source;
  const { Namespace = "", MetricName = "", Dimensions = [] } = series;
  if (allowedMs > WINDOW_MS || Namespace === BATCHED_NAMESPACE) return undefined;
  return {
    series: [Namespace, MetricName, ...Dimensions.flatMap(({ Name = "", Value = "" }) => [Name, Value])],
    allowedMs,
  };
}

function whyUncovered({ agent }: InstanceResult, metrics: MetricEvidence): string {
  if (agent.cause) return "finding";
  if (agent.state === "not-applicable" || agent.inContainer) return "no-host-agent";
  if (agent.collects && !agent.collects.includes("metrics")) return "no-metrics";
  return (metrics.kind === "fresh" && metrics.source) || agent.unverifiedBecause === "too-early"
    ? "slow"
    : "no-series";
}

/** One series for each node whose metrics arrive, and why the others have none. */
export function watchOf(
  nodes: InstanceResult[],
  metricsOf: (instanceId: string) => MetricEvidence,
  unselected: ReadonlySet<string>,
): Watch {
  const watch: Watch = { nodes: {}, uncovered: {} };
  for (const node of nodes) {
    const metrics = metricsOf(node.instanceId);
    const isLeftOut = unselected.has(node.instanceId);
    const watched = isLeftOut ? undefined : watchedOf(metrics);
    if (watched) watch.nodes[node.instanceId] = watched;
    else {
      const reason = isLeftOut ? "not-selected" : whyUncovered(node, metrics);
      watch.uncovered[reason] = (watch.uncovered[reason] ?? 0) + 1;
    }
  }
  return watch;
}

type Coverage = NonNullable<WatchdogResult["watch"]>;

export function coverageOf(watches: Watch[]): Coverage {
  const reasons = groupBy(
    watches.flatMap(({ uncovered }) => Object.entries(uncovered)),
    ([because]) => because,
  );
  return {
    covered: watches.reduce((sum, { nodes }) => sum + Object.keys(nodes).length, 0),
    uncovered: [...reasons].map(([because, counts]) => ({
      because,
      nodes: counts.reduce((sum, [, nodes]) => sum + nodes, 0),
    })),
  };
}

export function describeCoverage({ covered, uncovered }: Coverage): string {
  const others = uncovered.map(({ because, nodes }) => `${nodes} ${UNCOVERED[because] ?? because}`);
  return `The watch covers ${count(covered, "node")}.${others.length ? ` Left to the full runs: ${others.join(", ")}.` : ""}`;
}
