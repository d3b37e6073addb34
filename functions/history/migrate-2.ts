import { groupBy, unique } from "../collections.js";
import type { Format2, Record2 } from "./format-2.js";
import { incidentKeyOf, keyOf, placeKeyOf } from "./keys.js";
import { logOf, type Migrated, routeOf } from "./migrate-2-log.js";
import type { Fault, History, Notice, Place, Repair } from "./schema.js";
import { emptyHistory } from "./schema.js";

/** Format 2 stored the routes of a region's fault in the routes' notification logs, and not in the finding. */
function findingOf({ finding }: Record2, { destinations }: Format2): Fault["finding"] {
  if (finding.instanceId) return finding;
  const routes = Object.entries(destinations)
    .filter(
      ([, { places, incidents }]) => keyOf({ finding }) in incidents || places?.includes(placeKeyOf(finding)),
    )
    .flatMap(([id]) => routeOf(id) ?? []);
  return routes.length ? { ...finding, routes: unique(routes) } : finding;
}

/**
 * An end time for each serial, such that the ends stay in order. Format 2 dated a fix by its first passing check, and
 * not by when it was resolved.
 */
function endTimesOf({ closed }: Format2): Map<number, string> {
  const times = new Map<number, string>();
  let latest = "";
  for (const { serial, at } of [...closed].sort((a, b) => a.serial - b.serial)) {
    if (at > latest) latest = at;
    times.set(serial, latest);
  }
  return times;
}

function faultOf(record: Record2, old: Format2, endTimes: Map<number, string>): Fault {
  const { since, fault: brokenAs } = record;
  const lastRunAt = old.lastRun?.startedAt ?? since;
  const fault: Fault = { finding: findingOf(record, old), since, seenAt: since, brokenAs };
  if ("sighting" in record && record.sighting) {
    const { levels, since } = record.sighting;
    fault.suspectedSince = Object.fromEntries(levels.map((level) => [level, since]));
  }
  if ("alarm" in record) {
    fault.confirmedAs = record.alarm.cause;
    fault.isFromBirth = record.alarm.isInborn;
    if (record.alarm.isFlapping) fault.cameBackAt = "at" in record ? record.at : lastRunAt;
  }
  switch (record.state) {
    case "suspected":
      return { ...fault, seenAt: lastRunAt, isFromBirth: record.isInborn };
    case "open":
      return record.isStale ? fault : { ...fault, seenAt: lastRunAt };
    case "recovering":
      return { ...fault, passingSince: record.at };
    case "waiting":
      return { ...fault, waitingSince: record.at };
    case "muted":
      return { ...fault, end: { as: "muted", at: lastRunAt } };
    case "fixed": {
      const at = endTimes.get(record.serial) ?? record.at;
      return { ...fault, passingSince: record.at, end: { as: "fixed", at } };
    }
    case "moot":
      return { ...fault, end: { as: "lapsed", at: record.at } };
    case "gone":
      return { ...fault, end: { as: "gone", at: record.at } };
  }
}

function placesOf(old: Format2): History["places"] {
  const places: History["places"] = {};
  const placeAt = (key: string): Place => {
    places[key] ??= { routes: [], backlog: [], memory: {} };
    return places[key];
  };
  for (const [key, ids] of Object.entries(old.backlog)) placeAt(key).backlog = ids;
  for (const [key, size] of Object.entries(old.sizes ?? {})) placeAt(key).watched = size;
  for (const [id, { places: keys = [] }] of Object.entries(old.destinations))
    for (const place of keys.map(placeAt)) place.routes = unique([...place.routes, routeOf(id) ?? []].flat());

  // A node counts as new until the fault that it was launched with is confirmed.
  const stillNew = new Set(
    old.findings.flatMap((one) => (one.state === "suspected" && one.isInborn ? one.finding.instanceId : [])),
  );
  const groups = groupBy(Object.entries(old.acquainted), ([group]) => group.split("/", 2).join("/"));
  for (const [key, members] of groups)
    placeAt(key).known = members.flatMap(([, ids]) => ids).filter((id) => !stillNew.has(id));
  return places;
}

/** In format 2, a fault that returned had one record for each occurrence. Keep only the last. */
function lastOfEach(records: Migrated[]): Migrated[] {
  return [...new Map(records.map((one) => [keyOf(one.fault), one])).values()];
}

/**
 * In format 2, a pending fault on a replacement node kept its group's incident open. Now the fault of the replaced
 * node keeps it open, so mark that fault as waiting.
 */
function withReplacedWaiting(records: Migrated[]): Migrated[] {
  const waiting = new Set<Migrated>();
  for (const members of groupBy(records, ({ fault }) => incidentKeyOf(fault)).values()) {
    const open = members.filter(({ fault }) => !fault.end);
    const last = members.filter(({ record }) => "serial" in record).at(-1);
    const isOnlyPending = open.length > 0 && open.every(({ record }) => record.state === "suspected");
    if (isOnlyPending && last?.record.state === "gone") waiting.add(last);
  }
  return records.map((one) => {
    const { end, ...fault } = one.fault;
    return waiting.has(one) ? { ...one, fault: { ...fault, waitingSince: end?.at } } : one;
  });
}

export function migrateFormat2(old: Format2): History {
  const { lastRun, settings } = old;
  const places = placesOf(old);
  const endTimes = endTimesOf(old);
  const records = withReplacedWaiting(
    [...old.closed, ...old.findings].map((record) => ({ record, fault: faultOf(record, old, endTimes) })),
  );
  const faults = lastOfEach(records).map(({ fault }) => fault);
  const repairs = old.repairs.map(({ serial, ...repair }): [Repair, number] => [repair, serial]);
  const notices = old.notices.map(({ serial, ...notice }): [Notice, number] => [
    { ...notice, routes: places[notice.place ?? ""]?.routes },
    serial,
  ]);
  const past = {
    // Pending faults were never reported, so use the previous record of the same check instead.
    records: lastOfEach(records.filter(({ record }) => record.state !== "suspected")),
    openIncidents: new Set(faults.filter(({ confirmedAs, end }) => confirmedAs && !end).map(incidentKeyOf)),
    items: [...repairs, ...notices],
  };
  return {
    ...emptyHistory(),
    lastRun: lastRun && { ...lastRun, settings },
    findings: faults.filter(({ end }) => !end),
    closed: faults.filter(({ end }) => end),
    places,
    repairs: repairs.map(([repair]) => repair),
    notices: notices.map(([notice]) => notice),
    destinations: Object.fromEntries(
      Object.entries(old.destinations).map(([id, log]) => [id, logOf(id, log, past)]),
    ),
  };
}
