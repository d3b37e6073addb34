import { expect, it } from "vitest";
import { cli } from "../support/cli.js";
import { LONG } from "../support/long.js";
import { World } from "../support/world.js";

it.runIf(LONG).each([
  ["explain api-1", 1, /^api-1 .*: failing.*History .* since .* 6 hours ago/s],
  ["mute dc-backup --for 4h", 0, /set watchdog:mute = all until .*Muted 1 node/s],
  ["history --since 3d", 0, /Agent stopped: web-7 .*4 hours, .* fixed.*No run is recorded from/s],
])("demo %s runs the real command, and ignores the user's AWS settings", async (args, exitCode, shown) => {
  const world = new World([]);
  const { code, stdout, stderr } = await cli(world, `demo ${args}`, { AWS_PROFILE: "nowhere" });
  expect([code, world.simulator.calls]).toEqual([exitCode, []]);
  expect(stdout).toMatch(shown);
  expect(stderr).toContain("This fleet is simulated");
});
