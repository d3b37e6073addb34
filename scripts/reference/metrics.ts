import { FLEET_METRICS, HEARTBEAT_METRICS, NODE_METRICS, placeOf } from "../../functions/findings/metrics.js";
import type { Metric } from "../../functions/model/metric.js";
import { parseSettings } from "../../functions/settings/schema.js";
import { code, page, table } from "./markdown.js";

const HEADER = ["Name", "Dimensions", "Unit", "Meaning", "Absent"];

function row({ name, unit, meaning, absent }: Metric, dimensions: string, alsoAbsent?: string): string[] {
  return [code(name), dimensions, unit, meaning, [absent, alsoAbsent].filter(Boolean).join(" ")];
}

export function metricsPage(): string {
  const { metrics } = parseSettings({});
  return page(
    "Metrics",
    `The namespace is ${code(metrics.namespace)}, unless [the settings](settings.md#metrics) name another. Give a second watchdog in one
account and region its own, or their fleet series mix. In an organisation, every series is in the hub's account and region.`,
    "## Each node",
    'These are in the node\'s region. With `metrics.perInstance: "problems"`, a series exists only while that check fails.',
    table(
      HEADER,
      NODE_METRICS.map((metric) => row(metric, code(placeOf(metric, metrics).dimension))),
    ),
    "## The fleet",
    "These cover every region, and are in the stack's. A run of some nodes publishes none.",
    table(
      HEADER,
      FLEET_METRICS.map((metric) =>
        row(metric, "None", metric.countsProblems && "When an incomplete run counts none."),
      ),
    ),
    "## The watchdog",
    table(
      HEADER,
      HEARTBEAT_METRICS.map((metric) => row(metric, metric.dimensions)),
    ),
  );
}
