import { describe, expect, it } from "vitest";
import { SECOND } from "../../../functions/time.js";
import { RunningFleet } from "../../support/running-fleet.js";
import { failing, healthy } from "../../support/world.js";

// Polls make the incidents and the messages that the full runs would make.

const WEB = { tags: { "aws:autoscaling:groupName": "web" } };
const opened = (fleet) => fleet.got.events.filter(({ change }) => change === "opened");
const failingFrom = (fleet, fault, operation) => () =>
  Object.assign(fleet, { fault: failing(fault, operation) });
const working = (fleet) => () => Object.assign(fleet, { fault: undefined });

describe.each([false, true])("with watch.enabled %s", (enabled) => {
  const watch = { enabled };

  it("16 agents whose data ends within a few minutes are one incident", async () => {
    const fleet = new RunningFleet(healthy(16), { watch });
    await fleet.until(
      62,
      fleet.servers.map((server, index) => [8 + index / 4, server.cutOff]),
    );
    expect(opened(fleet)).toMatchObject([{ cause: "silent-region" }]);
    expect(opened(fleet)[0].minute).toBeLessThan(enabled ? 58 : 61);
  });

  it("12 unreachable nodes of a zone are one incident, which names the zone", async () => {
    const fleet = new RunningFleet(healthy(14), { watch });
    await fleet.until(50, { 10: () => fleet.servers.slice(2).map((server) => server.goDown()) });
    await fleet.until(122, {}, { polls: false });
    expect(fleet.got.events).toMatchObject([
      { cause: "offline-zone", nodeCount: 12, reason: expect.stringContaining("eu-west-1a") },
    ]);
    expect(fleet.got.mail[1].text).toContain("eu-west-1a");
    expect(fleet.got.events[0].minute).toBeLessThan(enabled ? 10 + 35 : 121);
  });

  it("a group is resolved when one of its faulty nodes is terminated and the other is fixed", async () => {
    const fleet = new RunningFleet(healthy(4, WEB), { watch });
    const [one, other] = fleet.servers;
    await fleet.until(92, {
      10: () => [one.stopAgent(), other.stopAgent()],
      70: one.terminate,
      72: other.startAgent,
    });
    await fleet.until(182, {}, { polls: false });
    expect(fleet.mailed.at(-1)).toContain("resolved");
    expect(fleet.got.events.at(-1)).toMatchObject({ change: "closed", resolution: "fixed" });
  });

  it("the topic gets a reminder once while SES refuses", async () => {
    const fleet = new RunningFleet(healthy(2), { watch, reminderHours: 3 });
    const script = { 50: fleet.servers[0].stopAgent, 70: failingFrom(fleet, "denied", "ses:SendEmail") };
    await fleet.until(238, script, { polls: false });
    await fleet.until(250);
    await fleet.until(362, {}, { polls: false });
    expect(fleet.got.topic.map(({ minute }) => Math.floor(minute))).toEqual([240]);
  });
});

it("leaves 12 nodes that do not answer to the full run, which can see whether others do", async () => {
  const fleet = new RunningFleet(healthy(12));
  await fleet.until(122, { 5: () => fleet.servers.map((server) => server.goDown({ isNoticed: false })) });
  expect(opened(fleet)).toMatchObject([{ cause: "ssm-undelivered", nodeCount: 12 }]);
});

it("reports a repair once, though a poll starts while it is under way", async () => {
  const fleet = new RunningFleet(healthy(2), { repair: { enabled: true } });
  fleet.pollOffsetMs = 8 * SECOND;
  await fleet.until(84, { 20: fleet.servers[0].stopAgent });
  const repairs = fleet.got.mail.flatMap(({ text }) => text.match(/A start was about|It was started/) ?? []);
  expect(repairs).toEqual(["It was started"]);
});

it("reports a lasting stop that comes hours after two short ones", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [{ stopAgent, startAgent }] = fleet.servers;
  await fleet.until(130, { 4: stopAgent, 12: startAgent, 40: stopAgent, 48: startAgent });
  await fleet.until(280, {}, { polls: false });
  await fleet.until(296, { 288: stopAgent });
  expect(fleet.mailed.map((line) => line.replace(/^\d+ 1 /, ""))).toEqual([
    "new",
    "resolved",
    "new",
    "resolved",
    "new",
  ]);
});

it("reports an agent that stops every half hour only twice", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [{ stopAgent, startAgent }] = fleet.servers;
  await fleet.until(
    140,
    [4, 34, 64, 94, 124].flatMap((minute) => [
      [minute, stopAgent],
      [minute + 8, startAgent],
    ]),
  );
  expect(opened(fleet)).toHaveLength(2);
});

it("does not let the cooldown of a poll's mail hold the full run's", async () => {
  const fleet = new RunningFleet(healthy(2));
  const [one, other] = fleet.servers;
  await fleet.until(62, { 52: one.stopAgent, 58: () => Object.assign(other.node.clock, { source: "lost" }) });
  expect(fleet.mailed).toEqual(["57 1 new", "60 1 new"]);
});

describe("a failing destination", () => {
  it("is tried again with backoff, so that lost replies cause few copies", async () => {
    const fleet = new RunningFleet(healthy(2), { slack: { secret: "chat" } });
    const { messages } = fleet.account.addWebhook("slack", "chat");
    const loseReplies = ({ operation }) => (operation.startsWith("webhook") ? "drop-reply" : undefined);
    await fleet.until(58, {
      5: () => Object.assign(fleet, { fault: loseReplies }),
      10: fleet.servers[0].stopAgent,
    });
    // The summary, and then five tries of two posts each.
    expect(messages).toHaveLength(1 + 5 * 2);
  });

  it("is tried at once for a new fault, and gets the earlier one with it", async () => {
    const fleet = new RunningFleet(healthy(3));
    const [one, other] = fleet.servers;
    const script = { 2: failingFrom(fleet, "denied", "events:PutEvents"), 4: one.stopAgent };
    await fleet.until(48, { ...script, 41: working(fleet), 40: other.stopAgent });
    expect(opened(fleet).map(({ minute }) => Math.floor(minute))).toEqual([45, 45]);
  });
});

describe("a page that no event will close", () => {
  it("is named in the mail of a run that cannot save", async () => {
    const fleet = new RunningFleet(healthy(2), { watch: { enabled: false } });
    await fleet.until(62, {
      10: fleet.servers[0].stopAgent,
      59: failingFrom(fleet, "server-error", "s3:PutObject"),
    });
    expect(fleet.paged).toEqual(["opened stopped"]);
    expect(fleet.got.mail.at(-1).text).toMatch(/node-0.*close its page or ticket by hand|by hand.*node-0/s);
  });

  it("is mentioned when the history is set aside", async () => {
    const fleet = new RunningFleet(healthy(2), { watch: { enabled: false } });
    await fleet.until(62, { 30: () => fleet.account.objects.set("history.json", Buffer.from("{")) });
    expect(fleet.got.mail.at(-1).text).toContain("Close the others by hand");
  });
});
