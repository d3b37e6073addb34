import { idOf, keyOf } from "../history/keys.js";
import type { Fault, NotificationLog } from "../history/schema.js";
import { msBetween } from "../time.js";
import { type Change, isResolved, routesOf } from "./changes.js";
import { addsNothingTo } from "./fault.js";
import type { Incident } from "./incidents.js";
import { isDue, type Notification, type Receiver } from "./notification.js";
import type { Run } from "./run.js";
import {
  CALM_MS,
  FIRST_BACKOFF_MS,
  FIRST_COOLDOWN_MS,
  LONGEST_BACKOFF_MS,
  LONGEST_COOLDOWN_MS,
} from "./waits.js";

// Updates a destination's notification log, which holds what has been reported to it. A fault counts as reported only
// once the destination has accepted it, because a duplicate is better than a miss.

/** What the destination accepted: a message with the whole notification, or the events of these changes. */
export type Sent = "message" | ReadonlySet<Change>;
export const NOTHING: Sent = new Set();

/** The next log while it is built. It starts empty, so whatever no transition writes to it is forgotten. */
class NextLog {
  readonly entries: Pick<NotificationLog, "incidents" | "faults" | "owed"> = {
    incidents: {},
    faults: {},
    owed: [],
  };
  /** The faults that it should have been notified of. `carryOver` writes those that still matter to `owed`. */
  private readonly unreported: Set<string>;
  private readonly gone: Set<Fault>;

  /** `wasDue`: a send may have been tried. One that failed may still have been delivered. */
  constructor(
    private readonly log: NotificationLog,
    private readonly notification: Notification,
    private readonly wasDue: boolean,
  ) {
    this.unreported = new Set(log.owed);
    this.gone = new Set(notification.gone);
  }

  /** The incident has changed, and that was not sent. It stays as it was reported, so the next run tries again. */
  changeNotSent({ key, active, waiting, ended }: Incident, change: Change): void {
    const reported = this.log.incidents[key];
    // If its end was delivered after all, the first new node with the same cause must be reported again.
    if (reported)
      this.entries.incidents[key] = this.wasDue && !active.length ? { ...reported, share: 0 } : reported;
    // If these end before the destination works again, their end is still reported.
    for (const fault of change.faults) this.unreported.add(keyOf(fault));
    this.carryOver([...active, ...waiting, ...(active.length ? ended.filter(isResolved) : ended)]);
  }

  /** The open incident was in what was sent, so all its active faults count as reported. */
  openAndSent(incident: Incident, change: Change | undefined): void {
    const { isSummary, isReminder } = this.notification;
    const isReportedAnew = Boolean(change?.faults.length) || isSummary || isReminder;
    this.logIncident(incident, change, isReportedAnew ? "reset" : "shrink");
    this.report(incident.active);
    this.carryOver(incident.waiting);
  }

  /** The open incident has no change that needed sending. */
  openAndNotSent(incident: Incident, change: Change | undefined): void {
    const { active, waiting, ended } = incident;
    this.logIncident(incident, change, active.length ? "keep" : "shrink");
    this.carryOver([...active, ...waiting]);
    // Fixed faults are named when the whole incident ends. If one breaks again before that, it is reported as new.
    const fixed = ended.filter(isResolved).map(keyOf);
    this.entries.owed.push(...fixed.filter((key) => key in this.log.faults || this.unreported.has(key)));
  }

  /** Copies what the log has of these faults, which were not sent now. */
  carryOver(faults: Fault[]): void {
    for (const fault of faults) {
      const key = keyOf(fault);
      const reported = this.log.faults[key];
      // Its end may have been delivered. An empty list makes the fault count as new if it returns.
      const mayKnowEnd = this.wasDue && (fault.end || this.gone.has(fault));
      if (reported) this.entries.faults[key] = mayKnowEnd ? [] : reported;
      else if (this.unreported.has(key)) this.entries.owed.push(key);
    }
  }

  private report(faults: Fault[]): void {
    for (const fault of faults) {
      const { cause, level } = fault.finding;
      const reported = this.log.faults[keyOf(fault)] ?? [];
      const isKnown = reported.some((one) => addsNothingTo(one, fault.finding));
      this.entries.faults[keyOf(fault)] = isKnown ? reported : [...reported, { cause, level }];
    }
  }

  /**
   * A group's incident is reported again when its share of the group doubles. The logged share shrinks once the reader
   * has been shown a smaller one, as otherwise the next bad image could never double it.
   */
  private logIncident(
    incident: Incident,
    change: Change | undefined,
    shareRule: "reset" | "shrink" | "keep",
  ): void {
    const reported = this.log.incidents[incident.key];
    const cause = change ? (change.faults[0] ?? incident.active[0])?.finding.cause : reported?.cause;
    if (!cause) return;
    const now = incident.group?.share ?? reported?.share;
    const before = reported?.share ?? now;
    const share =
      now === undefined ? now : { reset: now, shrink: Math.min(before ?? now, now), keep: before }[shareRule];
    const routes = change ? routesOf(incident) : (reported?.routes ?? []);
    this.entries.incidents[incident.key] = { cause, routes, share };
  }
}

/** `gapMs` is the cooldown that this message starts. */
function lastMessageAfter(
  { lastMessage: last }: NotificationLog,
  { isSummary, isReminder }: Notification,
  { at, kind }: Run,
): NotificationLog["lastMessage"] {
  // A slow run that ends after a later one must not set the time back.
  const sentAt = last && last.at > at ? last.at : at;
  if (isSummary || isReminder) return { at: sentAt, gapMs: 0 };
  const keepsComing = last?.gapMs && msBetween(last.at, at) <= last.gapMs + CALM_MS;
  return {
    at: sentAt,
    gapMs: keepsComing ? Math.min(2 * last.gapMs, LONGEST_COOLDOWN_MS) : FIRST_COOLDOWN_MS,
    ...(kind === "poll" && { isOfPoll: true }),
  };
}

export function logAfter(
  receiver: Receiver,
  notification: Notification,
  sent: Sent,
  run: Run,
): NotificationLog {
  const { at } = run;
  const { log, people } = receiver;
  const next = new NextLog(log, notification, isDue(notification, receiver, run));
  const changes = new Map(notification.changes.map((change) => [change.incident, change]));

  for (const incident of notification.incidents) {
    const change = changes.get(incident);
    const wasSent = sent === "message" || (change !== undefined && sent.has(change));
    // People are not notified of a change that gives them nothing to do.
    const needsSending = change && (!people || change.faults.length > 0);
    const isOpen = incident.active.length > 0 || incident.waiting.length > 0;
    if (needsSending && !wasSent) next.changeNotSent(incident, change);
    else if (isOpen && wasSent) next.openAndSent(incident, change);
    else if (isOpen) next.openAndNotSent(incident, change);
    // Otherwise the incident has ended, nothing about it is left to send, and it leaves the log.
  }

  if (sent === "message")
    return {
      ...log,
      ...next.entries,
      ...(notification.isSummary && { summarized: people?.fingerprint }),
      lastMessage: lastMessageAfter(log, notification, run),
      heard: [...log.heard, ...[...notification.repairs, ...notification.notices].map(idOf)],
    };
  // The next message will mention these.
  if (people) next.carryOver(notification.gone);
  return { ...log, ...next.entries, ...(sent.size > 0 && { lastMessage: { at, gapMs: 0 } }) };
}

/** Notes how a try to send went. */
export function withOutcome(log: NotificationLog, hasFailed: boolean, at: string): NotificationLog {
  const backoffMs = log.failure ? Math.min(2 * log.failure.backoffMs, LONGEST_BACKOFF_MS) : FIRST_BACKOFF_MS;
  return { ...log, failure: hasFailed ? { at, backoffMs } : undefined };
}
