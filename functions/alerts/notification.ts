import type { InstanceResult } from "../checks/result.js";
import { isHiddenForEver } from "../fleet/mutes.js";
import { idOf, keyOf } from "../history/keys.js";
import type { Fault, History, Notice, NotificationLog, Repair } from "../history/schema.js";
import { HOUR } from "../time.js";
import { type Change, changeOf } from "./changes.js";
import { type Incident, incidentsOf } from "./incidents.js";
import type { Run } from "./run.js";
import { FORGOTTEN_MUTE_MS, hasLasted } from "./waits.js";

// When a notification is sent: each run updates the faults (advance.ts) and groups them into incidents (incidents.ts).
// For each destination, it compares those with the destination's notification log (changes.ts). `isDue` decides
// whether to send the difference now, and notification-log.ts then logs what was sent.

/** One destination, as far as the alerts need to know it. */
export interface Receiver {
  log: NotificationLog;
  /** Set when it gets only one route's nodes. */
  route?: string;
  /** The checked nodes that it covers. */
  nodes: InstanceResult[];
  /** Set for mail, chat and topics. Absent for an event bus, which gets an event for every change and nothing else. */
  people?: {
    /** A fingerprint of the settings. They get a summary when it changes. */
    fingerprint: string;
    reminderHours: number;
  };
}

/** What would be sent to one destination now. */
export interface Notification {
  isSummary: boolean;
  isReminder: boolean;
  /** When the destination last got anything. */
  after: string | undefined;
  /** Every incident that the destination covers, and how they differ from its log. */
  incidents: Incident[];
  changes: Change[];
  // The updates. Each is a reason for a message.
  fresh: Fault[];
  resolved: Fault[];
  repairs: Repair[];
  notices: Notice[];
  // The rest is mentioned in a message, but is no reason for one.
  ongoing: Fault[];
  /** These were reported, and then their nodes were terminated, excluded or moved to another route. */
  gone: Fault[];
  /** Their nodes are stopped, starting or being replaced. */
  waiting: Fault[];
  /** Not confirmed yet. */
  pending: Fault[];
}

export function hasUpdates({ fresh, resolved, repairs, notices }: Notification): boolean {
  return fresh.length + resolved.length + repairs.length + notices.length > 0;
}

/** A failed send may have been delivered, so polls do not repeat it each time. A new fault is tried at once. */
function isBackingOff(
  { fresh }: Notification,
  { failure, owed, faults }: NotificationLog,
  at: string,
): boolean {
  if (!failure || hasLasted(failure.at, at, failure.backoffMs)) return false;
  const tried = new Set(owed);
  return fresh.map(keyOf).every((key) => tried.has(key) || key in faults);
}

/** Whether the notification is sent now. */
export function isDue(notification: Notification, { log, people }: Receiver, run: Run): boolean {
  if (run.kind === "poll" && isBackingOff(notification, log, run.at)) return false;
  if (!people) return notification.changes.length > 0;
  if (notification.isSummary || notification.isReminder) return true;
  // The first message must be the summary, which only a full run sends.
  if (!log.lastMessage) return false;
  const { at, gapMs, isOfPoll } = log.lastMessage;
  // The watch must make nothing later, so the cooldown of a poll's message does not hold a full run.
  const isInCooldown = !hasLasted(at, run.at, gapMs) && !(isOfPoll && run.kind === "full");
  return !isInCooldown && hasUpdates(notification);
}

/** A full run reminds people when it has nothing else to say, and `reminderHours` have passed without a message. */
function isReminderDue(notification: Notification, { log, nodes, people }: Receiver, run: Run): boolean {
  if (!people?.reminderHours || run.kind !== "full" || notification.isSummary || hasUpdates(notification))
    return false;
  const isQuietFor = (ms: number): boolean => hasLasted(log.lastMessage?.at ?? run.at, run.at, ms);
  const reminderMs = people.reminderHours * HOUR;
  if (notification.ongoing.some(({ passingSince }) => !passingSince)) return isQuietFor(reminderMs);
  return isQuietFor(Math.max(reminderMs, FORGOTTEN_MUTE_MS)) && nodes.some(isHiddenForEver);
}

export function notificationFor(history: History, run: Run, receiver: Receiver): Notification {
  const { log, route, nodes, people } = receiver;
  const isSummary = people !== undefined && run.kind === "full" && log.summarized !== people.fingerprint;
  const owed = new Set(log.owed);
  const wasReported = (fault: Fault): boolean => keyOf(fault) in log.faults;
  const isKnown = (fault: Fault): boolean => wasReported(fault) || owed.has(keyOf(fault));
  const isOnRoute = ({ routes }: { routes?: string[] }): boolean =>
    !route || Boolean(routes?.includes(route));
  // A route gets the end of a region's fault, even if it has no nodes there any more.
  const isCovered = (fault: Fault): boolean =>
    isOnRoute(fault.finding) || (!fault.finding.instanceId && wasReported(fault));
  const isReportable = (fault: Fault): boolean => {
    const { confirmedAs, suspectedSince, finding, end } = fault;
    if (wasReported(fault)) return true;
    if (end) return confirmedAs !== undefined && (end.at === run.at || isKnown(fault));
    // A summary also lists pending faults, unless they are firm: those wait because something has just started,
    // or because the node's tags could not be read.
    return (
      confirmedAs !== undefined || (isSummary && suspectedSince !== undefined && finding.level !== "firm")
    );
  };
  const isUnsent = (item: Repair | Notice): boolean =>
    people !== undefined && isOnRoute(item) && !log.heard.includes(idOf(item));

  const lastRunAt = history.lastRun?.startedAt ?? "";
  const all = [...history.findings, ...history.closed];
  const covered = all.filter(isCovered);
  const found = incidentsOf(covered.filter(isReportable), nodes, history, run);
  const keys = new Set(found.map(({ key }) => key));
  // The faults of these have all moved to another group or route.
  const emptied = Object.keys(log.incidents).filter((key) => !keys.has(key));
  const incidents = [...found, ...emptied.map((key) => ({ key, active: [], waiting: [], ended: [] }))];
  const changes = incidents.flatMap((incident) => changeOf(incident, log, isKnown, isSummary) ?? []);
  const fresh = new Set(changes.flatMap(({ kind, faults }) => (kind === "closed" ? [] : faults)));
  const notification: Notification = {
    isSummary,
    isReminder: false,
    after: log.lastMessage?.at,
    incidents,
    changes,
    fresh: [...fresh],
    resolved: changes.flatMap(({ kind, faults }) => (kind === "closed" ? faults : [])),
    // The run that booked a later repair may still be at work, and will report how it went.
    repairs: history.repairs.filter(
      (repair) => isUnsent(repair) && (run.kind === "full" || repair.at <= lastRunAt),
    ),
    notices: history.notices.filter(isUnsent),
    ongoing: found.flatMap(({ active }) => active).filter((fault) => !fresh.has(fault)),
    gone: all.filter((fault) => (fault.end?.as === "gone" || !isCovered(fault)) && wasReported(fault)),
    waiting: found.flatMap(({ waiting }) => waiting),
    pending: covered.filter((fault) => fault.suspectedSince && !fault.end && !isReportable(fault)),
  };
  return { ...notification, isReminder: isReminderDue(notification, receiver, run) };
}
