import { expect, it } from "vitest";
import { World } from "../../support/world.js";

it("a mute with both instanceIds and tags applies only to the nodes that match both", async () => {
  const world = new World(
    ["test", "prod", "test"].map((Env) => ({ agent: { state: "stopped" }, tags: { Env } })),
  );
  const [both, idOnly, tagOnly] = world.nodes.map(({ id }) => id);
  world.settings = { mutes: [{ instanceIds: [both, idOnly], tags: { Env: "test" } }] };
  const { instances } = await world.run({ notify: false });
  expect(Object.fromEntries(instances.map(({ instanceId, status }) => [instanceId, status]))).toEqual({
    [both]: "skipped",
    [idOnly]: "failing",
    [tagOnly]: "failing",
  });
});
