import { describe, expect, it } from "vitest";
import { MINUTE } from "../../../functions/time.js";
import { idOf } from "../../support/builders.js";
import { LONG, sample } from "../../support/long.js";
import { failing, healthy, World } from "../../support/world.js";

describe("commands", () => {
  it("takes five SSM calls for each 50 nodes, and a few to follow them", async () => {
    const world = new World(healthy(500));
    await world.run();
    const calls = (name) => world.callsTo(`ssm:${name}`).length;
    expect(["DescribeInstanceInformation", "SendCommand", "ListCommandInvocations"].map(calls)).toEqual([
      10, 20, 20,
    ]);
    expect(calls("ListCommands")).toBeLessThan(6);
  });

  it("cancels only what has not answered", async () => {
    const world = new World([{}, { commands: "hangs" }]);
    expect(await world.run()).toMatchObject({ complete: true, summary: { healthy: 1, unknown: 1 } });
    expect(world.callsTo("ssm:CancelCommand").map(({ input }) => input.InstanceIds)).toEqual([
      [world.nodes[1].id],
      [world.nodes[1].id],
    ]);
  });

  it("names a hung node even when the run is shorter than the answer timeout", async () => {
    const world = new World([{ commands: "hangs" }]);
    world.timeoutMs = MINUTE;
    expect(await world.run()).toMatchObject({
      complete: true,
      instances: [{ agent: { cause: "no-answer" } }],
    });
  });

  it("reports an error only for the node that a policy denies", async () => {
    const world = new World([...healthy(20), { commands: "denied" }]);
    expect(await world.run()).toMatchObject({ complete: true, summary: { healthy: 20, unknown: 1 } });
  });

  it.runIf(LONG)("stops splitting when every node is denied", async () => {
    const world = new World(healthy(1000), {}, { fault: failing("denied", "ssm:SendCommand") });
    expect(await world.run()).toMatchObject({ complete: false, summary: { unknown: 1000 } });
    expect(world.callsTo("ssm:SendCommand").length).toBeLessThan(500);
  });

  it("reads directly when ListCommands is denied", async () => {
    const world = new World([{ answerMs: 20_000 }], {}, { fault: failing("denied", "ssm:ListCommands") });
    expect(await world.run()).toMatchObject({ complete: true, summary: { healthy: 1 } });
  });
});

const READINGS = [true, false].flatMap((wavesWait) =>
  ["InProgress", "Delayed", "Pending"].map((unacknowledged) => ({ wavesWait, unacknowledged })),
);

describe.each(sample(READINGS, 6))(
  "where waves wait: $wavesWait, and a hung node is $unacknowledged",
  (reading) => {
    function batchWith(hung, more = {}) {
      const world = new World(
        healthy(50).map((_, place) => (hung.includes(place) ? { commands: "hangs" } : more)),
      );
      Object.assign(world.account.ssm, reading);
      return world;
    }
    async function expectOnlyHungBlamed(world) {
      const { complete, instances } = await world.run();
      const blamed = instances.filter(({ status }) => status !== "healthy");
      expect(Object.fromEntries(blamed.map(({ instanceId, agent }) => [instanceId, agent.cause]))).toEqual(
        Object.fromEntries(
          world.nodes.filter(({ commands }) => commands === "hangs").map(({ id }) => [id, "no-answer"]),
        ),
      );
      expect(complete).toBe(true);
    }

    it.each([[[0]], [[2]], [[20]], [[49]], [[0, 1, 2, 3]], [[0, 1, 5, 8, 9, 17, 30, 31, 44, 49]]])(
      "only the hung nodes %j give no answer",
      (hung) => expectOnlyHungBlamed(batchWith(hung)),
    );

    it("the order of delivery does not matter", () => {
      const world = batchWith([10, 48, 49]);
      world.account.ssm.deliversInOrder = false;
      return expectOnlyHungBlamed(world);
    });

    it("a slow node behind a hung one gets its whole time", () =>
      expectOnlyHungBlamed(batchWith([0], { answerMs: 110_000 })));

    it("a run of one minute names the hung node", () => {
      const world = batchWith([0]);
      world.timeoutMs = MINUTE;
      return expectOnlyHungBlamed(world);
    });

    it("one hung node costs few commands, and none is left open", async () => {
      const world = batchWith([0]);
      await world.run();
      const [scouts, sevens, alone] = [5, 7, reading.unacknowledged === "Pending" ? 7 : 0];
      expect(world.callsTo("ssm:SendCommand")).toHaveLength(
        2 + (reading.wavesWait ? scouts + sevens + alone : 0),
      );
      const idsIn = (operation) => world.callsTo(operation).flatMap(({ input }) => input.InstanceIds);
      const answers = (reading.wavesWait ? 1 : 2) * 49;
      expect(idsIn("ssm:SendCommand").length - idsIn("ssm:CancelCommand").length).toBe(answers);
    });

    it("a hung node does not delay the others when ManageAgent replaces the probe", async () => {
      const world = batchWith([0]);
      world.account.regionsWithoutProbe = ["eu-west-1"];
      const { instances } = await world.run();
      expect(instances.filter(({ agent }) => agent.cause)).toMatchObject([{ agent: { cause: "no-answer" } }]);
    });

    it.each([
      [9, 10, "no-answer"],
      [10, 10, "ssm-undelivered"],
      [50, 1, "ssm-undelivered"],
      [300, 10, "ssm-undelivered"],
    ])(
      "when none of %d nodes answers in a run of %d minutes, the cause is %s",
      async (size, minutes, cause) => {
        const world = new World(healthy(size, { commands: "hangs" }));
        Object.assign(world.account.ssm, reading);
        world.timeoutMs = minutes * MINUTE;
        const { instances, errors, summary } = await world.run({ notify: false });
        const causes = new Set(instances.flatMap(({ agent, clock }) => [agent.cause, clock.cause]));
        expect([[...causes], errors, summary.unknown]).toEqual([[cause], [], size]);
        if (size >= 50)
          expect(world.callsTo("ssm:SendCommand").length).toBeLessThan(5 * 2 * Math.ceil(size / 50));
      },
    );
  },
);

describe("output that is listed late", () => {
  it.each([
    ["a success", {}, 30_000, "running"],
    ["a failure", { agent: { state: "absent" } }, 2500, "not-installed"],
  ])("is awaited for %s", async (_, node, lagMs, state) => {
    const world = new World([node]);
    // Otherwise the probe would answer in place of ManageAgent.
    world.account.regionsWithoutProbe = ["eu-west-1"];
    world.account.outputLagMs = (step) => (step.endsWith("Windows") ? 0 : lagMs);
    expect((await world.run()).instances[0].agent.state).toBe(state);
  });

  it("is not awaited from the steps of another platform", async () => {
    const world = new World([{}]);
    world.account.outputLagMs = (step) => (step.endsWith("Windows") ? MINUTE : 0);
    await world.run();
    expect(world.callsTo("ssm:ListCommandInvocations")).toHaveLength(2);
  });
});

describe.each([true, false])("where SSM refuses unknown ids: %s", (refusesUnknownIds) => {
  it("a manual run checks the other nodes that it names", async () => {
    const world = new World([...healthy(5), { ssm: "absent" }]);
    Object.assign(world.account.ssm, { refusesUnknownIds });
    const { summary, errors } = await world.run({
      instanceIds: [idOf(7), ...world.nodes.map(({ id }) => id)],
    });
    expect(summary).toMatchObject({ total: 6, healthy: 5 });
    expect(errors).toMatchObject([{ message: expect.stringContaining(`1 node not found: ${idOf(7)}`) }]);
  });

  it.each([undefined, "server-error", "hang"])(
    "a backlog with a node that is gone does no harm (lookup fault: %s)",
    async (fault) => {
      const world = new World(healthy(60));
      Object.assign(world.account.ssm, { refusesUnknownIds });
      await world.tick();
      const waiting = world.nodes[59].id;
      const { history } = world;
      history.places["123456789012/eu-west-1"].backlog = [idOf(7), waiting];
      world.account.objects.set("history.json", Buffer.from(JSON.stringify(history)));
      world.simulator.calls.length = 0;
      world.fault = ({ operation, input }) =>
        operation === "ssm:DescribeInstanceInformation" && input.Filters ? fault : undefined;
      await world.tick();
      expect(world.result).toMatchObject({ complete: true, errors: [], summary: { healthy: 60 } });
      expect(world.callsTo("ssm:SendCommand")[0].input.InstanceIds.includes(waiting)).toBe(!fault);
    },
  );
});
