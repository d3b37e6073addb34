import { describe, expect, it } from "vitest";
import { HOUR, MINUTE } from "../../../functions/time.js";
import { ssmAgentOf } from "../../../simulator/services/ssm-agent.js";
import { LONG } from "../../support/long.js";
import { failing, healthy, verdictOn, World } from "../../support/world.js";

const BUSY = { longCommands: 5 };
const HUNG = { commands: "hangs" };
const MANAGE_AGENT = "AmazonCloudWatch-ManageAgent";

const sentTo = (world, { id }) =>
  world
    .callsTo("ssm:SendCommand")
    .filter(({ input }) => input.InstanceIds.includes(id))
    .map(({ input }) => (input.DocumentName === MANAGE_AGENT ? "status" : "probe"));
const verdictOf = (world, { id }) => world.result.instances.find(({ instanceId }) => instanceId === id);

/** How many commands the first node gets in each run. */
async function commandsByRun(world, runs, everyMs = HOUR) {
  const counts = [];
  for (let run = 0; run < runs; run++) {
    const before = sentTo(world, world.nodes[0]).length;
    await world.tick();
    world.now += everyMs - HOUR;
    counts.push(sentTo(world, world.nodes[0]).length - before);
  }
  return counts;
}

describe("a node that starts no commands", () => {
  it.runIf(LONG)("gets only the probe, with backoff, and is checked again once it answers", async () => {
    const world = new World([BUSY, {}]);
    const [node] = world.nodes;
    expect(await commandsByRun(world, 8)).toEqual([2, 1, 1, 0, 1, 0, 0, 0]);
    expect(sentTo(world, node)).toEqual(["probe", "status", "probe", "probe", "probe"]);
    expect(verdictOf(world, node)).toMatchObject({ status: "unknown", agent: { cause: "no-answer" } });
    expect(world.mails.map(({ text }) => text.replace(/\s+/g, " ")).join()).toMatch(/workers.*busy/);

    node.longCommands = 0;
    expect(await commandsByRun(world, 1)).toEqual([1]);
    expect(verdictOf(world, node)).toMatchObject({ status: "healthy", agent: { delivery: "verified" } });
    expect(await commandsByRun(world, 1)).toEqual([2]);
  });

  it.runIf(LONG)("still accepts its user's commands after two hours of a fast schedule", async () => {
    const world = new World([BUSY]);
    expect((await commandsByRun(world, 12, 10 * MINUTE)).slice(0, 3)).toEqual([2, 1, 0]);
    expect(ssmAgentOf(world.nodes[0]).isListening).toBe(true);
  });

  it.each([
    ["two of a batch", [HUNG, HUNG, BUSY, ...healthy(17)]],
    ["a whole region", healthy(12, HUNG)],
  ])(
    "gets at most five commands in five runs, when SSM sends in waves and nothing can be cancelled: %s",
    async (_, nodes) => {
      const world = new World(nodes, {}, { fault: failing("denied", "ssm:CancelCommand") });
      Object.assign(world.account.ssm, { wavesWait: true, unacknowledged: "Pending" });
      const stuck = world.nodes.filter((node) => node.commands === "hangs" || node.longCommands);
      for (let run = 0; run < 5; run++) {
        await world.tick();
        expect(world.result.summary).toMatchObject({ unknown: stuck.length, failing: 0 });
      }
      expect(Math.max(...stuck.map((node) => sentTo(world, node).length))).toBeLessThanOrEqual(5);
    },
  );

  it.runIf(LONG)("gets a command at once when it is named, or has been started since", async () => {
    const world = new World([BUSY]);
    const [node] = world.nodes;
    await commandsByRun(world, 5);
    node.longCommands = 0;
    expect((await world.run()).summary.unknown).toBe(1);
    expect((await world.run({ instanceIds: [node.id] })).summary.healthy).toBe(1);
    node.launchedAgoMs = 30 * MINUTE;
    expect(await commandsByRun(world, 1)).toEqual([1]);
  });

  it("is checked with ManageAgent if the region lacks the probe", async () => {
    const world = new World([BUSY]);
    world.account.regionsWithoutProbe = ["eu-west-1"];
    await world.tick().catch(() => {});
    world.nodes[0].longCommands = 0;
    expect((await world.run()).instances[0].agent.state).toBe("running");
  });
});

it("tries a few nodes of a region that answered nothing, and all of them once one answers", async () => {
  const world = new World(healthy(30, HUNG));
  await world.tick();
  world.simulator.calls.length = 0;
  await commandsByRun(world, 2);
  expect(world.callsTo("ssm:SendCommand").flatMap(({ input }) => input.InstanceIds)).toHaveLength(6);
  expect(new Set(world.result.instances.map(({ agent }) => agent.cause))).toEqual(
    new Set(["ssm-undelivered"]),
  );
  for (const node of world.nodes.slice(1)) node.commands = "answers";
  await world.tick();
  expect(world.result.summary).toMatchObject({ healthy: 29, unknown: 1 });
  expect(verdictOf(world, world.nodes[0]).agent.cause).toBe("no-answer");
});

it("lets ManageAgent hold one worker at most when it hangs, and cannot be cancelled", async () => {
  const node = { stepMs: { ControlCloudWatchAgentLinux: HOUR } };
  const world = new World([node], {}, { fault: failing("denied", "ssm:CancelCommand") });
  expect(await commandsByRun(world, 7, 15 * MINUTE)).toEqual([2, 1, 1, 1, 1, 1, 2]);
  expect(world.result.summary.healthy).toBe(1);
});

it("uses the probe's first step when the second does not finish in time", async () => {
  const node = { agent: { state: "stopped" }, stepMs: { DeliveryShell: 150_000 } };
  expect(await verdictOn(node, { readOnly: true })).toMatchObject({
    agent: { state: "stopped" },
    clock: { state: "ok" },
  });
});
