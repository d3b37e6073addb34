import { unique } from "../collections.js";
import { DAY, HOUR } from "../time.js";
import type { FleetNode } from "./node.js";

export interface Dimension {
  Name?: string;
  Value?: string;
}

export interface Source {
  series: { Namespace?: string; MetricName?: string; Dimensions?: Dimension[] };
  /** The greatest age that its newest sample has while the agent is sound. */
  allowedMs: number;
}

/** What CloudWatch holds of one node's metrics, as of the moment it was read. */
export type MetricEvidence =
  | { kind: "unread" }
  /** No series could be told to be this node's. */
  | { kind: "unsought" }
  | { kind: "no-series"; lookedBackMs: number }
  /** `source` is the series that was read. `hasEnded`: for the watch, its next sample is overdue. */
  | { kind: "fresh"; ageMs: number; source?: Source; hasEnded?: boolean; lastSampleAt?: number }
  /** No series has data in the window. The figures are one series', and but for `lastSampleAt` good to an hour. */
  | { kind: "stale"; ageMs: number; intervalMs: number; isLongLived: boolean; lastSampleAt?: number };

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
export interface SeriesSearch {
  node: FleetNode;
  places: { Namespace: string; MetricName?: string }[];
  /** The dimensions that may name the node, the likeliest first. */
  keys: Required<Dimension>[];
  /**
   * What older series are needed for, when there is no recent one. `nothing`: they prove nothing.
   * `dating`: the silence is certain, and they only tell its length. `proof`: any one of them shows that data
   * did arrive here. `pace`: the agent is so slow that any of them may still be live.
   */
  pastIsFor: "nothing" | "dating" | "proof" | "pace";
  pace?: Pace;
  /** How long the agent has been running, if it is. */
  agentAgeMs?: number;
}

/** Tells whose a series is. An InstanceId that is a placeholder names nobody, and the host beside it still does. */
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

/** Memory and CPU series outlive those of a mount, a device or a process. */
export function isLongLived(metricName: string | undefined): boolean {
  return /^(mem_|cpu_|node_cpu_|Memory |Processor )/.test(metricName ?? "");
}

/** Reads the hourly sample counts, newest first, of a series that has no fresh data. */
export function staleEvidence(
  hours: { at: number; value: number }[],
  node: FleetNode,
  metricName: string | undefined,
  now: number,
): Extract<MetricEvidence, { kind: "stale" }> | undefined {
  const [latest, before] = hours;
  // Private host names are reused: data from before the first launch is another instance's.
  if (!latest || latest.at + HOUR < (node.createdAt ?? 0)) return undefined;
  const gapMs = before ? latest.at - before.at : 0;
  const samplesPerHour = Math.max(1, ...hours.slice(0, 3).map(({ value }) => value));
  return {
    kind: "stale",
    isLongLived: isLongLived(metricName),
    ageMs: Math.max(0, now - latest.at - HOUR),
    intervalMs: samplesPerHour === 1 ? Math.max(HOUR, gapMs) : HOUR / samplesPerHour,
  };
}
