import { expect, it } from "vitest";
import { createEntryPoint } from "../../functions/handler.js";
import { lambdaContext } from "../../simulator/account.js";
import { deployedEnvironment } from "../../simulator/deployment.js";
import { inProcess } from "../../simulator/in-process.js";
import { Timeline } from "../support/timeline.js";
import { stopSince } from "../support/watch.js";
import { World } from "../support/world.js";

const text = expect.any(String);
const stopped = { agent: { state: "stopped" } };

it('{"watch":"pass"} runs one poll and keeps its response, and both heartbeats name the stack', async () => {
  const world = new World([{}, {}]);
  const environment = deployedEnvironment({ watch: { enabled: true } }, "Ops");
  const invoke = (event) =>
    world.during(() =>
      createEntryPoint(environment, inProcess(world.simulator))(event, lambdaContext(115_000)),
    );
  await invoke({ source: "aws.events", id: "first" });
  world.now += 120_000;
  stopSince(world.nodes[0], 4);
  expect(await invoke({ watch: "pass" })).toMatchObject({ watched: 2, read: 2, suspects: 1 });

  const published = world
    .callsTo("cloudwatch:PutMetricData")
    .flatMap(({ input }) => input.MetricData.map((datum) => ({ Namespace: input.Namespace, ...datum })));
  for (const MetricName of ["Heartbeat", "WatchHeartbeat"])
    expect(published).toContainEqual(
      expect.objectContaining({
        Namespace: "AgentWatchdog",
        MetricName,
        Dimensions: [{ Name: "StackName", Value: "Ops" }],
        Unit: "Count",
        Value: 1,
      }),
    );
});

it("routes, chat, events, groupByTags and mutes keep their meaning", async () => {
  const shop = { ...stopped, tags: { App: "shop", Team: "red" } };
  const fleet = new Timeline([shop, shop, { ...stopped, tags: { Env: "test" } }], {
    slack: { secret: "slack" },
    teams: { secret: "teams" },
    events: {},
    groupByTags: ["App"],
    mutes: [{ tags: { Env: "test" }, checks: ["agent"] }],
    routes: [{ name: "red", tags: { Team: "red" }, to: "red@example.com" }],
  });
  const webhooks = ["slack", "teams"].map((kind) => fleet.account.addWebhook(kind, kind));
  const mails = await fleet.next();
  expect(mails.flatMap(({ to }) => to).sort()).toEqual(["ops@example.com", "red@example.com"]);
  expect(webhooks.map(({ messages }) => messages.length)).toEqual([1, 1]);
  expect(fleet.result.summary).toMatchObject({ failing: 2, skipped: 1 });
  expect([...fleet.account.objects.keys()]).toEqual(
    expect.arrayContaining(["reports/latest.html", "reports/latest.csv", "reports/routes/red/latest.md"]),
  );
  const entries = fleet.callsTo("events:PutEvents").flatMap(({ input }) => input.Entries);
  expect(entries).toMatchObject([{ Source: "agent-watchdog", DetailType: "Finding Opened" }]);
  expect(fleet.details).toMatchObject([
    {
      version: 1,
      id: text,
      eventId: text,
      change: "opened",
      checkedAt: "2027-03-01T08:00:00.000Z",
      report: text,
      summary: text,
      account: "123456789012",
      region: "eu-west-1",
      check: "agent",
      cause: "stopped",
      title: text,
      urgency: "outage",
      reason: text,
      since: "2027-03-01T08:00:00.000Z",
      nodeCount: 2,
      nodes: [{ instanceId: text }, { instanceId: text }],
      group: "App=shop",
      groupKind: "tag",
      groupSize: 2,
      routes: ["red"],
    },
  ]);
});
