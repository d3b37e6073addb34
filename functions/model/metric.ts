import type { MetricSettings } from "./metric-settings.js";

// The metrics that the watchdog publishes. Each check defines its own.

export type Unit = "Count" | "Milliseconds";

export interface Metric {
  name: string;
  unit: Unit;
  /** For the reference, as is `absent`. Markdown. */
  meaning: string;
  /** When it is not published. */
  absent?: string;
}

export interface NodeMetric<Node> extends Metric {
  /** Undefined publishes nothing. */
  read: (node: Node) => { value: number; isProblem: boolean } | undefined;
  /** For a metric that the settings can move. */
  place?: (settings: MetricSettings) => { namespace: string; dimension: string };
}

export interface FleetMetric<Node> extends Metric {
  /** Undefined publishes nothing. */
  read: (nodes: Node[]) => number | undefined;
  /** A zero from an incomplete run would read as an all-clear, and is not published. */
  countsProblems?: true;
}
