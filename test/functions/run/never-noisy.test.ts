import { describe, expect, it } from "vitest";
import { HOUR, MINUTE, sleep } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { gist, Timeline } from "../../support/timeline.js";
import { failing, healthy } from "../../support/world.js";

// Ways in which one problem, or none, can become many messages.

const WEB = { tags: { "aws:autoscaling:groupName": "web" } };
const STOPPED = { agent: { state: "stopped" } };
const AGENTLESS = { ...WEB, agent: { state: "absent" } };
const EVENTS = { events: { enabled: true } };
const FAST = { gapMs: 5 * MINUTE };
const routeOf = (name) => ({ name, tags: { Team: name }, to: `${name}@example.com` });

it.runIf(LONG).each([HOUR, 5 * MINUTE])(
  "a group's only affected node is replaced, and stays one incident: every %i ms",
  async (gapMs) => {
    const fleet = await Timeline.of([WEB, AGENTLESS], { ...EVENTS, gapMs });
    const reported = await fleet.told(
      10,
      (run) => run % 5 || fleet.replace(fleet.nodes.length - 1, { ...AGENTLESS, launchedAgoMs: 0 }),
    );
    expect([reported, fleet.details.map(({ change }) => change)]).toEqual([[], ["opened"]]);
  },
);

describe("at a five-minute schedule", () => {
  it("a reboot whose clock needs seven minutes to synchronize sends no notification", async () => {
    const fleet = await Timeline.of([{}], FAST);
    const [node] = fleet.nodes;
    node.bootedAgoMs = MINUTE;
    expect(
      await fleet.told(5, (run) => Object.assign(node.clock, { source: run < 2 ? "lost" : "amazon" })),
    ).toEqual([]);
  });

  it.runIf(LONG)(
    "a rolling outage is reported at once and then with a doubling cooldown, and no event waits",
    async () => {
      const fleet = await Timeline.of(healthy(15), { ...FAST, ...EVENTS, readOnly: true });
      const reported = await fleet.told(15, (run) =>
        Object.assign(fleet.nodes[run].agent, { state: "stopped" }),
      );
      expect(reported.map((line) => line.replace(/ ops.*\(/, " ("))).toEqual([
        "0 (1 new)",
        "2 (2 new)",
        "6 (4 new)",
        "14 (8 new)",
      ]);
      expect(fleet.details).toHaveLength(15);
    },
  );

  it.each([
    ["read", "s3:GetObject", ["11"]],
    ["saved", "s3:PutObject", ["0", "11"]],
  ])("a history that cannot be %s causes one mail an hour", async (_, operation, runs) => {
    const fleet = await Timeline.of([{}], { ...FAST, readOnly: true });
    fleet.nodes[0].agent.state = "stopped";
    fleet.fault = failing("denied", operation);
    expect((await fleet.told(13)).map((line) => line.split(" ")[0])).toEqual(runs);
  });
});

describe("a deploy", () => {
  const red = (node = {}) => ({ ...node, tags: { Team: "red", App: "shop" } });
  const deploy = async (fleet, settings) => {
    fleet.settings = { ...fleet.settings, ...settings };
    return (await fleet.next("aws.cloudformation")).map(gist).sort();
  };

  it("does not report another route's pending fault", async () => {
    const fleet = await Timeline.of([red()], { routes: [routeOf("red")] });
    fleet.nodes[0].ssm = "ConnectionLost";
    const reported = await deploy(fleet, { routes: ["red", "blue"].map(routeOf) });
    fleet.nodes[0].ssm = "Online";
    expect([...reported, ...(await fleet.told(2))].filter((line) => line.includes("red:"))).toEqual([]);
  });

  it("that groups the nodes does not report old findings again", async () => {
    const fleet = await Timeline.of([red(STOPPED), red(STOPPED), red()], { routes: [routeOf("red")] });
    expect(await deploy(fleet, { groupByTags: ["App"] })).toEqual(["ops: FAILING: 2 of 3 nodes (summary)"]);
    expect(await fleet.told()).toEqual([]);
  });

  it.each([[{}], [WEB]])("that excludes the failing node is all clear: %j", async ({ tags }) => {
    const fleet = await Timeline.of([{ ...STOPPED, tags: { ...tags, Vendor: "x" } }, {}]);
    expect(await deploy(fleet, { excludeTags: { Vendor: "*" } })).toEqual([
      "ops: All clear: 1 node (summary)",
    ]);
  });

  it("is not undone by a slow run with the old settings", async () => {
    const fleet = await Timeline.of([red(STOPPED), { tags: { Skip: "1" } }]);
    fleet.nodes[1].commands = "hangs";
    await fleet.during(async () => {
      const slow = fleet.start({ source: "aws.events", id: "slow" });
      await sleep(30_000);
      fleet.settings = { ...fleet.settings, excludeTags: { Skip: "*" }, routes: [routeOf("red")] };
      await Promise.all([slow, fleet.start({ source: "aws.cloudformation", id: "deploy" })]);
    });
    fleet.now += HOUR;
    await fleet.next();
    expect(fleet.mails.slice(1).map(gist).sort()).toEqual(
      ["ops", "red"].map((name) => `${name}: FAILING: 1 of 1 node (summary)`),
    );
  });
});

it.each([
  ["is sent for a fault that is still failing", "stopped", [expect.stringContaining("reminder")]],
  ["is not sent for a fault that is passing but not yet resolved", "running", []],
])("a reminder %s", async (_, state, subjects) => {
  const fleet = await Timeline.of([STOPPED], { reminderHours: 2 });
  expect(await fleet.next()).toEqual([]);
  fleet.nodes[0].agent.state = state;
  expect((await fleet.next()).map(({ subject }) => subject)).toEqual(subjects);
});

it("one event that is delivered twice gives one mail", async () => {
  const fleet = await Timeline.of([{}]);
  fleet.nodes[0].agent.state = "stopped";
  fleet.simulator.conditions.latencyMs = ({ operation }) => (operation === "ses:SendEmail" ? 8000 : 100);
  const deliver = async (delayMs) => {
    await sleep(delayMs);
    await fleet.start({ source: "aws.events", id: "twice" });
  };
  await fleet.during(() => Promise.all([0, 0, 2000].map(deliver)));
  expect(fleet.mails.slice(1).map(gist)).toEqual(["ops: FAILING: 1 of 1 node (1 new)"]);
});

it("one unreachable node is one event, however many checks it has", async () => {
  const fleet = await Timeline.of([{}], { ...EVENTS, rules: [{ minVersion: "1" }] });
  await fleet.told(4, (run) => Object.assign(fleet.nodes[0], { ssm: run < 2 ? "ConnectionLost" : "Online" }));
  expect(fleet.details.map(({ change }) => change)).toEqual(["opened", "closed"]);
});

describe("a fault of a whole region is one incident, which names its nodes", () => {
  it.each([
    [
      "CloudWatch accepts no data",
      (node, isOn) => Object.assign(node.metrics, { silentForMs: isOn ? 45 * MINUTE : undefined }),
    ],
    [
      "SSM delivers no commands",
      (node, isOn) => Object.assign(node, { commands: isOn ? "hangs" : "answers" }),
    ],
  ])("when %s", async (_, afflict) => {
    const fleet = await Timeline.of([...healthy(20), ...healthy(10, WEB)], { ...EVENTS, readOnly: true });
    fleet.account.ssm.unacknowledged = "Pending";
    const reported = await fleet.told(5, (run) => fleet.nodes.map((node) => afflict(node, run < 2)));
    expect(reported).toEqual([expect.stringContaining("(30 new)"), expect.stringContaining("(30 resolved)")]);
    expect(fleet.details).toMatchObject([
      { change: "opened", nodeCount: 30, summary: expect.stringContaining("30 nodes in") },
      { resolution: "fixed", id: fleet.details[0].id },
    ]);
    expect(fleet.details[0].nodes.map(({ instanceId }) => instanceId).sort()).toEqual(
      fleet.nodes.map(({ id }) => id).sort(),
    );
  });
});
