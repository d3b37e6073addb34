import { expect, it } from "vitest";
import { THRESHOLD_TAG } from "../../../functions/checks/clock/threshold-tag.js";
import { judgeAgentRules } from "../../../functions/checks/requirements/verdict.js";
import { NODE_CHECKS } from "../../../functions/checks/result.js";
import { findBadTags } from "../../../functions/findings/bad-tags.js";
import { groupOf } from "../../../functions/fleet/groups.js";
import { MUTE_TAG } from "../../../functions/fleet/mute-tag.js";
import { matchesAll, matchesAny, readTag } from "../../../functions/model/tags.js";
import { parseSettings } from "../../../functions/settings/schema.js";

const NOW = Date.parse("2027-03-01T12:00:00Z");
const tags = (entries) => new Map(Object.entries(entries));
const ALL = NODE_CHECKS;
const readOverrides = (given, now) => ({
  muted: readTag(given, MUTE_TAG, now)?.checks ?? [],
  clockThresholdMs: readTag(given, THRESHOLD_TAG, now),
  badTag: findBadTags(given, now),
});

it.each([
  [{}, true, false],
  [{ Env: ["prod", "test"] }, true, true],
  [{ Env: ["Prod"] }, false, false],
  [{ "Env ": [" prod "] }, true, true],
  [{ Env: ["prod"], Tier: ["db"] }, false, true],
  [{ "kubernetes.io/*": ["*"] }, true, true],
  [{ Env: ["p*d"] }, true, true],
  [{ Env: ["prod*d"] }, false, false],
])("matches the filter %j", (filter, all, any) => {
  const node = tags({ Env: "prod", "kubernetes.io/cluster/a": "" });
  expect([matchesAll(node, filter), matchesAny(node, filter)]).toEqual([all, any]);
});

it.each([
  ["true", ALL],
  [" YES ", ALL],
  ["false", []],
  ["Clock", ["clock"]],
  ["clock=true", ["clock"]],
  ["agent, clock", ["agent", "clock"]],
  ["agent and rules", ["agent", "rules"]],
  ["2027-03-01", ALL],
  ["2027-02-28", []],
  ["until 2027/3/5", ALL],
  ["clock until 2027-03-05", ["clock"]],
  ["clock:2027-03-05", ["clock"]],
  ["agent until=2027-03-01T13:00Z", ["agent"]],
  ["agent until 2027-03-01 11:59", []],
  ["2027-03-01T13:00:00+02:00", []],
  ["until 5 Mar 2027", ALL],
  ["time till March 5, 2027", ["clock"]],
])("mutes %j", (value, muted) => {
  expect(readOverrides(tags({ "watchdog:mute": value }), NOW)).toEqual({ muted });
});

it.each([
  "",
  "maybe",
  "clok",
  "until",
  "clock until",
  "until tomorrow",
  "03/05/2027",
  "2027-02-30",
  "2027-13-01",
  "2027-03-051",
  "2027-03-05 25:00",
  "not clock",
])("mutes nothing for %j, and reports it", (value) => {
  expect(readOverrides(tags({ "watchdog:mute": value }), NOW)).toMatchObject({
    muted: [],
    badTag: { cause: "bad-tag" },
  });
});

it.each(["Watchdog:Mute", "AgentWatchdog:mute", "agent-watchdog-mute", "watchdog_mute "])(
  "knows the key %j",
  (key) => {
    expect(readOverrides(tags({ [key]: "true" }), NOW).muted).toEqual(ALL);
  },
);

it.each([
  ["5", 5],
  ["5 ms", 5],
  ["1.5s", 1500],
  ["500us", 0.5],
  ["0", undefined],
  ["-1", undefined],
  ["1,000", undefined],
])("reads the threshold %j", (value, ms) => {
  const { clockThresholdMs, badTag } = readOverrides(tags({ "watchdog:clock-threshold": value }), NOW);
  expect([clockThresholdMs, badTag !== undefined]).toEqual([ms, ms === undefined]);
});

it.each([
  [{ collects: ["metrics", "traces"], version: "1.300041.0b681" }, "met"],
  [{ collects: ["metrics"], version: "1.300041.0" }, "missed"],
  [{ collects: ["traces"], version: "1.300041.0" }, "missed"],
  [{ collects: ["metrics", "traces"], version: "1.73.4" }, "missed"],
  [{ collects: ["metrics", "traces"], version: null }, "unknown"],
  [{ version: "1.300041.0" }, "unknown"],
  [{ state: "stopped", collects: [], version: "1.0" }, "unknown"],
])("combines the rules for %j", (agent, state) => {
  const { rules } = parseSettings({
    rules: [
      { collect: ["metrics"], minVersion: "1.247350" },
      { tags: { Tier: "app" }, collect: ["traces"], minVersion: "1.300041" },
    ],
  });
  expect(judgeAgentRules(rules, { state: "running", ...agent }).state).toBe(state);
});

it.each([
  ["true (CHG0012345)", { checks: ALL, reason: "CHG0012345" }],
  [
    "clock until 2027-03-05 - Moving racks",
    { checks: ["clock"], until: "2027-03-06T00:00:00.000Z", reason: "Moving racks" },
  ],
  ["agent reason: Appliance since 2020-01-01", { checks: ["agent"], reason: "Appliance since 2020-01-01" }],
])("keeps the reason of %j", (value, mute) => {
  expect(readTag(tags({ "watchdog:mute": value }), MUTE_TAG, NOW)).toEqual({ source: "tag", ...mute });
});

it.each([
  [{ "aws:autoscaling:groupName": "web", "aws:ec2:fleet-id": "fleet-1" }, "auto-scaling-group", "web"],
  [
    { "aws:autoscaling:groupName": "eks-1", "eks:nodegroup-name": "a", "eks:cluster-name": "c" },
    "eks-node-group",
    "c/a",
  ],
  [{ "karpenter.sh/nodepool": "spot", "aws:ec2:fleet-id": "fleet-1" }, "karpenter-pool", "spot"],
  [{ "aws:elasticmapreduce:job-flow-id": "j-1" }, "emr-cluster", "j-1"],
  [{ "aws:ecs:capacityProviderName": "managed" }, "ecs-capacity-provider", "managed"],
  [{ "aws:ec2:fleet-id": "fleet-1" }, "ec2-fleet", "fleet-1"],
  [{ "aws:ec2spot:fleet-request-id": "sfr-1" }, "spot-fleet", "sfr-1"],
  [{ Service: "mail", "aws:ec2:fleet-id": "fleet-1" }, "tag", "Service=mail"],
  [{ Service: "mail", "aws:autoscaling:groupName": "mail-v2" }, "tag", "Service=mail"],
  [{ "aws:autoscaling:groupName": "CodeDeploy_web_d-A1B2C3D4E" }, "auto-scaling-group", "CodeDeploy_web"],
  [{ Service: "" }, "hybrid-activation", "activation-1"],
])("groups %j", (given, groupKind, group) => {
  expect(groupOf(tags(given), "activation-1", ["Service"])).toEqual({ groupKind, group });
});
