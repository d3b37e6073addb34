// Random days of a fleet. A story is plain data, so one that fails can be pasted into a test. Times are minutes.
import fc from "fast-check";
import { MINUTE, SECOND } from "../../../../functions/time.js";
import { simulatedNode } from "../../../../simulator/node.js";
import { RunningFleet, Server } from "../../../support/running-fleet.js";
import { failing } from "../../../support/world.js";

/** Everything is over by `LAST_MINUTE`, and all that was open must have closed by the end. */
export const LAST_MINUTE = 200;
const POLLS_END = LAST_MINUTE + 24;
const END = 9 * 60 + 4;

const between = (min, max) => fc.integer({ min: min * 10, max: max * 10 }).map((tenths) => tenths / 10);
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const record = (fields) => fc.record(fields, { noNullPrototype: true });
const every = (minutes, { from, to }, work) =>
  Array.from({ length: Math.ceil((to - from) / minutes) }, (_, index) => [from + index * minutes, work]);
const set = (object, fields) => () => Object.assign(object, fields);

/** What can happen to one node: how often, for how long, and its steps. An outage may be reported, and the rest must not. */
export const EPISODES = {
  stop: { weight: 6, minutes: [8, 130], isOutage: true, steps: (s) => [s.stopAgent, s.startAgent] },
  silence: { weight: 2, minutes: [40, 130], isOutage: true, steps: (s) => [s.cutOff, s.reconnect] },
  death: { weight: 1, minutes: [40, 150], isOutage: true, steps: (s) => [s.goDown, s.boot] },
  hang: {
    weight: 1,
    minutes: [40, 150],
    isOutage: true,
    steps: (s) => [() => s.goDown({ isNoticed: false }), s.boot],
  },
  bootWithoutAgent: {
    weight: 2,
    minutes: [35, 90],
    isOutage: true,
    steps: (s) => [s.goDown, s.startAgent],
    during: (s, { from }) => [[from + 8, () => s.boot({ withAgent: false })]],
  },
  crashLoop: {
    weight: 1,
    minutes: [70, 150],
    isOutage: true,
    steps: (s) => [s.cutOff, s.reconnect],
    during: (s, episode) => every(3, episode, s.startAgent),
  },
  update: { weight: 3, minutes: [0.2, 1], steps: (s) => [s.stopAgent, s.startAgent] },
  gap: { weight: 1, minutes: [3, 20], steps: (s) => [s.cutOff, s.reconnect] },
  reboot: { weight: 2, minutes: [2, 20], steps: (s) => [s.goDown, s.boot] },
  unnoticedReboot: {
    weight: 2,
    minutes: [2, 20],
    steps: (s) => [() => s.goDown({ isNoticed: false }), s.boot],
  },
  night: { weight: 1, minutes: [20, 150], steps: (s) => [s.powerOff, s.boot] },
  // SSM Agent is busy, and the data arrives all the time. Only full runs can find that.
  busy: {
    weight: 1,
    minutes: [5, 150],
    steps: ({ node }) => [set(node, { commands: "hangs" }), set(node, { commands: "answers" })],
  },
  drift: {
    weight: 1,
    minutes: [5, 150],
    steps: ({ node }) => [set(node.clock, { offsetMs: 2000 }), set(node.clock, { offsetMs: 0 })],
  },
  otherTimeServer: {
    weight: 1,
    minutes: [5, 150],
    steps: ({ node }) => [set(node.clock, { source: "pool" }), set(node.clock, { source: "amazon" })],
  },
  wrongTime: {
    weight: 1,
    minutes: [5, 150],
    steps: ({ node }) => [
      set(node.clock, { serverAheadMs: -180_000 }),
      set(node.clock, { serverAheadMs: 0 }),
    ],
  },
  mutedStop: {
    weight: 1,
    minutes: [20, 90],
    steps: (s) => [set(s.node.tags, { "watchdog:mute": "agent" }), () => delete s.node.tags["watchdog:mute"]],
    during: (s, { from, to }) => [
      [from + 1, s.stopAgent],
      [to - 5, s.startAgent],
    ],
  },
};

const FAILURES = { mail: "ses:SendEmail", events: "events:PutEvents", saves: "s3:PutObject" };

const episode = weighted(
  ...Object.entries(EPISODES).map(([kind, { weight, minutes }]) => [
    weight,
    record({ kind: fc.constant(kind), after: between(8, 70), minutes: between(...minutes) }),
  ]),
);

/** One after the other, as far as they fit. */
function inOrder(episodes) {
  let end = 0;
  return episodes
    .map(({ kind, after, minutes }) => {
      const from = end + after;
      end = from + minutes;
      return { kind, from, to: end };
    })
    .filter(({ to }) => to <= LAST_MINUTE);
}

const node = record({
  group: fc.constantFrom("", "", "web"),
  answerSeconds: fc.constantFrom(0.2, 0.2, 5, 50, 100),
  isSelected: fc.constantFrom(true, true, true, true, false),
  episodes: fc.array(episode, { maxLength: 3, size: "max" }).map(inOrder),
  isReplaced: fc.constantFrom(false, false, false, true),
});

const period = (fields) => record({ from: between(3, 120), minutes: between(10, 80), ...fields });
const sometimes = (arbitrary) => weighted([2, fc.constant(null)], [1, arbitrary]);

export const stories = record({
  nodes: fc.array(node, { minLength: 2, maxLength: 5 }),
  repairs: fc.constantFrom(false, false, false, true),
  pollOffsetSeconds: fc.constantFrom(3, 8, 70, 115),
  delay: sometimes(period({ byMinutes: between(3, 8) })),
  failure: sometimes(period({ of: fc.constantFrom(...Object.keys(FAILURES)) })),
});

function stepsOfNode({ episodes, isReplaced }, server, fleet) {
  const replace = () => {
    server.terminate();
    const successor = simulatedNode(fleet.nodes.length);
    successor.tags = { ...server.node.tags, ...successor.tags };
    fleet.nodes.push(successor);
    fleet.servers.push(new Server(successor, Date.now()));
  };
  const steps = episodes.flatMap((one) => {
    const { steps, during } = EPISODES[one.kind];
    const [begin, end] = steps(server);
    return [[one.from, begin], ...(during?.(server, one) ?? []), [one.to, end]];
  });
  // It is replaced just as its last episode would have ended.
  if (isReplaced) steps.push([(episodes.at(-1)?.to ?? 30) + 0.01, replace]);
  return steps;
}

export async function play({ nodes, repairs, pollOffsetSeconds, delay, failure }, enabled) {
  const fleet = new RunningFleet(
    nodes.map(({ group, answerSeconds, isSelected }, index) => ({
      answerMs: answerSeconds * SECOND,
      tags: {
        Name: `node-${index}`,
        Watched: `${isSelected}`,
        ...(group && { "aws:autoscaling:groupName": group }),
      },
    })),
    {
      rules: [{ timeServers: ["169.254.169.123"] }],
      watch: { enabled, tags: { Watched: "true" } },
      repair: { enabled: repairs },
    },
  );
  fleet.pollOffsetMs = pollOffsetSeconds * SECOND;
  const lagBy = (minutes) => () => {
    for (const server of fleet.servers) {
      server.refresh();
      server.lagMs = minutes * MINUTE;
    }
  };
  const during = (one, begin, end) =>
    one
      ? [
          [one.from, begin],
          [one.from + one.minutes, end],
        ]
      : [];
  const fault = failing("denied", FAILURES[failure?.of]);
  await fleet.until(POLLS_END, [
    ...nodes.flatMap((one, index) => stepsOfNode(one, fleet.servers[index], fleet)),
    ...during(delay, lagBy(delay?.byMinutes), lagBy(0.75)),
    ...during(failure, set(fleet, { fault }), set(fleet, { fault: undefined })),
  ]);
  return fleet.until(END, {}, { polls: false });
}
