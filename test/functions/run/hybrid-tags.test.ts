import { expect, it } from "vitest";
import { HOUR } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { failing, healthy, World } from "../../support/world.js";

const SKIPPED = { hybrid: true, tags: { Skip: "1" } };
const SETTINGS = { excludeTags: { Skip: "*" }, readOnly: true };
const fleetEndingIn = (last, size = 25) => [...healthy(size, { hybrid: true }), last];
const singleReads = (world) => world.callsTo("ssm:ListTagsForResource").length;

it("lists the tags of many hybrid nodes 100 at a time, and treats an absent node as untagged", async () => {
  const world = new World([...fleetEndingIn(SKIPPED, 110), { hybrid: true, tags: {} }], SETTINGS);
  expect(await world.run({ notify: false })).toMatchObject({
    errors: [],
    summary: { total: 111, healthy: 111 },
  });
  expect([singleReads(world), world.callsTo("tag:GetResources").length]).toEqual([20, 2]);
});

it("reads a few nodes one by one", async () => {
  const world = new World(fleetEndingIn(SKIPPED, 3), SETTINGS);
  await world.run({ notify: false });
  expect([singleReads(world), world.callsTo("tag:GetResources")]).toEqual([4, []]);
});

it.each([
  ["is denied", (world) => Object.assign(world, { fault: failing("denied", "tag:GetResources") })],
  ["hangs", (world) => Object.assign(world, { fault: failing("hang", "tag:GetResources") })],
  ["knows no hybrid node", ({ nodes }) => nodes.map((node) => Object.assign(node, { listedTags: {} }))],
  [
    "is empty, and so agrees with a sample that has no tags",
    ({ nodes }) => nodes.map((node, at) => Object.assign(node, { listedTags: {} }, at < 25 && { tags: {} })),
  ],
  [
    "lags behind a new node",
    ({ nodes }) => Object.assign(nodes.at(-1), { listedTags: {}, launchedAgoMs: HOUR }),
  ],
])("leaves an excluded node alone when the listing %s", async (_, spoil) => {
  const world = new World(fleetEndingIn(SKIPPED), SETTINGS);
  spoil(world);
  expect(await world.run({ notify: false })).toMatchObject({
    errors: [],
    summary: { total: 25, healthy: 25 },
  });
});

it.runIf(LONG)("trusts an empty listing once 500 nodes have had no tags", async () => {
  const world = new World(healthy(530, { hybrid: true, tags: {}, ssm: "ConnectionLost" }), SETTINGS);
  expect(await world.run({ notify: false })).toMatchObject({ errors: [], summary: { total: 530 } });
  expect(singleReads(world)).toBeLessThan(510);
});

it("repairs no node whose mute the listing does not show yet", async () => {
  const stopped = { hybrid: true, agent: { state: "stopped" } };
  const muted = { ...stopped, tags: { "watchdog:mute": "true" }, listedTags: {} };
  const world = new World([...fleetEndingIn(muted), stopped], { repair: { enabled: true } });
  await world.tick();
  expect(world.nodes.slice(-2).map(({ agent }) => agent.state)).toEqual(["stopped", "running"]);
});
