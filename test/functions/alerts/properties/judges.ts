// The promises of the manual. Each judge takes a played story, and throws if one is broken.
import assert from "node:assert/strict";
import {
  adds,
  DESTINATIONS,
  everLasted,
  HOUR,
  hasNews,
  isDoubtful,
  isFault,
  isKept,
  lasts,
  MINUTE,
  Reader,
  surelyFor,
  walk,
} from "./model.js";

const sameGroup = (one, other) => one.group && one.group === other.group && one.place === other.place;
const hasChangedGroup = (past) => new Set(past.flatMap(({ node }) => (node ? [node.group] : []))).size > 1;
const works = (look, name) => isKept(look) && !look.refusing.includes(name);

/**
 * Follows each destination with two readers. `real` has all that arrived, except from a run that could save nothing.
 * `recorded` has only what the watchdog could write down as sent.
 */
function follow({ looks }, { before, after }) {
  const readers = Object.keys(DESTINATIONS).map((name) => ({
    name,
    real: new Reader(),
    recorded: new Reader(),
  }));
  walk(looks, (look, evidence, pastOf) => {
    for (const reader of readers) {
      const { name, real, recorded } = reader;
      const received = look.store === "unreadable" ? [] : (look.received[name] ?? []);
      const isRecorded = !look.store && !look.losingReplies.includes(name);
      const scene = { ...reader, look, evidence, pastOf, isRecorded };
      const hearers = [look.store !== "unsaved" && real, isRecorded && recorded].filter(Boolean);
      for (const item of name === "bus" ? [received] : received) {
        before?.(item, scene);
        for (const one of hearers) name === "bus" ? one.readEvents(item) : one.read(item, look.at);
      }
      after?.(scene);
    }
  });
}

/** Whether news may no longer wait. People's first message is the summary, which needs a whole look. */
function mustSend({ look, name, recorded }) {
  if (look.isPartial && name !== "bus" && !Number.isFinite(recorded.lastAt)) return false;
  return works(look, name) && look.at - recorded.lastAt >= Math.min(recorded.gapMs, HOUR);
}

function faultsAreTold(played, wanted) {
  follow(played, {
    after: (scene) => {
      const { name, real, evidence, pastOf } = scene;
      if (!mustSend(scene)) return;
      for (const [key, { node, shows }] of evidence) {
        if (!isFault(shows) || !wanted(real.open.has(key))) continue;
        const past = pastOf(key);
        if (!DESTINATIONS[name](node ?? {})) continue;
        if (
          isDoubtful(shows) &&
          !lasts(
            surelyFor(past, (seen) => seen === shows),
            10 * MINUTE,
          )
        )
          continue;
        if (!adds(shows, real.open.get(key)?.causes)) continue;
        // A node that was born with its group's cause is no news.
        const kept = past.filter(({ isKept }) => isKept);
        const isBorn = !kept.some((seen) => seen.shows === "pass") && !real.open.has(key);
        const isKnownInGroup = [...real.open.values()].some((told) => node && sameGroup(told, node));
        assert(isBorn && isKnownInGroup, `${name} was not told of ${key}: ${shows}`);
      }
    },
  });
}

export const newFaultsAreTold = (played) => faultsAreTold(played, (isKnown) => !isKnown);
export const worseCausesAreTold = (played) => faultsAreTold(played, (isKnown) => isKnown);

/** Whether it passed, or left the destination's care, since it was told: then it may be news again. */
function mayHaveEnded(told, { name, pastOf }) {
  return pastOf(told.key).some(
    ({ shows, node }) =>
      shows === "gone" || (node && !DESTINATIONS[name](node)) || (told.group && shows === "pass"),
  );
}

export function nothingIsToldTwice(played) {
  const inDoubt = new Set();
  const lastEvents = new Map();
  const judgeEvents = (events, { isRecorded, pastOf }) => {
    for (const event of events) {
      const last = lastEvents.get(event.id);
      if (event.change === "opened") assert(!last || last.change === "closed", `${event.id} opened twice`);
      if (event.change === "changed") assert(last && last.change !== "closed", `${event.id} is not open`);
      // An id that nodes join as their faults end has only its closing event.
      const hasMoved = event.faults.some(({ key }) => hasChangedGroup(pastOf(key)));
      if (event.change === "closed" && !inDoubt.has("bus") && !hasMoved)
        assert(last && last.change !== "closed", `${event.id} closed twice`);
      if (isRecorded) lastEvents.set(event.id, event);
    }
  };
  follow(played, {
    before: (message, scene) => {
      const { name, look, recorded, isRecorded, pastOf } = scene;
      if (name === "bus") return judgeEvents(message, scene);
      if (!hasNews(message) && !message.isSummary) {
        assert(lasts(look.at - recorded.lastAt, 24 * HOUR), `${name} got a message without news`);
        assert(message.ongoing.length, `${name} was reminded of nothing`);
      }
      if (message.isSummary) assert(!recorded.hasSummary, `${name} got a second summary`);
      else if (hasNews(message))
        assert(lasts(Math.max(0, look.at - recorded.lastAt), recorded.gapMs), `${name} got news in the gap`);
      if (message.isSummary && isRecorded) recorded.hasSummary = true;
      for (const { key, cause } of message.fresh) {
        const told = recorded.open.get(key);
        // An end that was sent in vain may have arrived.
        const isAfterDoubt = inDoubt.has(name) && everLasted(pastOf(key), "pass", () => false);
        assert(
          adds(cause, told?.causes) || isAfterDoubt || mayHaveEnded(told, scene),
          `${name} heard ${key} twice`,
        );
      }
      for (const { key } of message.resolved) {
        const faults = pastOf(key).filter(({ shows }) => isFault(shows)).length;
        assert.notEqual(recorded.ended.get(key), faults, `${name} heard twice of the end of ${key}`);
        if (isRecorded) recorded.ended.set(key, faults);
      }
    },
    after: ({ name, look }) => {
      if (look.store || [...look.refusing, ...look.losingReplies].includes(name)) inDoubt.add(name);
    },
  });
}

export function nothingIsMadeUp(played) {
  follow(played, {
    before: (message, { name, pastOf, real }) => {
      if (name === "bus") return;
      for (const { key, id, cause, group } of message.fresh) {
        const past = pastOf(key);
        assert(
          past.some(({ shows }) => shows === cause),
          `${key} never was ${cause}`,
        );
        // A node that does not answer shows nothing of its clock, but still shows whose it is.
        const sightings = [...past, ...pastOf(`${id} agent`)];
        const isOwn = sightings.some(({ node }) => node && DESTINATIONS[name](node));
        assert(!id || isOwn, `${key} is not for ${name}`);
        const hadFirmFault = past.some(({ shows }) => isFault(shows) && !isDoubtful(shows));
        const wasInGroup = group || past.some(({ node }) => node?.group);
        if (!isDoubtful(cause) || message.isSummary || wasInGroup || hadFirmFault || real.open.has(key))
          continue;
        assert(
          everLasted(past, cause, (shows) => shows === "pass"),
          `${name} was told of a blip of ${key}`,
        );
      }
      for (const { key } of message.resolved) {
        const past = pastOf(key);
        const last = past.findLastIndex(
          ({ shows, isKept }) => isKept && isFault(shows) && !isDoubtful(shows),
        );
        assert(
          everLasted(past.slice(last + 1), "pass", () => false),
          `${key} was resolved without two passes`,
        );
      }
    },
  });
}

export function whatOpensEnds(played) {
  const hasLeft = ({ key }, { name, pastOf }) =>
    pastOf(key).some(({ shows, node }) => shows === "gone" || (node && !DESTINATIONS[name](node)));
  follow(played, {
    before: (message, { name, recorded }) => {
      if (name === "bus") return;
      const named = ["fresh", "ongoing", "waiting", "resolved", "gone"].flatMap((list) => message[list]);
      for (const told of recorded.open.values())
        assert(
          named.some(({ key }) => key === told.key) || told.group || named.some(({ group }) => group),
          `${name} lost sight of ${told.key}`,
        );
    },
    after: (scene) => {
      const { name, look, real, recorded, pastOf } = scene;
      if (!mustSend(scene) || look.isPartial) return;
      const open = [...real.open.values()];
      const isLast = look === played.looks.at(-1);
      for (const told of open) {
        const past = pastOf(told.key);
        if (isLast) {
          // The limit in docs/reference/events.md: an id that was never written down is lost when its nodes change group.
          if (name === "bus" && !recorded.open.has(told.key) && hasChangedGroup(past)) continue;
          // Nodes that are gone are no reason for a message.
          const waitsForMessage = open.some((one) => (one === told || told.group) && hasLeft(one, scene));
          assert(name !== "bus" && waitsForMessage, `${name} never heard the end of ${told.key}`);
        } else if (!past.some(({ node }) => node?.group) && !hasLeft(told, scene)) {
          const mayFlap = /f.*p.*f/.test(past.map(({ shows }) => (isFault(shows) ? "f" : shows[0])).join(""));
          const passedFor = surelyFor(past, (shows) => shows === "pass");
          assert(
            passedFor < (mayFlap ? 6 * HOUR : 10 * MINUTE),
            `${name} did not hear the end of ${told.key}`,
          );
        }
      }
    },
  });
}

/** A fault that came back soon after passing, and soon passed again, must pass for six hours. */
export function flappingWaits(played) {
  follow(played, {
    before: (message, { name, look, pastOf }) => {
      for (const { key, cause } of name === "bus" || look.isLate ? [] : message.resolved) {
        const past = pastOf(key);
        const turns = past.filter(({ shows }, index) => shows !== past[index - 1]?.shows).slice(-4);
        const isFlap = turns.map(({ shows }) => shows).join() === [cause, "pass", cause, "pass"].join();
        if (!isFlap || isDoubtful(cause) || !past.every(({ isKept }) => isKept)) continue;
        if (turns[3].at - turns[1].at < 5 * HOUR)
          assert(lasts(look.at - turns[3].at, 6 * HOUR), `${key} was resolved while it flaps`);
      }
    },
  });
}

export function remindersCome(played) {
  follow(played, {
    after: (scene) => {
      const { name, look, recorded, evidence } = scene;
      if (name === "bus" || !works(look, name) || look.isPartial || look.received[name]) return;
      for (const { key, cause } of recorded.open.values()) {
        const { shows, node = {} } = evidence.get(key) ?? {};
        if (shows === cause && !isDoubtful(cause) && DESTINATIONS[name](node))
          assert(look.at - recorded.lastAt < 24 * HOUR, `${name} was not reminded of ${key}`);
      }
    },
  });
}

export function allAgree({ looks }) {
  walk(looks, (look) => {
    const running = look.nodes.filter(({ state }) => state === "running");
    // An overtaken run counts the faults of the later one too. Without the history, only evidence counts.
    if (look.isLate || (look.store === "unreadable" && running.some(({ isBlurred }) => isBlurred))) return;
    const failingOf = (nodes) =>
      nodes.filter(({ agent, clock, isHung }) => !isHung && (agent || clock)).length;
    const failing = failingOf(running);
    const isComplete = look.failingPlace === undefined;
    const isAllWell = isComplete && running.length && !failing && !running.some(({ isHung }) => isHung);
    const exitCode = isAllWell ? 0 : isComplete && failing ? 1 : 2;
    assert.deepEqual(look.outcome, { failing, metric: failing || (isComplete ? 0 : undefined), exitCode });
    for (const [name, messages] of Object.entries(look.received)) {
      const own = running.filter(DESTINATIONS[name]);
      for (const { subject, fresh, ongoing } of name === "bus" ? [] : messages) {
        assert.equal(
          Number(/(?:FAILING|INCOMPLETE): (\d+) of/.exec(subject)?.[1] ?? 0),
          failingOf(own),
          subject,
        );
        if (!isComplete && DESTINATIONS[name]({})) assert.match(subject, /INCOMPLETE/);
        if (fresh.length + ongoing.length || own.some(({ isHung }) => isHung))
          assert.doesNotMatch(subject, /All clear/);
      }
    }
  });
}

/** After a quiet month, all that is left of the past is what some destination still takes to be open. */
export function historyForgets(played) {
  const { looks, history, firstHistory, revoked } = played;
  const fleet = looks.at(-1).nodes.filter(({ state }) => state === "running");
  const told = new Set();
  follow(played, {
    after: ({ name, look, recorded }) => {
      if (look === looks.at(-1) || name === revoked)
        for (const { id } of recorded.open.values()) told.add(id);
    },
  });
  const ids = new Set(history.match(/i-[0-9a-f]{17}/g));
  for (const id of ids) assert(fleet.some((node) => node.id === id) || told.has(id), `${id} is still stored`);
  // A first run may lack the time of the bus's last event.
  if (!revoked && !told.size) assert(history.length <= firstHistory.length + 150, `It has grown: ${history}`);
}

export function messagesAreFew({ looks }) {
  for (const name of Object.keys(DESTINATIONS).filter((name) => name !== "bus")) {
    const times = looks.flatMap(({ at, received }) => (received[name] ?? []).map(() => at));
    for (const [index, at] of times.entries())
      assert(!(times[index + 6] - at < 2 * HOUR), `${name} got 7 messages in two hours`);
  }
}
