import { describe, expect, it } from "vitest";
import { START, sent, sentEvents, windowsNode } from "./builders.js";
import { judgeDelivery } from "./judge.js";

// Wine has no event log, so a stand-in answers the probe's queries.

const event = (record, rest) => ({ record, level: 2, id: 7031, ageMinutes: 90, ...rest });
const retries = (name, amount = 3) =>
  `{{T-120}} E! [wineventlog] Unable to re-subscribe: EvtSubscribe(), name ${name}, err No.\n`.repeat(amount);
const refusal = (name) => `{{T-9000}} W! [wineventlog] EvtSubscribe(), name ${name}, err No.\n`;

/** Record 100 of the System log was sent three hours ago, and these follow it. */
function system(later, rest = {}) {
  return {
    events: ["System"],
    files: sentEvents("System", 100, 180),
    channels: { System: { events: [event(100, { ageMinutes: 180 }), ...later] } },
    ...rest,
  };
}

async function expectVerdict(node, verdict, before) {
  const entry = { ...windowsNode(node), before: before && { ...windowsNode(before), minutes: 20 } };
  const { agent, stdout } = await judgeDelivery(entry);
  expect(agent, stdout).toMatchObject(verdict);
}

const TWO = [event(101), event(102)];
const IDLE = { state: "running", logs: "idle" };
const UNVERIFIED = { state: "running", logs: "unverified" };
const STALLED = { state: "silent", cause: "silent-logs-stalled", output: "System" };
const UNSUBSCRIBED = { state: "silent", cause: "silent-logs-unsubscribed", output: "System" };

describe("two runs on the same node", () => {
  const withEntry = (entry) => ({ events: [{ event_name: "System", ...entry }] });
  const both = (rest) => [event(101, rest), event(102, rest)];
  // With two levels and the age, the agent's query has three terms more than ids.
  const withIds = (length) => withEntry({ event_ids: Array.from({ length }, (_, index) => 7031 + index) });
  const restarts = [23, 16, 9, 2].map((minutes) => START.replace("9000", minutes)).join("");
  const skip = "{{T-5}} I! [wineventlog] EvtOpenPublisherMetadata() publisher X, err No.\n";

  it.each([
    ["events wait", system(TWO), STALLED],
    ["none was ever sent", system(TWO, { files: {} }), STALLED],
    ["they have the ids asked for", system(TWO, withEntry({ event_ids: [6008, 7031] })), STALLED],
    ["the agent's query is as long as Windows allows", system(TWO, withIds(18)), STALLED],
    ["the agent's query is longer than that", system(TWO, withIds(19)), UNVERIFIED],
    ["they were forwarded from another log", system(both({ logName: "Application" })), UNVERIFIED],
    [
      "they were forwarded, and the newest event was not",
      system([...both({ logName: "Application" }), event(103, { level: 4 })]),
      UNVERIFIED,
    ],
    ["Windows spells the channel in another case", system(both({ logName: "SYSTEM" })), STALLED],
    ["a file is sent meanwhile", system(TWO, { follows: ["C:\\a.log"], files: sent("C:\\a.log") }), STALLED],
    [
      "it keeps dying",
      system(TWO, { log: restarts, startedMinutesAgo: 2 }),
      { cause: "silent-logs-restarting" },
    ],
    ["it has just started", system(TWO, { startedMinutesAgo: 2 }), UNVERIFIED],
    ["nothing is new", system([]), IDLE],
    ["they have another level", system(both({ level: 4 })), IDLE],
    ["they have another id", system(TWO, withEntry({ event_ids: [6008] })), IDLE],
    ["they are over two weeks old", system(both({ ageMinutes: 21000 })), IDLE],
    ["Windows cannot format their messages", system(both({ isUnworded: true })), IDLE],
    ["only one waits", system([event(101)]), UNVERIFIED],
    ["the agent skipped events", system(TWO, { log: START + skip }), UNVERIFIED],
    [
      "filters may drop them",
      system(TWO, withEntry({ filters: [{ type: "exclude", expression: "." }] })),
      UNVERIFIED,
    ],
    [
      "the log was cleared",
      system([], { channels: { System: { events: [event(1), event(2)] } } }),
      UNVERIFIED,
    ],
    [
      "the query is too slow",
      system([], { channels: { System: { events: TWO, isSlow: true } } }),
      UNVERIFIED,
    ],
  ])("%s", (_, node, verdict) => expectVerdict(node, verdict, node));
});

it("does not report a stall after only one run", () => expectVerdict(system(TWO), UNVERIFIED));

it("does not report a stall if the offset moved between the runs", () =>
  expectVerdict(system(TWO), UNVERIFIED, system(TWO, { files: sentEvents("System", 98, 160) })));

describe("what the agent's log says about a channel", () => {
  it.each([
    [
      "the agent gave up, and events are waiting",
      system([event(101)], { log: START + retries("System") }),
      UNSUBSCRIBED,
    ],
    [
      "the subscription was refused, but the channel exists now",
      system(TWO, { log: START + refusal("System"), files: {} }),
      UNSUBSCRIBED,
    ],
    [
      "the agent gave up before a restart",
      system([], { log: retries("System") + START, channels: undefined }),
      UNVERIFIED,
    ],
    [
      "subscribed at the third try",
      system([], { log: START + retries("System", 2), channels: undefined }),
      UNVERIFIED,
    ],
    [
      "the agent gave up, but has sent events since",
      system([], {
        log: START + retries("System"),
        files: sentEvents("System", 100, 60),
        channels: undefined,
      }),
      { state: "running" },
    ],
  ])("%s", (_, node, verdict) => expectVerdict(node, verdict));
});

describe("a channel that the node lacks", () => {
  const log = START + refusal("DNS Server") + retries("DNS Server");

  it("is normal if another channel is configured", () =>
    expectVerdict(system([], { events: ["DNS Server", "System"], log }), IDLE));
  it("is normal if a file is configured", () =>
    expectVerdict(
      { events: ["DNS Server"], follows: ["C:\\a.log"], files: sent("C:\\a.log"), log },
      { state: "running", logs: "shipping" },
    ));
  it("is a finding if it is the only source, even if the log no longer mentions it", () =>
    expectVerdict(system([], { events: ["Sytem"], log: "" }), {
      cause: "silent-logs-no-channel",
      output: "Sytem",
    }));
});
