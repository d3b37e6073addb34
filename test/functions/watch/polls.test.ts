import { describe, expect, it } from "vitest";
import { HOUR, MINUTE, SECOND, sleep } from "../../../functions/time.js";
import { sampleOf } from "../../../functions/watch/delay.js";
import { inTurn } from "../../../functions/watch/suspects.js";
import { LONG } from "../../support/long.js";
import { Company } from "../../support/organization.js";
import { gist, Timeline } from "../../support/timeline.js";
import { asked, PASS_MS, passes, start, startPass, stopSince, WATCH, watched } from "../../support/watch.js";
import { failing, healthy } from "../../support/world.js";

const EVENTS = { events: { enabled: true } };

const operations = (fleet) => fleet.simulator.calls.map(({ operation }) => operation);

it.runIf(LONG)(
  "on a healthy fleet reads one series per node, 500 per call, and writes only its heartbeat",
  async () => {
    const fleet = await watched(healthy(501), { readOnly: true });
    await passes(fleet, 1, () =>
      fleet.nodes.map(({ metrics }, index) =>
        Object.assign(metrics, { silentForMs: (index % 120) * SECOND }),
      ),
    );
    expect(operations(fleet)).toEqual([
      "s3:GetObject",
      "cloudwatch:GetMetricData",
      "cloudwatch:GetMetricData",
      "cloudwatch:PutMetricData",
    ]);
    expect(
      fleet.callsTo("cloudwatch:GetMetricData").map(({ input }) => input.MetricDataQueries.length),
    ).toEqual([500, 1]);
    expect(fleet.published("WatchHeartbeat")).toHaveLength(1);
  },
);

it("reports a stopped agent and its recovery to every destination, and the full runs repeat neither", async () => {
  const routes = [{ name: "all", slack: { secret: "chat" } }];
  const fleet = await watched([{}, {}], { ...EVENTS, routes }, ({ account }) =>
    account.addWebhook("slack", "chat"),
  );
  const [node] = fleet.nodes;
  const latest = fleet.account.objects.get("reports/latest.md");
  expect(await passes(fleet, 3, (minute) => stopSince(node, minute))).toEqual(["4 1 new"]);
  expect(fleet.mails.at(-1).subject).toContain("FAILING");
  expect(fleet.mails.at(-1).text).toMatch(/Agent stopped.*action=start/s);
  expect(new Set(asked(fleet))).toEqual(new Set([node.id]));
  expect(fleet.account.objects.get("reports/latest.md")).toBe(latest);
  stopSince(node, 6);
  expect(await fleet.told()).toEqual([]);

  start(node);
  expect(await passes(fleet, 9)).toEqual(["12 1 resolved"]);
  expect(await fleet.told()).toEqual([]);
  expect(fleet.details.map(({ change, cause }) => `${change} ${cause}`)).toEqual([
    "opened stopped",
    "closed stopped",
  ]);
  expect(fleet.account.webhooks[0].messages).toHaveLength(3);
});

it.runIf(LONG)("rechecks a known fault with backoff", async () => {
  const fleet = await watched([{ hybrid: true }], { readOnly: true });
  const minutes = [];
  await passes(fleet, 24, (minute) => {
    stopSince(fleet.nodes[0], minute + 4);
    if (asked(fleet).length > minutes.length) minutes.push(minute - 2);
  });
  expect(minutes).toEqual([0, 6, 12, 18, 28, 42]);
});

it.runIf(LONG)(
  "does not pile up commands on a node that does not answer, and checks it when its data is back",
  async () => {
    const fleet = await watched([{}]);
    const [node] = fleet.nodes;
    node.commands = "hangs";
    expect(await passes(fleet, 20, (minute) => stopSince(node, minute + 4))).toEqual(["30 1 new"]);
    expect(asked(fleet)).toHaveLength(4);
    node.commands = "answers";
    start(node);
    expect(await passes(fleet, 7)).toEqual(["12 1 resolved"]);
  },
);

it("sends a notification that waited for the cooldown, though the poll finds nothing", async () => {
  const fleet = await watched([{}, {}]);
  const reported = await passes(fleet, 6, (minute) => {
    stopSince(fleet.nodes[0], minute + 4);
    if (minute) stopSince(fleet.nodes[1], minute + 2);
  });
  expect(reported).toEqual(["0 1 new", "10 1 new"]);
  expect(fleet.mails.at(-1).subject).toContain("FAILING: 2 nodes");
  expect(fleet.mails.at(-1).text).not.toContain("No running node");
});

it("does not present the nodes that it checked as the whole group or fleet", async () => {
  const routes = [{ name: "all", slack: { secret: "chat" } }];
  const web = healthy(4, { tags: { "aws:autoscaling:groupName": "web" } });
  const fleet = await watched(web, { ...EVENTS, routes }, ({ account }) =>
    account.addWebhook("slack", "chat"),
  );
  await passes(fleet, 1, () => stopSince(fleet.nodes[0], 4));
  const { text } = fleet.mails.at(-1);
  expect(text).toContain("(Auto Scaling group): **1 node**");
  expect(fleet.details.map(({ nodeCount, groupSize }) => [nodeCount, groupSize])).toEqual([[1, undefined]]);
  expect(text).not.toMatch(/\*\*1\*\* failing|CSV/);
  expect(JSON.stringify(fleet.account.webhooks[0].messages.at(-1))).toContain(
    "(Auto Scaling group): 1 node,",
  );
});

describe("no message is sent", () => {
  it("for two reboots", async () => {
    const fleet = await watched([{}]);
    const [node] = fleet.nodes;
    const reported = await passes(fleet, 16, (minute) => {
      const since = minute % 16;
      node.ssm = since < 6 ? "ConnectionLost" : "Online";
      if (since === 6) node.bootedAgoMs = 20 * SECOND;
      if (since < 8) stopSince(node, since);
      else start(node);
    });
    expect(reported).toEqual([]);
  });

  it("for two reboots, after each of which the clock needs a few minutes", async () => {
    const fleet = await watched([{}]);
    const [node] = fleet.nodes;
    const reported = await passes(fleet, 9, (minute) => {
      const since = minute % 16;
      if (!since) node.bootedAgoMs = 30 * SECOND;
      node.metrics.silentForMs = since ? 0 : 5 * MINUTE;
      node.clock.source = since < 4 ? "lost" : "amazon";
    });
    expect(reported).toEqual([]);
  });

  it.each([
    ["terminated", 1],
    ["stopped", 30],
  ])("and no command, for nodes that are %s; %i series are then read", async (state, series) => {
    const fleet = await watched(healthy(30));
    for (const node of fleet.nodes.slice(1)) node.state = state;
    expect([await passes(fleet, 2), asked(fleet)]).toEqual([[], []]);
    expect(fleet.callsTo("cloudwatch:GetMetricData").at(-1).input.MetricDataQueries).toHaveLength(series);
  });

  it("for a reboot that takes 25 minutes", async () => {
    const fleet = await watched([{}]);
    const [node] = fleet.nodes;
    const reported = await passes(fleet, 16, (minute) => {
      node.ssm = minute < 25 ? "ConnectionLost" : "Online";
      if (minute < 25) stopSince(node, minute);
      else start(node);
    });
    expect(reported).toEqual([]);
  });

  it.each([4, 6])(
    "when CloudWatch is %i minutes late, and a full run happens during an agent update",
    async (minutes) => {
      const fleet = await watched(healthy(3));
      for (const { metrics } of fleet.nodes) metrics.silentForMs = minutes * MINUTE;
      fleet.nodes[0].agent.state = "stopped";
      expect(await fleet.told()).toEqual([]);
      fleet.nodes[0].agent.state = "running";
      expect(await passes(fleet, 2)).toEqual([]);
    },
  );

  it("for an update that stops the agent for a minute", async () => {
    const fleet = await watched([{}]);
    const reported = await passes(fleet, 3, (minute) =>
      minute === 2 ? stopSince(fleet.nodes[0], 2) : start(fleet.nodes[0]),
    );
    expect([reported, asked(fleet)]).toEqual([[], []]);
  });

  it("and no command, for an agent that sends every five minutes", async () => {
    const fleet = await watched([{ agent: { intervalSeconds: 300 } }]);
    const reported = await passes(fleet, 4, (minute) =>
      Object.assign(fleet.nodes[0].metrics, { silentForMs: minute * MINUTE }),
    );
    expect([reported, asked(fleet)]).toEqual([[], []]);
  });

  it("when CloudWatch is five minutes late, and only a sample of nodes is checked; a real stop is still found", async () => {
    const fleet = await watched(healthy(60));
    for (const { metrics } of fleet.nodes) metrics.silentForMs = 5 * MINUTE;
    expect(await passes(fleet, 5)).toEqual([]);
    expect(new Set(asked(fleet)).size).toBe(5);
    const unchecked = fleet.nodes.find(({ id }) => !asked(fleet).includes(id));
    expect(await passes(fleet, 6, (minute) => stopSince(unchecked, 5 + minute))).toEqual(["4 1 new"]);
  });

  it.each([
    [12, 0],
    [12, 6],
    [10, 0],
    [2, 0],
    [1, 6],
  ])(
    "when CloudWatch is late for %i nodes, and one is asked during an update at minute %i",
    async (size, at) => {
      const fleet = await watched(healthy(size));
      const [sampled] = sampleOf(fleet.nodes.map(({ id }) => id).sort());
      const updated = fleet.nodes.find(({ id }) => id === sampled);
      const reported = await passes(fleet, 5, (minute) => {
        for (const { metrics } of fleet.nodes) metrics.silentForMs = 6 * MINUTE;
        updated.agent.state = minute === at ? "stopped" : "running";
      });
      expect(asked(fleet)).toContain(updated.id);
      expect(reported).toEqual([]);
    },
  );
});

it("reports a stopped agent at the next poll, when its last data point arrives while the node is being checked", async () => {
  const fleet = await watched([{}]);
  const [node] = fleet.nodes;
  let silentMinutes = 2;
  fleet.simulator.conditions.fault = ({ operation }) => {
    if (operation === "ssm:SendCommand") stopSince(node, silentMinutes);
  };
  const reported = await passes(fleet, 2, (minute) => {
    silentMinutes = 2 + minute;
    stopSince(node, 4);
  });
  expect(reported).toEqual(["2 1 new"]);
});

it.each([2, 30])("reports all %i silent nodes at once when the sampled agents are stopped", async (size) => {
  const fleet = await watched(healthy(size));
  const reported = await passes(fleet, 1, () => fleet.nodes.map((node) => stopSince(node, 4)));
  expect(reported).toEqual([`0 ${size} new`]);
});

it("reports at the next poll a stopped agent that a full run left pending because CloudWatch was late", async () => {
  const fleet = await watched(healthy(3));
  for (const { metrics } of fleet.nodes) metrics.silentForMs = 6 * MINUTE;
  fleet.nodes[0].agent.state = "stopped";
  expect([await fleet.told(), await passes(fleet, 1)]).toEqual([[], ["0 1 new"]]);
});

it("reports a stopped agent at once, though another silent node turns out to be healthy", async () => {
  const fleet = await watched(healthy(5));
  fleet.nodes[1].metrics.silentForMs = 4 * MINUTE;
  expect(await passes(fleet, 1, () => stopSince(fleet.nodes[0], 4))).toEqual(["0 1 new"]);
});

it.each([
  "cloudwatch:GetMetricData",
  "ec2:DescribeInstances",
  "ssm:SendCommand",
  "ssm:ListCommandInvocations",
  "s3:GetObject",
  "s3:PutObject",
  "ses:SendEmail",
])("ends in time while %s hangs, and the next poll reports the fault", async (operation) => {
  const fleet = await watched([{}]);
  stopSince(fleet.nodes[0], 4);
  fleet.fault = failing("hang", operation);
  const tookMs = await fleet.during(async () => {
    await startPass(fleet).catch(() => undefined);
    return Date.now() - fleet.now;
  });
  expect(tookMs).toBeLessThan(PASS_MS - 5 * SECOND);
  fleet.now += PASS_MS;
  fleet.fault = undefined;
  await passes(fleet, 1);
  expect(fleet.mails.slice(1).map(gist)).toEqual([expect.stringContaining("(1 new)")]);
});

it.each(["cloudwatch:GetMetricData", "s3:GetObject"])(
  "sends no heartbeat while %s is denied",
  async (operation) => {
    const fleet = await watched([{}]);
    fleet.fault = failing("denied", operation);
    await passes(fleet, 1).catch(() => undefined);
    expect(fleet.published("WatchHeartbeat")).toEqual([]);
  },
);

it("sends no heartbeat while it cannot read most of its series", async () => {
  const fleet = await watched([{}, ...healthy(2, { region: "us-east-1" })], {
    regions: ["eu-west-1", "us-east-1"],
  });
  const beatsWithout = async (down) => {
    fleet.fault = ({ operation, region }) =>
      operation === "cloudwatch:GetMetricData" && region === down ? "denied" : undefined;
    await passes(fleet, 1);
    return fleet.published("WatchHeartbeat").length;
  };
  expect([await beatsWithout("us-east-1"), await beatsWithout("eu-west-1")]).toEqual([0, 1]);
});

it("reaches every account within three polls that each have time for half", () => {
  const accounts = Array.from({ length: 200 }, (_, index) => index);
  const reached = [0, 1, 2].flatMap((poll) => inTurn(accounts, 14_000_000 + poll).slice(0, 100));
  expect(new Set(reached).size).toBe(200);
});

it.each([-3, 0, 3, 20])("loses and repeats nothing when a full run starts %i s later", async (seconds) => {
  const fleet = await watched([{}, { commands: "hangs" }, {}], EVENTS);
  stopSince(fleet.nodes[0], 4);
  fleet.simulator.conditions.latencyMs = ({ operation }) => (operation === "ses:SendEmail" ? 6000 : 100);
  const after = (ms, work) => sleep(ms).then(work);
  await fleet.during(() =>
    Promise.all([
      after(3 * SECOND, () => startPass(fleet)),
      after((3 + seconds) * SECOND, () => fleet.start({ source: "aws.events", id: "full" })),
    ]),
  );
  fleet.now += HOUR;
  await fleet.next();
  expect(fleet.mails.slice(1).map(gist)).toEqual([expect.stringContaining("(1 new)")]);
  expect(fleet.details.filter(({ cause }) => cause === "stopped")).toHaveLength(1);
});

it("says in the summary how many nodes it covers, and why not the others", async () => {
  const { mails, result } = await watched(
    [
      {},
      { region: "us-east-1" },
      { agent: { state: "absent" } },
      { agent: { collects: ["logs"] }, metrics: { names: [] } },
      { agent: { intervalSeconds: 1200 } },
    ],
    { regions: ["eu-west-1", "us-east-1"] },
  );
  expect(result.watch.covered).toBe(2);
  expect(result.watch.uncovered.map(({ because }) => because).sort()).toEqual([
    "finding",
    "no-metrics",
    "slow",
  ]);
  expect(mails[0].text).toMatch(/The watch covers 2 nodes\. Left to the full runs: .*1 sending no metrics/);
});

it.runIf(LONG)("watches an organisation from one function, and notifies an OU's route", async () => {
  const ou = "ou-ab12-payments";
  const company = new Company(
    [{ name: "payments", ous: [ou], nodes: healthy(2, { region: "us-east-1" }) }, { nodes: [{}] }],
    {
      ...WATCH,
      regions: ["eu-west-1", "us-east-1"],
      routes: [{ name: "pay", ous: [ou], to: "pay@example.com" }],
    },
  );
  await company.tick();
  company.members[1].roles = {};
  stopSince(company.members[0].nodes[0], 4);
  const before = company.mails.length;
  expect(await passes(company, 2)).toEqual(["0 1 new", "0 1 new"]);
  expect(company.published("WatchHeartbeat")).toHaveLength(2);

  // This notification waits for the cooldown, and is sent by a poll that checks no node.
  const later = await passes(company, 4, (minute) => stopSince(company.members[0].nodes[1], 4 + minute));
  expect(later).toEqual(["6 1 new", "6 1 new"]);
  for (const { subject, text } of company.mails.slice(before)) {
    expect(text).toContain("in `payments`");
    expect(subject + text).not.toMatch(/\d accounts?|\| Account/);
  }
});

it("stores nothing, and refuses to poll, while it is off", async () => {
  const fleet = await Timeline.of([{}]);
  expect([fleet.result.watch, Object.values(fleet.history.places)[0].watch]).toEqual([undefined, undefined]);
  await expect(passes(fleet, 1)).rejects.toThrow("watch.enabled");
});
