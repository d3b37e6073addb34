import { expect, it } from "vitest";
import { RULES } from "../../../../functions/checks/delivery/rules.js";
import { HOUR, MINUTE } from "../../../../functions/time.js";
import { FRESH, LOGS, logged, METRICS, nodeWith, stale } from "./input.js";

const none = { kind: "unsought" };
const absent = { status: "absent", telemetry: undefined, metrics: none };
const onEks = { ...absent, node: { containerHost: "eks" } };
const stalled = "entries 1 1 0 1 /a.log\nfile 1 - 900 400 3000 3600 3600 1 /a.log\nmore 0";
const denied = logged("denied", "logs", 20);

// Where it can, each node also meets a later rule, so that the table holds the order too.
const CASES = {
  "Container Insights data arrives": [
    { ...onEks, containerInsights: FRESH, metrics: FRESH },
    { state: "running" },
  ],
  "metrics arrive from a container": [
    { ...absent, metrics: FRESH, containerInsights: stale(HOUR) },
    { state: "running", inContainer: true },
  ],
  "Container Insights data has stopped": [
    { ...onEks, containerInsights: stale(HOUR) },
    { cause: "silent-container" },
  ],
  "an agent was there until lately": [{ ...absent, metrics: stale(HOUR) }, { cause: "not-installed" }],
  "a container's agent cannot be verified": [
    { ...onEks, containerInsights: { kind: "unread" } },
    { state: "not-applicable", unverifiedBecause: "cloudwatch-unread" },
  ],
  "a stopped agent's metrics still arrive": [{ status: "stopped" }, { cause: "status-disagrees" }],
  "the agent is not running": [
    { status: "stopped", metrics: stale(HOUR), log: denied },
    { cause: "stopped" },
  ],
  "metrics do not arrive": [
    { metrics: stale(HOUR), telemetry: `${METRICS}\nlogs`, files: stalled },
    { cause: "silent", logs: "failing" },
  ],
  "a log file or an event log is not sent": [
    { telemetry: `${METRICS}\nlogs`, files: stalled, log: denied },
    { cause: "silent-denied", output: "/a.log" },
  ],
  "the agent's log shows a steady failure": [{ log: denied }, { state: "silent", cause: "silent-denied" }],
  "metrics arrive": [{}, { state: "running", delivery: "verified" }],
  "it sends only logs, and they are being sent": [
    { metrics: none, telemetry: LOGS, files: "entries 1 1 0 1 /a.log\nsent 5\nmore 0" },
    { delivery: "verified", logs: "shipping" },
  ],
  "it sends only logs, and has just started": [
    { metrics: none, telemetry: LOGS, files: stalled, startedAgoMs: 2 * MINUTE },
    { unverifiedBecause: "just-started" },
  ],
  "nothing shows whether data arrives": [
    { metrics: { kind: "unread" } },
    { unverifiedBecause: "cloudwatch-unread" },
  ],
};

it.each(RULES)("decides by the rule $name", (rule) => {
  const [given, verdict] = CASES[rule.name];
  const node = nodeWith(given);
  expect(RULES.find((one) => one.verdict(node))).toBe(rule);
  expect(rule.verdict(node)).toMatchObject({ ...verdict, reason: expect.stringMatching(/\.$/) });
});
