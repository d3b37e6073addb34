import {
  type Fault,
  type History,
  idOf,
  keyOf,
  type Notice,
  type NotificationLog,
  type Repair,
} from "../history/schema.js";
import { DAY, msBetween } from "../time.js";
import { covers } from "./fault.js";
import type { Incident } from "./incidents.js";
import {
  type Change,
  isDue,
  isResolved,
  type Notification,
  type Receiver,
  routesOf,
} from "./notification.js";
import { CALM_MS, FIRST_COOLDOWN_MS, FLAPPING_MS, hasLasted, LONGEST_COOLDOWN_MS, OWED_MS } from "./waits.js";

// Writes down what a destination has been told. Only what went out is written: a duplicate beats a miss.

export function emptyLog(): NotificationLog {
  return { incidents: {}, faults: {}, owed: [], heard: [] };
}

/** What went out: a message with all the news, or the events of these changes. */
export type Sent = "message" | ReadonlySet<Change>;
export const NOTHING: Sent = new Set();

function lastMessageAfter(
  { lastMessage: last }: NotificationLog,
  notification: Notification,
  at: string,
): NotificationLog["lastMessage"] {
  // An overtaken run must not set the time back.
  const sentAt = last && last.at > at ? last.at : at;
  if (notification.isSummary || notification.isReminder) return { at: sentAt, gapMs: 0 };
  const keepsComing = last?.gapMs && msBetween(last.at, at) <= last.gapMs + CALM_MS;
  return {
    at: sentAt,
    gapMs: keepsComing ? Math.min(2 * last.gapMs, LONGEST_COOLDOWN_MS) : FIRST_COOLDOWN_MS,
  };
}

/**
 * The share that further nodes must double. News of the incident sets it. Otherwise it follows only what people
 * can see of it shrinking, or the next bad image could never double it.
 */
function shareAfter(
  told: number | undefined,
  { group, active }: Incident,
  isRetold: boolean,
  isShown: boolean,
): number | undefined {
  if (!group || told === undefined) return group?.share ?? told;
  if (isRetold) return group.share;
  return isShown || !active.length ? Math.min(told, group.share) : told;
}

/** The fault whose cause an event names. */
function leadOf({ faults, incident }: Change): Fault | undefined {
  return faults[0] ?? incident.active[0];
}

/** Builds the ledger anew, incident by incident, so that whatever is neither kept nor told drops out. */
export function logAfter(
  receiver: Receiver,
  notification: Notification,
  sent: Sent,
  at: string,
): NotificationLog {
  const { log, people } = receiver;
  // An end that was due may have arrived all the same, so whatever comes back after it is news again.
  const mayHaveArrived = isDue(notification, receiver, at);
  const gone = new Set(notification.gone);
  const isMessage = sent === "message";
  const changes = new Map(notification.changes.map((change) => [change.incident, change]));
  const owed = new Set(log.owed);
  const next: NotificationLog = { ...log, incidents: {}, faults: {}, owed: [] };
  // `keep` leaves a fault as the destination knew it, and `tell` adds what it has just heard.
  const keep = (fault: Fault): void => {
    const key = keyOf(fault);
    const told = log.faults[key];
    if (told) next.faults[key] = mayHaveArrived && (fault.end || gone.has(fault)) ? [] : told;
    else if (owed.has(key)) next.owed.push(key);
  };
  const tell = (fault: Fault): void => {
    const [key, { cause, level }] = [keyOf(fault), fault.finding];
    const told = log.faults[key] ?? [];
    next.faults[key] = told.some((one) => covers(one, fault.finding)) ? told : [...told, { cause, level }];
  };

  for (const incident of notification.incidents) {
    const { key, active, waiting, ended } = incident;
    const [change, told] = [changes.get(incident), log.incidents[key]];
    const wentOut = isMessage || (change !== undefined && sent.has(change));
    // People need not hear of a change that gives them nothing to do.
    const staysOwed = change && !wentOut && (!people || change.faults.length > 0);
    if (staysOwed) {
      if (told) next.incidents[key] = mayHaveArrived && !active.length ? { ...told, share: 0 } : told;
      for (const fault of change.faults) if (!(keyOf(fault) in log.faults)) owed.add(keyOf(fault));
      [...active, ...waiting, ...(active.length ? ended.filter(isResolved) : ended)].forEach(keep);
    } else if (active.length || waiting.length) {
      const isRetold =
        wentOut && Boolean(change?.faults.length || notification.isSummary || notification.isReminder);
      const cause = (change && leadOf(change)?.finding.cause) ?? told?.cause;
      const share = shareAfter(told?.share, incident, isRetold, wentOut);
      const routes = change ? routesOf(incident) : (told?.routes ?? []);
      if (cause) next.incidents[key] = { cause, routes, share };
      active.forEach(wentOut ? tell : keep);
      waiting.forEach(keep);
      // These are named with the incident's end. If one breaks again before that, it is news again.
      const fixed = wentOut ? [] : ended.filter(isResolved).map(keyOf);
      next.owed.push(...fixed.filter((fault) => fault in log.faults || owed.has(fault)));
    }
  }
  if (!isMessage) {
    if (people) for (const fault of notification.gone) keep(fault);
    return sent.size ? { ...next, lastMessage: { at, gapMs: 0 } } : next;
  }
  return {
    ...next,
    ...(notification.isSummary && { summarized: people?.fingerprint }),
    lastMessage: lastMessageAfter(log, notification, at),
    heard: [...log.heard, ...[...notification.repairs, ...notification.notices].map(idOf)],
  };
}

/** The history without what has ended and concerns no destination. `unheard` is what some have yet to hear. */
export function pruned(history: History, unheard: ReadonlySet<Repair | Notice>, at: string): History {
  const logs = Object.entries(history.destinations);
  const told = new Set(logs.flatMap(([, { faults }]) => Object.keys(faults)));
  const owed = new Set(logs.flatMap(([, log]) => log.owed));
  const isNeeded = (fault: Fault): boolean =>
    told.has(keyOf(fault)) ||
    !hasLasted(fault.end?.at ?? at, at, owed.has(keyOf(fault)) ? OWED_MS : FLAPPING_MS);
  // The limit on repairs counts those of the last day.
  const isRecent = (item: Repair | Notice): boolean =>
    msBetween(item.at, at) < (unheard.has(item) ? OWED_MS : DAY);
  const [repairs, notices] = [history.repairs.filter(isRecent), history.notices.filter(isRecent)];
  const ids = new Set([...repairs, ...notices].map(idOf));
  const destinations = Object.fromEntries(
    logs.map(([id, log]) => [id, { ...log, heard: log.heard.filter((item) => ids.has(item)) }]),
  );
  return { ...history, closed: history.closed.filter(isNeeded), repairs, notices, destinations };
}
