import { CHECKS } from "../checks/list.js";
import type { InstanceResult, WatchdogResult } from "../checks/result.js";
import { unique } from "../collections.js";
import type { FleetMetric, Metric, NodeMetric, Unit } from "../model/metric.js";
import type { MetricSettings } from "../model/metric-settings.js";
import { summarize } from "./findings.js";

// Metric names are public.

/** The metrics of the run as a whole. Each check defines its own. */
export const METRIC = {
  instancesChecked: "InstancesChecked",
  instancesFailing: "InstancesFailing",
  instancesUnknown: "InstancesUnknown",
  heartbeat: "Heartbeat",
  watchHeartbeat: "WatchHeartbeat",
} as const;

export const STACK_DIMENSION = "StackName";

export interface Datum {
  namespace: string;
  name: string;
  value: number;
  unit: Unit;
  dimension?: { name: string; value: string };
}

function countOf(
  name: string,
  status: InstanceResult["status"],
  meaning: string,
): FleetMetric<InstanceResult> {
  return { name, meaning, unit: "Count", countsProblems: true, read: (nodes) => summarize(nodes)[status] };
}

export const NODE_METRICS = CHECKS.flatMap<NodeMetric<InstanceResult>>(({ nodeMetrics = [] }) => nodeMetrics);

export const FLEET_METRICS: FleetMetric<InstanceResult>[] = [
  {
    name: METRIC.instancesChecked,
    meaning: "The nodes in the run.",
    unit: "Count",
    read: (nodes) => nodes.length,
  },
  countOf(METRIC.instancesFailing, "failing", "Nodes that fail a check that is not muted."),
  countOf(METRIC.instancesUnknown, "unknown", "Other nodes that could not be checked."),
  ...CHECKS.flatMap<FleetMetric<InstanceResult>>(({ fleetMetrics = [] }) => fleetMetrics),
];

/** What `heartbeats` and `pollHeartbeat` publish. */
export const HEARTBEAT_METRICS: (Metric & { dimensions: string })[] = [
  {
    name: METRIC.heartbeat,
    dimensions: `None, and also \`${STACK_DIMENSION}\``,
    unit: "Count",
    meaning: "1 for each finished scheduled run.",
    absent: "For runs on demand.",
  },
  {
    name: METRIC.watchHeartbeat,
    dimensions: `\`${STACK_DIMENSION}\``,
    unit: "Count",
    meaning: "1 for each finished poll of the watch.",
    absent: "When the poll could not read half of its series, or could not save.",
  },
];

export function placeOf(
  metric: NodeMetric<InstanceResult>,
  settings: MetricSettings,
): { namespace: string; dimension: string } {
  return metric.place?.(settings) ?? { namespace: settings.namespace, dimension: "InstanceId" };
}

/** Every namespace that the watchdog writes to. */
export function ownNamespaces(settings: MetricSettings): string[] {
  return unique([settings.namespace, ...NODE_METRICS.map((metric) => placeOf(metric, settings).namespace)]);
}

export function nodeMetrics(node: InstanceResult, settings: MetricSettings): Datum[] {
  const { perInstance } = settings;
  return NODE_METRICS.flatMap((metric) => {
    const reading = metric.read(node);
    if (!reading || perInstance === "none" || (perInstance === "problems" && !reading.isProblem)) return [];
    const { namespace, dimension } = placeOf(metric, settings);
    const { name, unit } = metric;
    return {
      namespace,
      name,
      unit,
      value: reading.value,
      dimension: { name: dimension, value: node.instanceId },
    };
  });
}

export function fleetMetrics(
  { instances, complete }: WatchdogResult,
  { namespace }: MetricSettings,
): Datum[] {
  return FLEET_METRICS.flatMap(({ name, unit, read, countsProblems }) => {
    const value = read(instances);
    return value === undefined || (countsProblems && !value && !complete)
      ? []
      : { namespace, name, unit, value };
  });
}

/** The plain series is shared by every watchdog in the namespace. The alarm follows the stack's own. */
export function heartbeats({ namespace }: MetricSettings, stackName: string | undefined): Datum[] {
  const shared: Datum = { namespace, name: METRIC.heartbeat, value: 1, unit: "Count" };
  return stackName
    ? [shared, { ...shared, dimension: { name: STACK_DIMENSION, value: stackName } }]
    : [shared];
}

export function pollHeartbeat({ namespace }: MetricSettings, stackName: string | undefined): Datum {
  const dimension = stackName === undefined ? undefined : { name: STACK_DIMENSION, value: stackName };
  return { namespace, name: METRIC.watchHeartbeat, value: 1, unit: "Count", dimension };
}
