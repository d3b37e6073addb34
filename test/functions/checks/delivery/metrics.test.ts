import { expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../../functions/time.js";
import { epoch, gistOf, LOGS, METRICS, nodeWith, stale } from "./input.js";

const none = { kind: "no-series", lookedBackMs: 3 * HOUR };
const withDaily = "metrics\ninterval 60s\ninterval 86400s";

it.each([
  ["a sample is fresh", {}, "ok"],
  ["the samples have stopped", { metrics: stale(2 * HOUR) }, "silent"],
  ["no sample has ever arrived", { metrics: none }, "silent"],
  ["the agent has just started", { metrics: none, startedAgoMs: 5 * MINUTE }, "unknown: just-started"],
  ["the series is slow", { metrics: stale(2 * HOUR, { intervalMs: HOUR }) }, "unknown: too-early"],
  ["CloudWatch could not be read", { metrics: { kind: "unread" } }, "unknown: cloudwatch-unread"],
  ["no series names the node", { metrics: { kind: "unsought" } }, "unknown: no-node-series"],
  ["no metrics are configured", { metrics: none, telemetry: LOGS }, "unknown: no-metrics"],
  [
    "they go to another region",
    { metrics: none, telemetry: `${METRICS}\nregion us-east-1` },
    "unknown: elsewhere",
  ],
  [
    "a profile may send them elsewhere",
    { metrics: none, telemetry: `${METRICS}\nprofile` },
    "unknown: no-series",
  ],
  ["they stop under a profile", { metrics: stale(2 * HOUR), telemetry: `${METRICS}\nprofile` }, "silent"],
  [
    "they stop just as a profile is added",
    { metrics: stale(2 * HOUR), telemetry: `${METRICS}\nprofile\nchanged ${epoch(2 * HOUR)}` },
    "unknown: elsewhere",
  ],
  ["memory stops beside a daily metric", { metrics: stale(2 * HOUR), telemetry: withDaily }, "silent"],
  [
    "a mount's series stops beside a daily metric",
    { metrics: stale(2 * HOUR, { isLongLived: false }), telemetry: withDaily, startedAgoMs: 9 * DAY },
    "unknown: too-early",
  ],
  [
    "memory stops beside a daily metric, with a restart that may have changed the configuration",
    { metrics: stale(2 * HOUR), telemetry: withDaily, startedAgoMs: 2 * HOUR },
    "unknown: too-early",
  ],
])("when %s", (_, node, expected) => {
  expect(gistOf(nodeWith(node).signals.metrics)).toBe(expected);
});
