import { unique } from "../collections.js";
import { FROM_FORMAT_1, type Log2, type Record2 } from "./format-2.js";
import { idOf, incidentKeyOf, keyOf } from "./keys.js";
import { emptyLog, type Fault, type Notice, type NotificationLog, type Repair } from "./schema.js";

// Converts format 2's "notified of everything up to this serial" into a list of what the destination was notified of.

/** A record of format 2, and the fault that it has become. */
export interface Migrated {
  record: Record2;
  fault: Fault;
}

/** Everything that a destination may have been notified of. */
interface Past {
  records: Migrated[];
  /** The incidents that have a confirmed fault without an end. */
  openIncidents: Set<string>;
  /** Repairs and notices, with their serials. */
  items: [Repair | Notice, number][];
}

export function routeOf(logId: string): string | undefined {
  return /^routes\/([^/]+)\//.exec(logId)?.[1];
}

/**
 * The last serial at which the destination was notified of this incident. Undefined if the destination does not
 * consider it open.
 */
function reportedUpTo(old: Log2, incidentKey: string): number | undefined {
  const reported = old.incidents[incidentKey];
  if (reported) return reported.hasEnded ? undefined : reported.last;
  return old.summarized === FROM_FORMAT_1 ? old.serial : undefined;
}

/** What was reported to the destination about this fault. Empty if nothing was. */
function reportedOf(old: Log2, { record, fault }: Migrated): NotificationLog["faults"][string] {
  const { finding, brokenAs = finding.cause } = fault;
  const upTo = reportedUpTo(old, incidentKeyOf(fault));
  if (upTo === undefined) return [];
  // In format 2, muting a fault removed its `alarm`.
  const { levels, serial } = "alarm" in record ? record.alarm : { levels: [finding.level], serial: upTo };
  return (serial <= upTo ? levels : levels.slice(0, -1)).map((level) => {
    const cause = level === "unknown" ? finding.cause : brokenAs;
    // `soft` also stood for any fault just after a start.
    return { cause, level: level === "soft" && cause !== "drifting" ? "firm" : level };
  });
}

export function logOf(id: string, old: Log2, { records, openIncidents, items }: Past): NotificationLog {
  const route = routeOf(id);
  const isBus = id.startsWith("events");
  const { incidents, faults, owed } = emptyLog();
  for (const [key, { cause, share, hasEnded }] of Object.entries(old.incidents))
    if (!hasEnded) incidents[key] = { cause, routes: [], share };

  for (const migrated of records) {
    const { record, fault } = migrated;
    const { finding, end } = fault;
    if (route && !finding.routes?.includes(route)) continue;
    const [key, incidentKey, reported] = [keyOf(fault), incidentKeyOf(fault), reportedOf(old, migrated)];
    const missedTheEnd = incidentKey in incidents && !openIncidents.has(incidentKey);
    const endedAt = "serial" in record ? record.serial : 0;

    if (!end) {
      if (reported.length) {
        faults[key] = reported;
        // Format 1 listed no incidents.
        incidents[incidentKey] ??= { cause: finding.cause, routes: [] };
      } else owed.push(key);
      const incident = incidents[incidentKey];
      if (incident) incident.routes = unique([...incident.routes, ...(finding.routes ?? [])]);
    } else if (end.as === "muted") {
      if (missedTheEnd) faults[key] = reported;
    } else if (end.as === "gone") {
      const isUnmentioned = !isBus && endedAt > (old.lastMessage?.serial ?? old.serial);
      if (missedTheEnd || isUnmentioned) faults[key] = reported;
    } else if (endedAt > (old.incidents[incidentKey]?.first ?? old.serial)) {
      // A fault that was fixed while its incident stays open is reported as new if it returns.
      if (missedTheEnd && reported.length) faults[key] = reported;
      else owed.push(key);
    }
  }
  return {
    summarized: old.summarized,
    lastMessage: old.lastMessage && { at: old.lastMessage.at, gapMs: 0 },
    incidents,
    faults,
    owed,
    heard: items.filter(([, serial]) => old.lastMessage && serial <= old.serial).map(([item]) => idOf(item)),
  };
}
