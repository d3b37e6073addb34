// What a run has learned from CloudWatch about one node. series/ reads it, and the delivery check judges it.

export interface Dimension {
  Name?: string;
  Value?: string;
}

export interface SeriesName {
  Namespace?: string;
  MetricName?: string;
  Dimensions?: Dimension[];
}

export type MetricEvidence =
  /** CloudWatch could not be read. */
  | { kind: "unread" }
  /** No series was looked for, as none could be attributed to this node. */
  | { kind: "unsought" }
  | { kind: "no-series"; lookedBackMs: number }
  | FreshSeries
  | StaleSeries;

/** A series has a sample from the last `delivery.silentAfterMinutes`. */
export interface FreshSeries {
  kind: "fresh";
  ageMs: number;
  lastSampleAt?: number;
  /** With the watch on: the series, and the greatest age that its newest sample has while the agent is healthy. */
  source?: { series: SeriesName; allowedMs: number };
  /** Whether its next sample is overdue. */
  hasEnded?: boolean;
}

/** The node has older samples only. Apart from `lastSampleAt`, the figures are accurate to an hour. */
export interface StaleSeries {
  kind: "stale";
  ageMs: number;
  intervalMs: number;
  /** It is a series of memory or CPU, which does not end when a mount, a device or a process goes away. */
  isLongLived: boolean;
  lastSampleAt?: number;
}

/** Where a node's series were looked for. */
export interface SeriesFilter {
  places: { Namespace?: string; MetricName?: string }[];
  /** The dimensions that may name the node, the likeliest first. */
  keys: Required<Dimension>[];
}

export interface CloudWatchFacts {
  metrics: MetricEvidence;
  containerInsights: MetricEvidence;
  /** For `explain`. */
  searched?: { metrics?: SeriesFilter; containerInsights?: SeriesFilter };
}
