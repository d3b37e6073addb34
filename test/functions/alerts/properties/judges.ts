// The guarantees in the manual. Each function takes a played story, and throws if its guarantee is broken.
import assert from "node:assert/strict";
import {
  DESTINATIONS,
  HOUR,
  hasChanges,
  hasElapsed,
  isFault,
  isNewOrWorse,
  isStored,
  MINUTE,
  needsConfirmation,
  observedForMs,
  Reader,
  walk,
  wasEverConfirmed,
} from "./model.js";

const sameGroup = (one, other) => one.group && one.group === other.group && one.place === other.place;
const hasChangedGroup = (past) => new Set(past.flatMap(({ node }) => (node ? [node.group] : []))).size > 1;
const works = (run, name) => isStored(run) && !run.refusing.includes(name);

/**
 * Follows each destination with two readers. `real` has all that arrived, except from a run that could save nothing.
 * `recorded` has only what the watchdog could record as sent.
 */
function follow({ runs }, { before, after }) {
  const readers = Object.keys(DESTINATIONS).map((name) => ({
    name,
    real: new Reader(),
    recorded: new Reader(),
  }));
  walk(runs, (run, evidence, pastOf) => {
    for (const reader of readers) {
      const { name, real, recorded } = reader;
      const received = run.store === "unreadable" ? [] : (run.received[name] ?? []);
      const isRecorded = !run.store && !run.losingReplies.includes(name);
      const scene = { ...reader, run, evidence, pastOf, isRecorded };
      const recipients = [run.store !== "unsaved" && real, isRecorded && recorded].filter(Boolean);
      for (const item of name === "bus" ? [received] : received) {
        before?.(item, scene);
        for (const one of recipients) name === "bus" ? one.readEvents(item) : one.read(item, run);
      }
      after?.(scene);
      if ([...run.refusing, ...run.losingReplies].includes(name)) recorded.failedAt = run.at;
    }
  });
}

/** Whether a notification must be sent now. The first mail is the summary, which needs a full run. */
function mustSend({ run, name, recorded }) {
  if (run.isPartial && name !== "bus" && !Number.isFinite(recorded.lastAt)) return false;
  // Polls back off from a destination that has failed, for half an hour at most.
  if (run.isPartial && run.at - recorded.failedAt < 30 * MINUTE) return false;
  return works(run, name) && run.at - recorded.lastAt >= Math.min(recorded.cooldownMs, HOUR);
}

function faultsAreReported(played, wanted) {
  follow(played, {
    after: (scene) => {
      const { name, real, evidence, pastOf } = scene;
      if (!mustSend(scene)) return;
      for (const [key, { node, shows }] of evidence) {
        if (!isFault(shows) || !wanted(real.open.has(key))) continue;
        const past = pastOf(key);
        if (!DESTINATIONS[name](node ?? {})) continue;
        if (
          needsConfirmation(shows) &&
          !hasElapsed(
            observedForMs(past, (seen) => seen === shows),
            10 * MINUTE,
          )
        )
          continue;
        if (!isNewOrWorse(shows, real.open.get(key)?.causes)) continue;
        // A node that was launched with its group's cause needs no notification.
        const stored = past.filter(({ isStored }) => isStored);
        const isLaunchedWithFault = !stored.some((seen) => seen.shows === "pass") && !real.open.has(key);
        const isKnownInGroup = [...real.open.values()].some((reported) => node && sameGroup(reported, node));
        assert(isLaunchedWithFault && isKnownInGroup, `${name} was not notified of ${key}: ${shows}`);
      }
    },
  });
}

export const newFaultsAreReported = (played) => faultsAreReported(played, (isKnown) => !isKnown);
export const worseCausesAreReported = (played) => faultsAreReported(played, (isKnown) => isKnown);

/** Whether it passed, or left the destination's scope, since it was reported. If so, it may be reported again. */
function mayHaveEnded(reported, { name, pastOf }) {
  return pastOf(reported.key).some(
    ({ shows, node }) =>
      shows === "gone" || (node && !DESTINATIONS[name](node)) || (reported.group && shows === "pass"),
  );
}

export function nothingIsReportedTwice(played) {
  const hadUncertainSend = new Set();
  const lastEvents = new Map();
  const judgeEvents = (events, { isRecorded, pastOf }) => {
    for (const event of events) {
      const last = lastEvents.get(event.id);
      if (event.change === "opened") assert(!last || last.change === "closed", `${event.id} opened twice`);
      if (event.change === "changed") assert(last && last.change !== "closed", `${event.id} is not open`);
      // An id that nodes join as their faults end has only its closing event.
      const hasMoved = event.faults.some(({ key }) => hasChangedGroup(pastOf(key)));
      if (event.change === "closed" && !hadUncertainSend.has("bus") && !hasMoved)
        assert(last && last.change !== "closed", `${event.id} closed twice`);
      if (isRecorded) lastEvents.set(event.id, event);
    }
  };
  follow(played, {
    before: (message, scene) => {
      const { name, run, recorded, isRecorded, pastOf } = scene;
      if (name === "bus") return judgeEvents(message, scene);
      if (!hasChanges(message) && !message.isSummary) {
        assert(hasElapsed(run.at - recorded.lastAt, 24 * HOUR), `${name} got a message with no changes`);
        assert(message.ongoing.length, `${name} was reminded of nothing`);
      }
      if (message.isSummary) assert(!recorded.hasSummary, `${name} got a second summary`);
      // The cooldown of a poll's message holds only polls.
      else if (hasChanges(message) && (run.isPartial || !recorded.wasPoll))
        assert(
          hasElapsed(Math.max(0, run.at - recorded.lastAt), recorded.cooldownMs),
          `${name} was notified during the cooldown`,
        );
      if (message.isSummary && isRecorded) recorded.hasSummary = true;
      for (const { key, cause } of message.fresh) {
        const reported = recorded.open.get(key);
        // A resolved notification whose send failed may still have been delivered.
        const isAfterUncertainSend =
          hadUncertainSend.has(name) && wasEverConfirmed(pastOf(key), "pass", () => false);
        assert(
          isNewOrWorse(cause, reported?.causes) || isAfterUncertainSend || mayHaveEnded(reported, scene),
          `${name} was notified of ${key} twice`,
        );
      }
      for (const { key } of message.resolved) {
        const faults = pastOf(key).filter(({ shows }) => isFault(shows)).length;
        assert.notEqual(recorded.ended.get(key), faults, `${name} was notified twice of the end of ${key}`);
        if (isRecorded) recorded.ended.set(key, faults);
      }
    },
    after: ({ name, run }) => {
      if (run.store || [...run.refusing, ...run.losingReplies].includes(name)) hadUncertainSend.add(name);
    },
  });
}

export function reportsHaveEvidence(played) {
  follow(played, {
    before: (message, { name, pastOf, real }) => {
      if (name === "bus") return;
      for (const { key, id, cause, group } of message.fresh) {
        const past = pastOf(key);
        assert(
          past.some(({ shows }) => shows === cause),
          `${key} never was ${cause}`,
        );
        // A node that does not answer gives no clock result, but still shows which route it belongs to.
        const observations = [...past, ...pastOf(`${id} agent`)];
        const isOwn = observations.some(({ node }) => node && DESTINATIONS[name](node));
        assert(!id || isOwn, `${key} is not for ${name}`);
        const hadImmediateFault = past.some(({ shows }) => isFault(shows) && !needsConfirmation(shows));
        const wasInGroup = group || past.some(({ node }) => node?.group);
        if (
          !needsConfirmation(cause) ||
          message.isSummary ||
          wasInGroup ||
          hadImmediateFault ||
          real.open.has(key)
        )
          continue;
        assert(
          wasEverConfirmed(past, cause, (shows) => shows === "pass"),
          `${name} was notified of the unconfirmed fault ${key}`,
        );
      }
      for (const { key } of message.resolved) {
        const past = pastOf(key);
        const last = past.findLastIndex(
          ({ shows, isStored }) => isStored && isFault(shows) && !needsConfirmation(shows),
        );
        assert(
          wasEverConfirmed(past.slice(last + 1), "pass", () => false),
          `${key} was resolved without two passes`,
        );
      }
    },
  });
}

export function openFaultsAreClosed(played) {
  const hasLeft = ({ key }, { name, pastOf }) =>
    pastOf(key).some(({ shows, node }) => shows === "gone" || (node && !DESTINATIONS[name](node)));
  follow(played, {
    before: (message, { name, recorded }) => {
      if (name === "bus") return;
      const named = ["fresh", "ongoing", "waiting", "resolved", "gone"].flatMap((list) => message[list]);
      for (const reported of recorded.open.values())
        assert(
          named.some(({ key }) => key === reported.key) || reported.group || named.some(({ group }) => group),
          `${name} lost sight of ${reported.key}`,
        );
    },
    after: (scene) => {
      const { name, run, real, recorded, pastOf } = scene;
      if (!mustSend(scene) || run.isPartial) return;
      const open = [...real.open.values()];
      const isLast = run === played.runs.at(-1);
      for (const reported of open) {
        const past = pastOf(reported.key);
        if (isLast) {
          // The limit in docs/reference/events.md: an id that was never recorded is lost when its nodes change group.
          if (name === "bus" && !recorded.open.has(reported.key) && hasChangedGroup(past)) continue;
          // Nodes that are gone are no reason for a message.
          const waitsForMessage = open.some(
            (one) => (one === reported || reported.group) && hasLeft(one, scene),
          );
          assert(
            name !== "bus" && waitsForMessage,
            `${name} was never notified of the end of ${reported.key}`,
          );
        } else if (!past.some(({ node }) => node?.group) && !hasLeft(reported, scene)) {
          const mayFlap = /f.*p.*f/.test(past.map(({ shows }) => (isFault(shows) ? "f" : shows[0])).join(""));
          const passedFor = observedForMs(past, (shows) => shows === "pass");
          assert(
            passedFor < (mayFlap ? 6 * HOUR : 10 * MINUTE),
            `${name} was not notified of the end of ${reported.key}`,
          );
        }
      }
    },
  });
}

/** A fault that came back soon after passing, and soon passed again, must pass for six hours. */
export function flappingWaits(played) {
  follow(played, {
    before: (message, { name, run, pastOf }) => {
      for (const { key, cause } of name === "bus" || run.isLate ? [] : message.resolved) {
        const past = pastOf(key);
        const turns = past.filter(({ shows }, index) => shows !== past[index - 1]?.shows).slice(-4);
        const isFlap = turns.map(({ shows }) => shows).join() === [cause, "pass", cause, "pass"].join();
        if (!isFlap || needsConfirmation(cause) || !past.every(({ isStored }) => isStored)) continue;
        if (turns[3].at - turns[1].at < 5 * HOUR)
          assert(hasElapsed(run.at - turns[3].at, 6 * HOUR), `${key} was resolved while it flaps`);
      }
    },
  });
}

export function remindersCome(played) {
  follow(played, {
    after: (scene) => {
      const { name, run, recorded, evidence } = scene;
      if (name === "bus" || !works(run, name) || run.isPartial || run.received[name]) return;
      for (const { key, cause } of recorded.open.values()) {
        const { shows, node = {} } = evidence.get(key) ?? {};
        if (shows === cause && !needsConfirmation(cause) && DESTINATIONS[name](node))
          assert(run.at - recorded.lastAt < 24 * HOUR, `${name} was not reminded of ${key}`);
      }
    },
  });
}

export function allAgree({ runs }) {
  walk(runs, (run) => {
    const running = run.nodes.filter(({ state }) => state === "running");
    // A slow run also counts the faults of the newer run. Without the history, only this run's results count.
    if (run.isLate || (run.store === "unreadable" && running.some(({ isUnverified }) => isUnverified)))
      return;
    const failingOf = (nodes) =>
      nodes.filter(({ agent, clock, isHung }) => !isHung && (agent || clock)).length;
    const failing = failingOf(running);
    const isComplete = run.failingPlace === undefined;
    const isAllClear = isComplete && running.length && !failing && !running.some(({ isHung }) => isHung);
    const exitCode = isAllClear ? 0 : isComplete && failing ? 1 : 2;
    assert.deepEqual(run.outcome, { failing, metric: failing || (isComplete ? 0 : undefined), exitCode });
    for (const [name, messages] of Object.entries(run.received)) {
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

/** After a quiet month, the history keeps only the past faults that some destination still sees as open. */
export function historyForgets(played) {
  const { runs, history, firstHistory, revoked } = played;
  const fleet = runs.at(-1).nodes.filter(({ state }) => state === "running");
  const reported = new Set();
  follow(played, {
    after: ({ name, run, recorded }) => {
      if (run === runs.at(-1) || name === revoked)
        for (const { id } of recorded.open.values()) reported.add(id);
    },
  });
  const ids = new Set(history.match(/i-[0-9a-f]{17}/g));
  for (const id of ids)
    assert(fleet.some((node) => node.id === id) || reported.has(id), `${id} is still stored`);
  // A first run may lack the time of the bus's last event.
  if (!revoked && !reported.size)
    assert(history.length <= firstHistory.length + 150, `It has grown: ${history}`);
}

export function messagesAreFew({ runs }) {
  for (const name of Object.keys(DESTINATIONS).filter((name) => name !== "bus")) {
    const times = runs.flatMap(({ at, received }) => (received[name] ?? []).map(() => at));
    for (const [index, at] of times.entries())
      assert(!(times[index + 6] - at < 2 * HOUR), `${name} got 7 messages in two hours`);
  }
}
