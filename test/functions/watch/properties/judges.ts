// What docs/watch.md promises, judged from what happened to the nodes and from what the destinations received.
import assert from "node:assert/strict";
import { MINUTE } from "../../../../functions/time.js";
import { START } from "../../../support/world.js";
import { EPISODES } from "./stories.js";

/** A full run that waits for another's lock, or for a busy node, sends this much later. */
const RUN_MINUTES = 2.5;

const CLOCK_CAUSES = { drift: "drifting", wrongTime: "drifting", otherTimeServer: "wrong-time-server" };

const overlaps = (period, from, to) => period && period.from <= to && period.from + period.minutes >= from;
const indexOf = (fleet, id) => fleet.nodes.findIndex((node) => node.id === id);
const isReport = ({ change }) => change !== "closed";
const names = (event, id) => event.nodes?.some(({ instanceId }) => instanceId === id);

/** The latest episode that had begun by then. */
const episodeAt = (story, index, minute) =>
  story.nodes[index]?.episodes.findLast(({ from }) => from <= minute);

/** The pages that are open at that minute, each as its latest event. */
function openAt(fleet, minute) {
  const pages = new Map(
    fleet.got.events.filter((event) => event.minute <= minute).map((event) => [event.id, event]),
  );
  return [...pages.values()].filter(isReport);
}

/** The reports of a node from `from` on, and those that were still open then. */
function reportsOf(fleet, id, from, to) {
  const later = fleet.got.events.filter(
    (event) => isReport(event) && event.minute > from && event.minute <= to,
  );
  return [...openAt(fleet, from), ...later].filter((event) => names(event, id));
}

/** Two hourly runs can meet two separate reboots or updates, and take them for one fault. Polls see the time between. */
function isCoincidence({ urgency, cause, reason, minute }, episode) {
  const needsTwoRuns = urgency === "unchecked" || reason.includes("keeps restarting");
  return (
    (needsTwoRuns && episode.from > minute - 58) || (cause === "stopped" && !EPISODES[episode.kind].isOutage)
  );
}

export function nothingIsLater({ story, off, on }) {
  for (const event of off.got.events.filter(isReport))
    for (const { instanceId, name } of event.nodes) {
      const index = indexOf(off, instanceId);
      const episode = episodeAt(story, index, event.minute - (event.minute % 60) + 2);
      if (!episode || isCoincidence(event, episode)) continue;
      const by = event.minute + RUN_MINUTES;
      const firstSeen = (Date.parse(event.since) - START) / MINUTE;
      const { from } = episodeAt(story, index, firstSeen + 2) ?? episode;
      const same = reportsOf(on, instanceId, from, by).filter(({ cause }) => cause === event.cause);
      assert(
        same.length,
        `${name}: ${event.cause} was paged at ${event.minute} without the watch, and not by then with it`,
      );
      assert(
        same.some(({ group }) => group === event.group),
        `${name} is grouped differently`,
      );

      const mentions = ({ text }) =>
        (text.includes(name) || text.includes(instanceId)) && text.includes(event.title);
      const mail = off.got.mail.find((one) => Math.abs(one.minute - event.minute) < 1 && mentions(one));
      if (mail)
        assert(
          on.got.mail.some((one) => one.minute <= by && mentions(one)),
          `${name} was mailed later`,
        );
    }
}

export function onlyOutagesAreAdded({ story, off, on }) {
  const reported = new Set();
  for (const event of on.got.events.filter(isReport))
    for (const { instanceId, name } of event.nodes) {
      const key = `${event.id} ${instanceId}`;
      if (event.change === "changed" && reported.has(key)) continue;
      reported.add(key);
      // A destination that was failing gets what it has missed.
      const since = story.failure ? Math.min(story.failure.from, event.minute) - 8 : event.minute - 8;
      // Only a full run finds a clock's fault, but a poll may be the first to deliver it.
      const isFault = (kind) =>
        EPISODES[kind].isOutage || (story.failure && CLOCK_CAUSES[kind] === event.cause);
      const wasOutage = story.nodes[indexOf(on, instanceId)]?.episodes.some(
        ({ kind, from, to }) => isFault(kind) && from <= event.minute && to >= since,
      );
      const isPagedAnyway = reportsOf(off, instanceId, since, event.minute + RUN_MINUTES).length > 0;
      assert(wasOutage || isPagedAnyway, `${name}: ${event.cause} at ${event.minute} is a false alarm`);
    }
}

/** The manual's times, from the start of an episode. Undefined where it promises none. */
function minutesToReport(story, node, { kind, from }) {
  const { delay, failure } = story;
  const minutes = { stop: 6, silence: 36, death: 35, hang: 40, bootWithoutAgent: 8 + 17, crashLoop: 60 }[
    kind
  ];
  const earlier = node.episodes.filter(({ to }) => to < from);
  if (!minutes || !node.isSelected) return undefined;
  if (failure?.of !== "mail" && overlaps(failure, from - 32, from + minutes + 12)) return undefined;
  // The node is still in the backoff of an earlier hang.
  if (earlier.some((one) => ["hang", "busy"].includes(one.kind))) return undefined;
  const isTogether = story.nodes.some(
    (other) => other !== node && other.episodes.some((one) => Math.abs(one.from - from) < 8),
  );
  const isDelayed = overlaps(delay, from - 10, from + minutes);
  return (
    minutes + (node.answerSeconds > 30 ? 2 : 0) + (isTogether ? 2 : 0) + (isDelayed ? delay.byMinutes + 6 : 0)
  );
}

export function outagesAreReportedInTime({ story, on }) {
  for (const [index, node] of story.nodes.entries())
    for (const episode of node.episodes) {
      const minutes = minutesToReport(story, node, episode);
      const by = episode.from + minutes;
      const isRepaired = story.repairs && Math.floor(episode.from / 60) < Math.floor((by + 2) / 60);
      if (!minutes || episode.to < by || isRepaired) continue;
      const { id } = on.nodes[index];
      assert(
        reportsOf(on, id, episode.from, by).length,
        `node-${index}: ${episode.kind} at ${episode.from} was not paged by ${by}`,
      );
    }
}

export function nothingIsReportedTwice({ story, on }) {
  if (story.failure?.of === "saves") return;
  const open = new Set();
  for (const { id, change, minute } of on.got.events) {
    if (change === "opened") assert(!open.has(id), `A page was opened twice, at ${minute}`);
    else
      assert(
        open.has(id) || story.failure?.of === "events",
        `A page that was not open changed, at ${minute}`,
      );
    if (change === "closed") open.delete(id);
    else open.add(id);
  }
  const mailedAsNew = on.got.mail.reduce(
    (sum, { subject }) => sum + Number(/(\d+) new/.exec(subject)?.[1] ?? 0),
    0,
  );
  const paged = on.got.events.filter(isReport).reduce((sum, { nodeCount }) => sum + nodeCount, 0);
  if (story.failure?.of !== "events")
    assert(mailedAsNew <= paged, `${mailedAsNew} faults were mailed as new, of ${paged}`);
}

export function everyPageIsClosed({ story, on }) {
  // The mail says so when a page is opened that could not be logged.
  if (on.got.mail.some(({ text }) => text.includes("by hand")) || story.failure?.of === "saves") return;
  assert.deepEqual(openAt(on, Number.POSITIVE_INFINITY), []);
}

export function resultsAgreeWithPages({ story, on }) {
  for (const { minute, endedAt, instances } of story.failure ? [] : on.results) {
    const pages = [...openAt(on, minute), ...openAt(on, endedAt), ...openAt(on, endedAt + RUN_MINUTES)];
    for (const { instanceId, name, status, agent, group } of instances) {
      const isPending = agent.justStarted || agent.unverifiedBecause === "just-started";
      if (status === "failing" && !isPending && !group)
        assert(
          pages.some((page) => names(page, instanceId)),
          `${name} fails at ${minute} without a page`,
        );
    }
  }
  for (const { subject, text } of on.got.mail)
    if (/\d new/.test(subject)) assert.doesNotMatch(subject, /All clear|No open finding/, text);
}

export function historyKeepsOnlyTheFleet({ on }) {
  const [{ watch, memory }] = Object.values(on.history.places);
  const running = on.nodes.filter(({ state, tags }) => state === "running" && tags.Watched === "true");
  assert.deepEqual(Object.keys(watch.nodes).sort(), running.map(({ id }) => id).sort());
  assert.deepEqual([on.history.findings, memory], [[], {}]);
}

export function healthyNodesGetNoCommands({ story, on, off }) {
  for (const [index, { episodes, isReplaced }] of story.nodes.entries())
    if (!episodes.length && !isReplaced && !story.delay) {
      const [withWatch, without] = [on, off].map((fleet) => fleet.commandsTo(fleet.servers[index]));
      assert(
        withWatch <= without + 1,
        `node-${index} got ${withWatch} commands, and ${without} without the watch`,
      );
    }
}
