import { describe, expect, it } from "vitest";
import { MINUTE, SECOND } from "../../../functions/time.js";
import { RunningFleet } from "../../support/running-fleet.js";
import { failing, healthy } from "../../support/world.js";

// The watch chooses when a node is checked. The check and its limits are those of a full run.

const firstEvent = (fleet, cause) => fleet.got.events.find((event) => event.cause === cause);

describe("a node that answers after the poll has ended", () => {
  it.each([50, 110])(
    "in %i s has its stop reported by the next poll, with no second command",
    async (seconds) => {
      const fleet = new RunningFleet([{ answerMs: seconds * SECOND }, {}]);
      const [slow] = fleet.servers;
      await fleet.until(28, { 20: slow.stopAgent });
      expect(fleet.paged).toEqual(["opened stopped"]);
      expect(firstEvent(fleet, "stopped").minute).toBeLessThan(20 + 8);
      expect(fleet.commandsTo(slow)).toBe(2);
    },
  );

  it("is not reported for a short gap in its data", async () => {
    const fleet = new RunningFleet([{ answerMs: 50 * SECOND }, {}]);
    const [slow] = fleet.servers;
    await fleet.until(64, { 20: slow.cutOff, 26: slow.reconnect });
    expect([fleet.paged, fleet.history.findings]).toEqual([[], []]);
  });
});

it("does not wait for a hung node to report another's stop", async () => {
  const fleet = new RunningFleet(healthy(8));
  const [hung, stopped] = fleet.servers;
  await fleet.until(18, { 10: () => [hung.goDown({ isNoticed: false }), stopped.stopAgent()] });
  expect(fleet.paged).toEqual(["opened stopped"]);
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(10 + 6);
});

describe("after a full run has met an agent update", () => {
  const updated = async () => {
    const fleet = new RunningFleet(healthy(2));
    const [server] = fleet.servers;
    await fleet.until(58, {}, { polls: false });
    await fleet.until(70, { 59.6: server.stopAgent, 60.5: server.startAgent });
    await fleet.until(98, {}, { polls: false });
    return [fleet, server];
  };

  it("a reboot 40 minutes later is not reported", async () => {
    const [fleet, server] = await updated();
    await fleet.until(122, { 100: server.goDown, 106: server.boot });
    expect(fleet.mailed).toEqual([]);
  });

  it("a later stop is dated by itself", async () => {
    const [fleet, server] = await updated();
    await fleet.until(106, { 100: server.stopAgent });
    expect(firstEvent(fleet, "stopped").since).toMatch(/T09:4[1-5]/);
  });
});

it("reports within 17 minutes an agent that does not start with an instance that was off for hours", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  await fleet.until(20, { 10: server.powerOff });
  await fleet.until(240, {}, { polls: false });
  await fleet.until(270, { 250: () => server.boot({ withAgent: false }) });
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(250 + 17);
  expect(fleet.commandsTo(server, 1, 250)).toBe(0);
});

it("reports an agent that does not start after a reboot that SSM did not notice, and nothing else", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  await fleet.until(46, {
    10: () => server.goDown({ isNoticed: false }),
    23: () => server.boot({ withAgent: false }),
  });
  expect(fleet.paged).toEqual(["opened stopped"]);
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(23 + 17);
});

it("finds a stop after a reboot during which a poll got no answer", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  await fleet.until(54, {
    4: () => server.goDown({ isNoticed: false }),
    10: server.boot,
    45: server.stopAgent,
  });
  expect(fleet.paged).toEqual(["opened stopped"]);
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(45 + 6);
});

it("does not take an update for a stop on a node whose data had ended for another reason", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  // The second check comes at minute 21.
  await fleet.until(34, {
    10: server.cutOff,
    20.8: server.stopAgent,
    21.8: server.startAgent,
    26: server.reconnect,
  });
  expect([fleet.commandsTo(server, 20.8, 21.8) > 0, fleet.paged]).toEqual([true, []]);
});

it("does not take a slow node's update for a stop just as CloudWatch falls behind", async () => {
  const fleet = new RunningFleet([0.2, 50, 100, 5].map((seconds) => ({ answerMs: seconds * SECOND })));
  fleet.pollOffsetMs = 115 * SECOND;
  const [first, updated, , last] = fleet.servers;
  await fleet.until(50, {
    29.4: last.cutOff,
    29.9: first.cutOff,
    34.3: () =>
      fleet.servers.map((server) => [server.refresh(), Object.assign(server, { lagMs: 4.3 * MINUTE })]),
    37.9: updated.stopAgent,
    38.4: updated.startAgent,
    39.5: last.reconnect,
  });
  expect(fleet.paged).toEqual([]);
});

it("does not read a poll's old answer once a full run has checked the node", async () => {
  const fleet = new RunningFleet([{ answerMs: 50 * SECOND }, {}]);
  const [slow] = fleet.servers;
  await fleet.until(56, { 50: slow.stopAgent });
  const [{ watch }] = Object.values(fleet.history.places);
  expect(watch.suspects[slow.node.id].commands).toBeDefined();
  await fleet.until(62, {}, { polls: false });
  await fleet.until(64);
  expect(fleet.commandsTo(slow, 62)).toBeGreaterThan(0);
});

it("leaves clocks to the full runs", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  await fleet.until(20, {
    10: () => [server.stopAgent(), Object.assign(server.node.clock, { source: "lost" })],
  });
  expect(fleet.paged).toEqual(["opened stopped"]);
  await fleet.until(62, {}, { polls: false });
  expect(fleet.paged).toEqual(["opened stopped", "opened unsynchronized"]);
});

it("sends no commands while CloudWatch stays late, and still finds a stop", async () => {
  const fleet = new RunningFleet(healthy(20));
  const delay = () => fleet.servers.map((server) => Object.assign(server, { lagMs: 5 * MINUTE }));
  await fleet.until(58, { 5: delay, 45: fleet.servers[7].stopAgent });
  expect(fleet.paged).toEqual(["opened stopped"]);
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(45 + 5 + 6.5);
  const asked = (from, to) => fleet.servers.filter((server) => fleet.commandsTo(server, from, to)).length;
  expect([asked(1, 15), asked(15, 45)]).toEqual([5, 0]);
});

it("reports a crash loop within an hour", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  const restarts = Array.from({ length: 30 }, (_, index) => [10.5 + 2 * index, server.startAgent]);
  await fleet.until(72, [[10, server.cutOff], ...restarts]);
  expect(fleet.got.events).toMatchObject([{ reason: expect.stringContaining("keeps restarting") }]);
  expect(fleet.got.events[0].minute).toBeLessThan(10 + 60);
});

it("does not resolve a stop while the started agent sends nothing", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [server] = fleet.servers;
  await fleet.until(52, { 10: server.stopAgent, 16: () => [server.cutOff(), server.startAgent()] });
  expect(fleet.paged).toEqual(["opened stopped", "changed silent"]);
});

it("reports a stop soon after the node's mute tag is removed, and sends it nothing before", async () => {
  const fleet = new RunningFleet([{ tags: { "watchdog:mute": "agent" } }, {}]);
  const [server] = fleet.servers;
  await fleet.until(50, { 5: server.stopAgent, 42: () => Object.assign(server.node, { tags: {} }) });
  expect(fleet.commandsTo(server, 1, 42)).toBe(0);
  expect(firstEvent(fleet, "stopped").minute).toBeLessThan(42 + 6);
});

describe("a hung node", () => {
  it("gets at most five commands in its first hour, and is reported within 40 minutes", async () => {
    const fleet = new RunningFleet(healthy(2));
    const [server] = fleet.servers;
    await fleet.until(110, { 10: () => server.goDown({ isNoticed: false }) });
    expect(fleet.commandsTo(server)).toBe(5);
    expect(firstEvent(fleet, "no-answer").minute).toBeLessThan(10 + 40);
  });

  it("is reported within 40 minutes also when a full run comes between its polls", async () => {
    const fleet = new RunningFleet(healthy(2));
    fleet.pollOffsetMs = 8 * SECOND;
    await fleet.until(82, { 40.7: () => fleet.servers[0].goDown({ isNoticed: false }) });
    expect(fleet.paged).toEqual(["opened no-answer"]);
  });

  it("is reported by a poll when CloudWatch is delayed, and its last samples arrive after it hung", async () => {
    const fleet = new RunningFleet(healthy(3));
    fleet.pollOffsetMs = 3 * SECOND;
    await fleet.until(110, {
      49.9: () => fleet.servers.map((server) => Object.assign(server, { lagMs: 6.3 * MINUTE })),
      58: () => fleet.servers[0].goDown({ isNoticed: false }),
    });
    expect(fleet.paged).toEqual(["opened no-answer"]);
  });

  it("is asked by the same full runs as without the watch", async () => {
    const hoursAsked = async (enabled) => {
      const fleet = new RunningFleet(healthy(2), { watch: { enabled } });
      const [server] = fleet.servers;
      await fleet.until(58, { 10: () => server.goDown({ isNoticed: false }) });
      await fleet.until(364, {}, { polls: false });
      return [1, 2, 3, 4, 5, 6].filter((hour) => fleet.commandsTo(server, 60 * hour, 60 * hour + 1));
    };
    expect(await hoursAsked(true)).toEqual(await hoursAsked(false));
  });

  it("whose data arrives is left to the full runs", async () => {
    const fleet = new RunningFleet(healthy(2));
    const [server] = fleet.servers;
    await fleet.until(110, { 55: () => Object.assign(server.node, { commands: "hangs" }) });
    expect([fleet.commandsTo(server, 63), fleet.paged]).toEqual([0, []]);
  });

  it.each([
    ["denied", "ssm:ListCommandInvocations"],
    ["server-error", "ssm:ListCommandInvocations"],
    ["drop-reply", "ssm:SendCommand"],
  ])("is left alone after half an hour though the polls meet %s in %s", async (fault, operation) => {
    const fleet = new RunningFleet(healthy(2));
    const [server] = fleet.servers;
    await fleet.until(118, {
      8: () => Object.assign(fleet, { fault: failing(fault, operation) }),
      10: () => server.goDown({ isNoticed: false }),
    });
    const polls = new Set(fleet.got.commands.map(({ minute }) => Math.floor((minute - 1) / 2)));
    // Two of these are full runs.
    expect(polls.size).toBeLessThanOrEqual(2 + 4);
    expect([fleet.commandsTo(server, 50, 60), fleet.commandsTo(server, 63)]).toEqual([0, 0]);
  });

  it("gets no command from a poll that cannot save", async () => {
    const fleet = new RunningFleet(healthy(2));
    const [server] = fleet.servers;
    await fleet.until(30, {
      5: () => Object.assign(fleet, { fault: failing("denied", "s3:PutObject") }),
      10: () => server.goDown({ isNoticed: false }),
    });
    expect(fleet.commandsTo(server)).toBe(0);
    expect(fleet.errors[0].message).toContain("s3:PutObject");
  });
});
