import { expect, it } from "vitest";
import { DAY, HOUR, MINUTE, SECOND } from "../../../functions/time.js";
import { asked, passes, start, stopSince, watched } from "../../support/watch.js";
import { healthy } from "../../support/world.js";

// The watch follows nodes that are stopped, repaired and reconfigured.

const watchedSeries = (fleet) => Object.values(Object.values(fleet.history.places)[0].watch.nodes);

function rename(node, minutesAgo) {
  const dimensions = { InstanceId: node.id, InstanceType: "m7i.large" };
  const endedAgoMs = minutesAgo * MINUTE;
  node.metrics.names = ["swap_used_percent"];
  node.metrics.others = [{ namespace: "CWAgent", name: "mem_used_percent", dimensions, endedAgoMs }];
  node.agent.startedAgoMs = endedAgoMs;
}

it.each([
  ["a poll", (fleet) => passes(fleet, 1)],
  ["a full run", (fleet) => fleet.told()],
])("%s switches to the new series of a fleet whose metrics were renamed", async (_, refresh) => {
  const fleet = await watched(healthy(12));
  for (const node of fleet.nodes) rename(node, 5);
  expect(await refresh(fleet)).toEqual([]);
  expect(watchedSeries(fleet).map(({ series }) => series[1])).toEqual(Array(12).fill("swap_used_percent"));
  expect(await passes(fleet, 3, (minute) => stopSince(fleet.nodes[0], minute))).toEqual(["4 1 new"]);
});

it("checks each node only once after the fleet's metric interval has grown", async () => {
  const fleet = await watched(healthy(12), { readOnly: true });
  const reported = await passes(fleet, 6, (minute) => {
    for (const { agent, metrics } of fleet.nodes) {
      Object.assign(agent, { intervalSeconds: 300, startedAgoMs: (4 + minute) * MINUTE });
      metrics.silentForMs = ((4 + minute) % 5) * MINUTE;
    }
  });
  expect([reported, asked(fleet).length]).toEqual([[], 12]);
});

it("finds the agent that stays stopped in a wave of restarts", async () => {
  const fleet = await watched(healthy(20));
  for (const { agent, metrics } of fleet.nodes)
    [agent.startedAgoMs, metrics.silentForMs] = [MINUTE, 4 * MINUTE];
  const reported = await passes(fleet, 2, (minute) => {
    if (minute) fleet.nodes.forEach(start);
    stopSince(fleet.nodes[1], 4 + minute);
  });
  expect(reported).toEqual(["2 1 new"]);
});

it("watches an instance as soon as it is started again", async () => {
  const fleet = await watched([{}, {}]);
  const [node] = fleet.nodes;
  node.state = "stopped";
  expect([await passes(fleet, 1), await fleet.told()]).toEqual([[], []]);
  fleet.now += 10 * HOUR;
  node.state = "running";
  expect(await passes(fleet, 3, (minute) => (minute ? stopSince(node, minute) : start(node)))).toEqual([
    "4 1 new",
  ]);
});

it("detects a CloudWatch delay at night, when most nodes are stopped", async () => {
  const fleet = await watched(healthy(8));
  for (const node of fleet.nodes.slice(3)) node.state = "stopped";
  await passes(fleet, 1);
  for (const { metrics } of fleet.nodes.slice(0, 3)) metrics.silentForMs = 6 * MINUTE;
  const reported = await passes(fleet, 2, (minute) => {
    fleet.nodes[0].agent.state = minute ? "running" : "stopped";
  });
  expect(reported).toEqual([]);
});

it("drops the series of an instance that has been stopped for a week", async () => {
  const fleet = await watched([{}, {}]);
  fleet.nodes[0].state = "stopped";
  const seriesAfter = async (days) => {
    fleet.now += days * DAY;
    await passes(fleet, 1);
    await fleet.next();
    return watchedSeries(fleet).length;
  };
  expect([await seriesAfter(0), await seriesAfter(6), await seriesAfter(1)]).toEqual([2, 2, 1]);
});

it("keeps a node whose series is back with a single sample", async () => {
  const fleet = await watched([{}]);
  const [node] = fleet.nodes;
  const before = watchedSeries(fleet);
  expect(await passes(fleet, 1, () => stopSince(node, 40))).toEqual(["0 1 new"]);
  start(node);
  const reported = await passes(fleet, 7, (minute) => {
    node.metrics.beganAgoMs = minute * MINUTE + 30 * SECOND;
  });
  expect([reported, watchedSeries(fleet)]).toEqual([["12 1 resolved"], before]);
});

it("keeps a node whose agent a full run has started", async () => {
  const fleet = await watched([{}], { repair: { enabled: true } });
  stopSince(fleet.nodes[0], 50);
  expect(await fleet.told()).toEqual([expect.stringContaining("1 repair")]);
  expect(watchedSeries(fleet)).toHaveLength(1);
});
