import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { simulatedNode } from "../../../simulator/node.js";
import { LONG } from "../../support/long.js";
import { Company } from "../../support/organization.js";
import { gist, Timeline } from "../../support/timeline.js";
import { failing, healthy } from "../../support/world.js";

// Ways in which a watchdog could know of a fault and not report it.

const WEB = { tags: { "aws:autoscaling:groupName": "web" } };
const STOPPED = { agent: { state: "stopped" } };
const STALLED = { agent: { logFile: "stalled" } };
const AGENTLESS = { ...WEB, agent: { state: "absent" } };
const EVENTS = { events: { enabled: true } };
const TWO_REGIONS = { regions: ["eu-west-1", "us-east-1"] };
const routeOf = (name) => ({ name, tags: { Team: name }, to: `${name}@example.com` });

describe("a cause that gets worse is reported", () => {
  it("when a group with a stalled file loses every metric", async () => {
    const fleet = await Timeline.of(healthy(4, { ...WEB, ...STALLED }), EVENTS);
    for (const { metrics, agent } of fleet.nodes) {
      metrics.silentForMs = 50 * MINUTE;
      agent.logs = { kind: "denied", minutes: 30, latestAgoMs: MINUTE };
    }
    expect(await fleet.told(2)).toEqual(["0 ops: FAILING: 4 of 4 nodes (4 new)"]);
    expect(fleet.details).toMatchObject([
      { change: "opened", cause: "silent-logs-stalled" },
      { change: "changed", cause: "silent-denied", id: fleet.details[0].id },
    ]);
  });

  it.each(["stopped", "absent"])(
    "when such an agent is %s, and only once if it goes back and forth",
    async (state) => {
      const fleet = await Timeline.of([STALLED]);
      const reported = await fleet.told(3, (run) =>
        Object.assign(fleet.nodes[0].agent, { state: run === 1 ? "running" : state }),
      );
      expect(reported).toEqual(["0 ops: FAILING: 1 of 1 node (1 new)"]);
    },
  );
});

describe("a destination that was down", () => {
  async function withSlack(nodes, settings) {
    const fleet = await Timeline.of(nodes, { slack: { secret: "chat" }, ...settings }, ({ account }) =>
      account.addWebhook("slack", "chat"),
    );
    return { fleet, hook: fleet.account.webhooks[0] };
  }

  it("is notified of a fault whose node was stopped in between", async () => {
    const { fleet, hook } = await withSlack([{}, {}]);
    fleet.nodes[0].agent.state = "stopped";
    await fleet.told(4, (run) => {
      hook.isRevoked = run === 0;
      fleet.nodes[0].state = run === 1 ? "stopped" : "running";
    });
    expect(hook.messages.slice(1)).toMatchObject([{ text: expect.stringContaining("1 new") }]);
  });

  it("is notified of an outage that began and ended days ago", async () => {
    const { fleet, hook } = await withSlack([{}], { gapMs: DAY });
    await fleet.told(5, (run) => {
      hook.isRevoked = run < 4;
      fleet.nodes[0].agent.state = run ? "running" : "stopped";
    });
    expect(hook.messages.slice(1)).toMatchObject([{ text: expect.stringContaining("1 resolved") }]);
  });

  it.runIf(LONG)("does not make the history grow while nodes come and go", async () => {
    const { fleet, hook } = await withSlack([{}], { gapMs: DAY });
    hook.isRevoked = true;
    const sizes = [];
    for (let run = 0; run < 6; run++) {
      for (const node of fleet.nodes.slice(1)) node.state = "terminated";
      for (const node of [AGENTLESS, AGENTLESS, STOPPED]) fleet.launch(node);
      await fleet.next();
      sizes.push(fleet.account.objects.get("history.json").length);
    }
    expect(sizes[5]).toBeLessThan(1.05 * sizes[2]);
  });
});

it.each([[[]], [[{ endpoint: "ops@example.com", confirmed: false }]]])(
  "the topic's first summary waits for a confirmed subscription: %j",
  async (subscriptions) => {
    const fleet = await Timeline.of([STOPPED], { from: undefined }, ({ account }) =>
      Object.assign(account, { subscriptions }),
    );
    expect(fleet.result.summary.failing).toBe(1);
    expect(fleet.account.topicMessages).toEqual([]);
    fleet.account.subscriptions = [{ endpoint: "ops@example.com", confirmed: true }];
    await fleet.told(2);
    expect(fleet.account.topicMessages).toMatchObject([
      { subject: expect.stringMatching(/FAILING.*summary/) },
    ]);
  },
);

it("a topic whose subscriptions cannot be listed gets its reports", async () => {
  const fleet = await Timeline.of([{}], { from: undefined }, (one) => {
    one.fault = failing("denied", "sns:ListSubscriptionsByTopic");
  });
  await fleet.next();
  expect([fleet.account.topicMessages.length, fleet.result.complete]).toEqual([1, true]);
});

it("a second bad image is reported, whatever is wrong in another region", async () => {
  const fleet = await Timeline.of(healthy(4, AGENTLESS), TWO_REGIONS, (one) => {
    one.fault = ({ region, operation }) =>
      region === "us-east-1" && operation.startsWith("ec2:") ? "denied" : undefined;
  });
  fleet.nodes[0].state = "stopped";
  for (const index of [1, 2, 3]) fleet.replace(index, WEB);
  expect(await fleet.told()).toEqual([]);
  for (const index of [4, 5, 6]) fleet.replace(index, AGENTLESS);
  expect(await fleet.told(2)).toEqual([expect.stringMatching(/^0 .*\(3 new\)/)]);
});

it("a long-healthy node that was stopped during its group's first fault is reported when it starts broken", async () => {
  const fleet = await Timeline.of(healthy(10, WEB));
  fleet.nodes[9].state = "stopped";
  for (const { agent } of fleet.nodes.slice(0, 3)) agent.state = "stopped";
  await fleet.next();
  fleet.nodes[9].state = "running";
  fleet.nodes[9].agent.state = "stopped";
  expect(await fleet.told(2)).toEqual(["0 ops: FAILING: 4 of 10 nodes (1 new)"]);
});

describe("the launch grace", () => {
  const restarted = { launchedAgoMs: 2 * MINUTE, createdAgoMs: 300 * DAY };

  it("does not apply to an old node that a scheduler has just started", async () => {
    const { result } = await Timeline.of([{ ...STOPPED, ...restarted, launchedAgoMs: 10 * MINUTE }]);
    expect(result.summary).toMatchObject({ total: 1, failing: 1 });
  });

  it("is counted, as are the nodes that are stopped or still booting", async () => {
    const { mails, result } = await Timeline.of([
      {},
      { launchedAgoMs: MINUTE },
      { ...restarted, ssm: "ConnectionLost" },
      { state: "stopped" },
    ]);
    expect(result.resting).toEqual({ starting: 2, stopped: 1 });
    expect(gist(mails[0])).toBe("ops: All clear: 1 node, 2 too new to check (summary)");
    expect(mails[0].text).toContain("**1** stopped");
  });

  it("reports no crash loop for a node that has just started at every daily run", async () => {
    const fleet = await Timeline.of([{}], { gapMs: DAY });
    const reported = await fleet.told(3, () => {
      Object.assign(fleet.nodes[0], restarted);
      fleet.nodes[0].agent.startedAgoMs = MINUTE;
      fleet.nodes[0].metrics.silentForMs = 14 * HOUR;
    });
    expect([reported, fleet.result.instances[0].agent.unverifiedBecause]).toEqual([[], "just-started"]);
  });
});

describe("lost coverage is reported once", () => {
  it("when the fleet falls out of includeTags, to its routes too", async () => {
    const tags = { Env: "prod", Team: "red" };
    const fleet = await Timeline.of(healthy(3, { tags }), {
      includeTags: { Env: "prod" },
      routes: [routeOf("red"), routeOf("blue")],
    });
    for (const node of fleet.nodes) node.tags = { Stage: "live" };
    expect((await fleet.told(3)).sort()).toEqual(
      ["ops", "red"].map((name) => `0 ${name}: UNKNOWN: some nodes are no longer covered, 0 nodes found`),
    );
    expect(fleet.mails.at(-1).text).toContain("now leave out 3 nodes");
  });

  it("but not when it scales to zero beside nodes that were always left out", async () => {
    const fleet = await Timeline.of([{}, {}, { tags: { Skip: "1" } }], { excludeTags: { Skip: "*" } });
    for (const node of fleet.nodes.slice(0, 2)) node.state = "terminated";
    expect(await fleet.told()).toEqual([]);
  });

  it.runIf(LONG)("when a policy closes a region whose nodes are stopped", async () => {
    const company = new Company([{ nodes: [{ region: "us-east-1", state: "stopped" }] }], TWO_REGIONS);
    await company.tick();
    company.members[0].forbiddenRegions = ["us-east-1"];
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(mails.map(gist)).toEqual([expect.stringContaining("no longer covered")]);
  });
});

describe("the result, the subject and the metrics agree with an open fault", () => {
  const last = (fleet, metric) => fleet.published(metric).at(-1).value;

  it("of an agent that keeps restarting, on demand too", async () => {
    const fleet = await Timeline.of([{}]);
    const restart = () => {
      fleet.nodes[0].metrics.silentForMs = 2 * HOUR;
      fleet.nodes[0].agent.startedAgoMs = 2 * MINUTE;
    };
    expect(await fleet.told(3, restart)).toEqual(["1 ops: FAILING: 1 of 1 node (1 new)"]);
    expect(fleet.mails[1].text).toContain("keeps restarting");
    expect([last(fleet, "InstancesFailing"), last(fleet, "AgentHealthy")]).toEqual([1, 0]);
    restart();
    expect((await fleet.run({ notify: false })).instances).toMatchObject([
      { status: "failing", agent: { cause: "silent" } },
    ]);
  });

  it("of a silent agent whose data cannot be read", async () => {
    const fleet = await Timeline.of([{ metrics: { silentForMs: 3 * HOUR } }]);
    fleet.fault = failing("denied", "cloudwatch:GetMetricData");
    await fleet.next();
    expect([fleet.result.summary.failing, last(fleet, "InstancesFailing")]).toEqual([1, 1]);
  });
});

describe("every incident that was reported also ends", () => {
  it("in a Spot group where each run sees a node shutting down", async () => {
    const fleet = await Timeline.of([{ ...WEB, ssm: "ConnectionLost" }, ...healthy(5, WEB)]);
    await fleet.next();
    fleet.nodes[0].ssm = "Online";
    const reported = await fleet.told(3, (run) => {
      if (run) fleet.nodes.at(-1).state = "terminated";
      fleet.launch(WEB);
      fleet.launch({ ...WEB, ssm: "ConnectionLost" });
    });
    expect(reported).toEqual([expect.stringMatching(/^1 .*\(1 resolved\)/)]);
  });

  it("in an account whose role is fixed, though it has not enabled the first region", async () => {
    const company = new Company([{ nodes: [{}], enabledRegions: ["us-east-1"], roles: {} }], TWO_REGIONS);
    await company.tick();
    company.members[0].roles = { AgentWatchdogMember: "read-only" };
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(mails).toMatchObject([{ text: expect.stringContaining("Fixed; it lasted") }]);
  });
});

it("a node that moves to another route gives that route an event, and the old one no reminder", async () => {
  const silent = { tags: { Team: "red" }, metrics: { silentForMs: 3 * HOUR } };
  const fleet = await Timeline.of([silent], {
    ...EVENTS,
    routes: ["red", "blue"].map(routeOf),
    reminderHours: 2,
  });
  Object.assign(fleet.nodes[0], {
    tags: { Team: "blue" },
    metrics: simulatedNode(0, { metrics: { names: [] } }).metrics,
  });
  fleet.nodes[0].agent.config = { profile: true };
  const reported = await fleet.told(3);
  expect(reported.filter((line) => !line.includes("ops"))).toEqual([
    "0 blue: FAILING: 1 of 1 node (1 new)",
    "2 blue: FAILING: 1 of 1 node (reminder)",
  ]);
  expect(fleet.details).toMatchObject([{ routes: ["red"] }, { change: "changed", routes: ["blue"] }]);
});

it("a route is not notified of another team's repair", async () => {
  const nodes = ["red", "blue"].map((Team) => ({ tags: { Team } }));
  const fleet = await Timeline.of(nodes, { routes: ["red", "blue"].map(routeOf), repair: { enabled: true } });
  fleet.nodes[0].agent.state = "stopped";
  expect((await fleet.next()).map(({ to }) => to[0]).sort()).toEqual(["ops@example.com", "red@example.com"]);
});
