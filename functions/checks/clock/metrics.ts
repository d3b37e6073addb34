import type { FleetMetric, NodeMetric } from "../../model/metric.js";
import type { Judged } from "../check.js";
import type { clockSchema } from "./schema.js";

type Node = Judged<typeof clockSchema>;

export const CLOCK_ERROR_BOUND: NodeMetric<Node> = {
  name: "ClockErrorBound",
  meaning: "The most by which the node's clock can be off.",
  absent: "Unless the clock is synchronized and every term was read, or AWS's time shows it to be wrong.",
  unit: "Milliseconds",
  read: ({ clock: { boundMs, state } }) =>
    boundMs === null ? undefined : { value: boundMs, isProblem: state === "drifting" },
  place: ({ namespace, clockNamespace = namespace, clockDimension }) => ({
    namespace: clockNamespace,
    dimension: clockDimension,
  }),
};

export const CLOCKS_FAILING: FleetMetric<Node> = {
  name: "ClocksFailing",
  meaning: "Clocks that are drifting or unsynchronized, and not muted.",
  absent: "When it would be 0 while a probe is missing.",
  unit: "Count",
  countsProblems: true,
  read: (nodes) => {
    const failing = nodes.filter(
      (node) => ["drifting", "unsynchronized"].includes(node.clock.state) && !node.muted?.includes("clock"),
    );
    // A zero would clear the alarm of clocks that were not read.
    return failing.length || (nodes.some(({ clock }) => clock.cause === "probe-missing") ? undefined : 0);
  },
};

export const MAX_CLOCK_ERROR_BOUND: FleetMetric<Node> = {
  name: "MaxClockErrorBound",
  meaning:
    "The largest bound. Alarm on `ClocksFailing` instead: a healthy Windows node can have a bound of 8 seconds.",
  absent: "When no node has a bound.",
  unit: "Milliseconds",
  read: (nodes) => {
    const largest = nodes.reduce((bound, { clock }) => Math.max(bound, clock.boundMs ?? -1), -1);
    return largest < 0 ? undefined : largest;
  },
};
