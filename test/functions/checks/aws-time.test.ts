import { describe, expect, it } from "vitest";
import { DAY, MINUTE, SECOND } from "../../../functions/time.js";
import { Timeline } from "../../support/timeline.js";
import { START, World } from "../../support/world.js";

const wrongBy = (serverAheadMs, node = {}) => ({ ...node, clock: { ...node.clock, serverAheadMs } });
const resultOf = async (node, settings) =>
  (await new World([node], settings).run({ notify: false })).instances[0];

describe.each([
  ["chrony", {}],
  ["timesyncd", { clock: { service: "timesyncd" } }],
  ["ntpd", { clock: { service: "ntpd" } }],
  ["Windows Time", { platform: "Windows" }],
  ["macOS", { platform: "MacOS" }],
  ["a service that cannot be read", { clock: { service: "none" }, sections: { daemons: "ptp4l" } }],
])("with %s", (_, node) => {
  it.each([3 * MINUTE, -3 * MINUTE, DAY, -DAY])("a clock that is wrong by %i ms is drifting", async (ms) => {
    const { clock, agent } = await resultOf(wrongBy(ms, node));
    expect([clock.state, agent.cause]).toEqual(["drifting", undefined]);
    expect(clock.reason).toContain(ms > 0 ? "ahead of AWS's time" : "behind AWS's time");
    expect(clock.offsetMs).toBeLessThanOrEqual(Math.abs(ms));
    expect(clock.offsetMs).toBeGreaterThan(Math.abs(ms) - 10 * SECOND);
    expect(clock.boundMs).toBeGreaterThanOrEqual(Math.abs(ms));
  });

  it("a slow answer is no drift", async () => {
    expect((await resultOf({ ...node, answerMs: 100 * SECOND })).clock.state).not.toBe("drifting");
  });
});

it("gives both figures, and publishes a bound that covers the error", async () => {
  const world = new World([wrongBy(-DAY)]);
  const { instances } = await world.run();
  expect(instances[0].clock.reason).toBe(
    "The clock is at least 24 hours behind AWS's time. chrony reports an offset of 0.004 ms from 169.254.169.123.",
  );
  expect(world.published("ClockErrorBound")[0].value).toBeGreaterThanOrEqual(DAY);
});

it("keeps a limit that allows the error, and still raises the bound", async () => {
  const { clock } = await resultOf(wrongBy(30 * SECOND), { clock: { amazonTimeSyncMs: MINUTE } });
  expect(clock.state).toBe("ok");
  expect(clock.boundMs).toBeGreaterThanOrEqual(30 * SECOND);
});

it("adds the error to the reason of an unsynchronized clock", async () => {
  const { clock } = await resultOf(wrongBy(DAY, { clock: { source: "lost" } }));
  expect(clock).toMatchObject({ state: "unsynchronized", reason: expect.stringContaining("24 hours ahead") });
});

it.each([4 * MINUTE, -4 * MINUTE])("is not misled when its own clock is wrong by %i ms", async (ms) => {
  // SSM and the good node agree with each other, and not with the machine that runs the check.
  const world = new World([wrongBy(ms), wrongBy(0)]);
  const handle = world.simulator.handle.bind(world.simulator);
  world.simulator.handle = async (request) => {
    const reply = await handle(request);
    if (!request.headers["x-amz-target"]?.endsWith("SendCommand")) return reply;
    const body = JSON.parse(reply.body);
    body.Command.RequestedDateTime += ms / SECOND;
    return { ...reply, body: JSON.stringify(body) };
  };
  const { instances } = await world.run({ notify: false });
  const states = Object.fromEntries(instances.map(({ name, clock }) => [name, clock.state]));
  expect(states).toEqual({ "node-0": "ok", "node-1": "drifting" });
});

it.each(["Linux", "MacOS"])("reports a wrong clock on %s once, and its end", async (platform) => {
  const fleet = await Timeline.of([{ platform }], { events: { enabled: true } });
  await fleet.told(6, (run) => Object.assign(fleet.nodes[0].clock, { serverAheadMs: run < 3 ? DAY : 0 }));
  expect(fleet.details.map(({ change, cause }) => `${change} ${cause}`)).toEqual([
    "opened drifting",
    "closed drifting",
  ]);
});

it("finds a clock that was reset to 1970", async () => {
  const { clock } = await resultOf(wrongBy(DAY - START));
  expect(clock).toMatchObject({ state: "drifting", reason: expect.stringContaining("days behind") });
});

it("does not take slow answers for the end of an error", async () => {
  const fleet = await Timeline.of([{}], { events: { enabled: true } });
  const [node] = fleet.nodes;
  node.clock.serverAheadMs = -20 * SECOND;
  await fleet.told(5, (run) => Object.assign(node, { answerMs: (run % 4 ? 30 : 1) * SECOND }));
  expect(fleet.details.map(({ change }) => change)).toEqual(["opened"]);
  node.clock.serverAheadMs = 0;
  await fleet.told(2);
  expect(fleet.details.map(({ change }) => change)).toEqual(["opened", "closed"]);
});
