import type { InstanceResult } from "../checks/result.js";
import { unique } from "../collections.js";
import { rankOf } from "../findings/causes.js";
import { isHiddenForEver } from "../fleet/mutes.js";
import {
  type Fault,
  type History,
  idOf,
  keyOf,
  type Notice,
  type NotificationLog,
  type Repair,
} from "../history/schema.js";
import { HOUR } from "../time.js";
import { covers } from "./fault.js";
import { type Incident, incidentsOf } from "./incidents.js";
import type { Run } from "./run.js";
import { FORGOTTEN_MUTE_MS, hasLasted } from "./waits.js";

// News is the difference between the incidents and what one destination has been told.

/** One destination, as far as its news goes. */
export interface Receiver {
  log: NotificationLog;
  /** Set where it hears of one route's nodes only. */
  route?: string;
  /** The checked nodes that it hears of. */
  nodes: InstanceResult[];
  /** Absent for a bus, which gets every change as an event and nothing else. */
  people?: {
    /** They get a summary when this changes. */
    fingerprint: string;
    reminderHours: number;
  };
}

/** How an incident differs from what the destination was told. */
export interface Change {
  kind: "opened" | "changed" | "closed";
  incident: Incident;
  /** What a person would act on: new and worse faults, or those whose fix ended the incident. May be empty. */
  faults: Fault[];
}

/** What a message to one destination would say now. */
export interface Notification {
  isSummary: boolean;
  isReminder: boolean;
  /** When the destination last got anything. */
  after: string | undefined;
  /** Every incident that the destination hears of, and those that differ from its ledger. */
  incidents: Incident[];
  changes: Change[];
  fresh: Fault[];
  ongoing: Fault[];
  resolved: Fault[];
  repairs: Repair[];
  notices: Notice[];
  // The rest is mentioned in a message, and is no reason for one.
  /** It was told of these, and their nodes were terminated, excluded or moved to another route. */
  gone: Fault[];
  waiting: Fault[];
  suspected: Fault[];
}

export function routesOf({ active, waiting }: Incident): string[] {
  return unique([...active, ...waiting].flatMap(({ finding }) => finding.routes ?? []));
}

export function isResolved({ end }: Fault): boolean {
  return end?.as === "fixed" || end?.as === "lapsed";
}

/** The passing of the last affected node resolves an incident. Its termination does not. */
function resolvedIn({ ended }: Incident): Fault[] {
  const lastAt = ended.reduce((latest, { end }) => (end && end.at > latest ? end.at : latest), "");
  const resolved = ended.filter(isResolved);
  return resolved.some(({ end }) => end?.at === lastAt) ? resolved : [];
}

/** New and worse faults. In a group that is known to have the cause, nodes born with it count once they are many. */
function freshIn({ key, active, group }: Incident, log: NotificationLog, isSummary: boolean): Fault[] {
  const untold = active.filter(
    (fault) =>
      (fault.confirmedAs || isSummary) &&
      !log.faults[keyOf(fault)]?.some((told) => covers(told, fault.finding)),
  );
  const told = log.incidents[key];
  const isFirstNews = !told && untold.length === active.length;
  const [before = 1, now = 0] = [told?.share, group?.share];
  const hasSpread = now >= 2 * before || (now === 1 && before < 1);
  return isFirstNews || hasSpread
    ? untold
    : untold.filter(({ isFromBirth, finding }) => !isFromBirth || !finding.group);
}

function changeOf(
  incident: Incident,
  log: NotificationLog,
  owed: Set<string>,
  isSummary: boolean,
): Change | undefined {
  const { key, active, waiting, ended } = incident;
  const told = log.incidents[key];
  if (!active.length) {
    // It is told too if it opened while the destination seemed down, or took in faults that were told elsewhere.
    const isOwed = told || ended.map(keyOf).some((fault) => owed.has(fault) || fault in log.faults);
    return isOwed && !waiting.length ? { kind: "closed", incident, faults: resolvedIn(incident) } : undefined;
  }
  const faults = freshIn(incident, log, isSummary);
  // An event names the cause of the first.
  faults.sort((one, other) => rankOf(one.finding.cause) - rankOf(other.finding.cause));
  if (!told) return { kind: "opened", incident, faults };
  const isAltered =
    active.every(({ finding }) => finding.cause !== told.cause) ||
    routesOf(incident).some((route) => !told.routes.includes(route));
  return faults.length || isAltered ? { kind: "changed", incident, faults } : undefined;
}

export function notificationFor(
  history: History,
  run: Run,
  { log, route, nodes, people }: Receiver,
): Notification {
  const isSummary = people !== undefined && !run.only && log.summarized !== people.fingerprint;
  const owed = new Set(log.owed);
  const isTold = (fault: Fault): boolean => keyOf(fault) in log.faults;
  const hears = ({ routes }: { routes?: string[] }): boolean => !route || Boolean(routes?.includes(route));
  // A route hears the end of a region's trouble, even if it has no nodes there by then.
  const isItsOwn = (fault: Fault): boolean =>
    hears(fault.finding) || (!fault.finding.instanceId && isTold(fault));
  const isInIncident = (fault: Fault): boolean => {
    const { confirmedAs, suspectedSince, finding, end } = fault;
    if (isTold(fault)) return true;
    const hasJustEnded = end?.at === run.at;
    if (end) return confirmedAs !== undefined && (hasJustEnded || owed.has(keyOf(fault)));
    // A summary lists doubtful faults too, unless a recent start explains them.
    return (
      confirmedAs !== undefined || (isSummary && suspectedSince !== undefined && finding.level !== "firm")
    );
  };
  const all = [...history.findings, ...history.closed];
  const own = all.filter(isItsOwn);

  const found = incidentsOf(own.filter(isInIncident), nodes, history, run);
  const keys = new Set(found.map(({ key }) => key));
  // An incident with no fault left has moved to another group or route.
  const emptied = Object.keys(log.incidents).filter((key) => !keys.has(key));
  const incidents = [...found, ...emptied.map((key) => ({ key, active: [], waiting: [], ended: [] }))];
  const changes = incidents.flatMap((incident) => changeOf(incident, log, owed, isSummary) ?? []);
  const fresh = new Set(changes.flatMap(({ kind, faults }) => (kind === "closed" ? [] : faults)));
  const isUnheard = (item: Repair | Notice): boolean =>
    people !== undefined && hears(item) && !log.heard.includes(idOf(item));
  const notification: Notification = {
    isSummary,
    isReminder: false,
    after: log.lastMessage?.at,
    incidents,
    changes,
    fresh: [...fresh],
    ongoing: found.flatMap(({ active }) => active).filter((fault) => !fresh.has(fault)),
    resolved: changes.flatMap(({ kind, faults }) => (kind === "closed" ? faults : [])),
    repairs: history.repairs.filter(isUnheard),
    notices: history.notices.filter(isUnheard),
    gone: all.filter((fault) => (fault.end?.as === "gone" || !isItsOwn(fault)) && isTold(fault)),
    waiting: found.flatMap(({ waiting }) => waiting),
    suspected: own.filter((fault) => fault.suspectedSince && !fault.end && !isInIncident(fault)),
  };
  const reminderMs = (people?.reminderHours ?? 0) * HOUR;
  const isQuietFor = (ms: number): boolean =>
    reminderMs > 0 && hasLasted(log.lastMessage?.at ?? run.at, run.at, Math.max(ms, reminderMs));
  const isBroken = notification.ongoing.some(({ passingSince }) => !passingSince);
  const isReminderTime =
    (isBroken && isQuietFor(0)) || (isQuietFor(FORGOTTEN_MUTE_MS) && nodes.some(isHiddenForEver));
  return {
    ...notification,
    isReminder: isReminderTime && !run.only && !isSummary && !hasUpdates(notification),
  };
}

export function hasUpdates({ fresh, resolved, repairs, notices }: Notification): boolean {
  return fresh.length + resolved.length + repairs.length + notices.length > 0;
}

/** Whether something is sent now. A bus gets every change. People get summaries and reminders, and news after the gap. */
export function isDue(notification: Notification, { log, people }: Receiver, at: string): boolean {
  if (!people) return notification.changes.length > 0;
  const { lastMessage } = log;
  // The first message is the summary.
  const mayTell = lastMessage !== undefined && hasLasted(lastMessage.at, at, lastMessage.gapMs);
  return notification.isSummary || notification.isReminder || (hasUpdates(notification) && mayTell);
}
