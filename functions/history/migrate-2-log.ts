import { unique } from "../collections.js";
import { FROM_FORMAT_1, type Log2, type Record2 } from "./format-2.js";
import { idOf, incidentKeyOf, keyOf } from "./keys.js";
import { emptyLog, type Fault, type Notice, type NotificationLog, type Repair } from "./schema.js";

// Turns "it has heard all up to this serial" into a list of what it has heard.

/** A record of format 2, and the fault that it has become. */
export interface Migrated {
  record: Record2;
  fault: Fault;
}

/** All that a destination may have heard of. */
interface Past {
  records: Migrated[];
  /** The incidents that have a confirmed fault without an end. */
  goingOn: Set<string>;
  /** Repairs and notices, with their serials. */
  items: [Repair | Notice, number][];
}

export function routeOf(logId: string): string | undefined {
  return /^routes\/([^/]+)\//.exec(logId)?.[1];
}

/** The serial up to which the destination was told of this incident. Undefined if it does not take it to be open. */
function toldUpTo(old: Log2, incidentKey: string): number | undefined {
  const told = old.incidents[incidentKey];
  if (told) return told.hasEnded ? undefined : told.last;
  return old.summarized === FROM_FORMAT_1 ? old.serial : undefined;
}

/** What the destination was told of this fault. Empty if nothing. */
function toldOf(old: Log2, { record, fault }: Migrated): NotificationLog["faults"][string] {
  const { finding, brokenAs = finding.cause } = fault;
  const upTo = toldUpTo(old, incidentKeyOf(fault));
  if (upTo === undefined) return [];
  // A mute wiped the record's past.
  const { levels, serial } = "alarm" in record ? record.alarm : { levels: [finding.level], serial: upTo };
  return (serial <= upTo ? levels : levels.slice(0, -1)).map((level) => {
    const cause = level === "unknown" ? finding.cause : brokenAs;
    // `soft` also stood for any fault just after a start.
    return { cause, level: level === "soft" && cause !== "drifting" ? "firm" : level };
  });
}

export function logOf(id: string, old: Log2, { records, goingOn, items }: Past): NotificationLog {
  const route = routeOf(id);
  const isBus = id.startsWith("events");
  const { incidents, faults, owed } = emptyLog();
  for (const [key, { cause, share, hasEnded }] of Object.entries(old.incidents))
    if (!hasEnded) incidents[key] = { cause, routes: [], share };

  for (const migrated of records) {
    const { record, fault } = migrated;
    const { finding, end } = fault;
    if (route && !finding.routes?.includes(route)) continue;
    const [key, incidentKey, told] = [keyOf(fault), incidentKeyOf(fault), toldOf(old, migrated)];
    const missedTheEnd = incidentKey in incidents && !goingOn.has(incidentKey);
    const endedAt = "serial" in record ? record.serial : 0;

    if (!end) {
      if (told.length) {
        faults[key] = told;
        // Format 1 listed no incidents.
        incidents[incidentKey] ??= { cause: finding.cause, routes: [] };
      } else owed.push(key);
      const incident = incidents[incidentKey];
      if (incident) incident.routes = unique([...incident.routes, ...(finding.routes ?? [])]);
    } else if (end.as === "muted") {
      if (missedTheEnd) faults[key] = told;
    } else if (end.as === "gone") {
      const isUnmentioned = !isBus && endedAt > (old.lastMessage?.serial ?? old.serial);
      if (missedTheEnd || isUnmentioned) faults[key] = told;
    } else if (endedAt > (old.incidents[incidentKey]?.first ?? old.serial)) {
      // One that was fixed while its incident goes on is news again if it breaks.
      if (missedTheEnd && told.length) faults[key] = told;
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
