import { expect, it } from "vitest";
import { idOf } from "../../support/builders.js";
import { World } from "../../support/world.js";

it("groups by a key that is written with AWS's prefix", async () => {
  const { instances } = await new World([{ tags: { Service: "pay" } }], { groupByTags: "tag:Service" }).run();
  expect(instances[0].group).toBe("Service=pay");
});

it("names a muted id that no node has", async () => {
  const world = new World([{}]);
  world.settings = { mutes: [{ instanceIds: [world.nodes[0].id, idOf(7)] }] };
  expect((await world.run()).filters.warnings).toEqual([`mutes[0].instanceIds ${idOf(7)} matches no node.`]);
});

it("repairs nothing when an exclusion tries to use negation", async () => {
  const settings = { excludeTags: { Environment: "!prod" }, repair: { enabled: true } };
  const world = new World([{ tags: { Environment: "pci" }, agent: { state: "stopped" } }], settings);
  const [mail] = await world.tick();
  expect([world.nodes[0].agent.state, mail.text]).toEqual([
    "stopped",
    expect.stringContaining("matches no node"),
  ]);
});
