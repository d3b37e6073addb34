import { unique } from "../../collections.js";
import type { Fault, History, Ledger, Notice, Place, Repair } from "../history.js";
import { emptyHistory, idOf, keyOf } from "../history.js";
import { incidentKeyOf } from "../incidents.js";
import { emptyLedger } from "../ledger.js";
import { type Format2, FROM_FORMAT_1, type Ledger2, type Record2 } from "./format-2.js";

type Migrated = { old: Record2; fault: Fault };

const ENDS = { fixed: "fixed", moot: "lapsed", gone: "gone" } as const;

function routeOf(ledgerId: string): string | undefined {
  return /^routes\/([^/]+)\//.exec(ledgerId)?.[1];
}

function faultOf(old: Record2, lastRunAt: string | undefined): Fault {
  const { finding, since, fault: brokenAs } = old;
  const latest = lastRunAt ?? since;
  const wasSeen = old.state === "suspected" || (old.state === "open" && !old.isStale);
  const fault: Fault = { finding, since, seenAt: wasSeen ? latest : since, brokenAs };
  if (old.state === "muted") return { ...fault, end: { as: "muted", at: latest } };
  if ("sighting" in old && old.sighting) {
    const { levels, since } = old.sighting;
    fault.suspectedSince = Object.fromEntries(levels.map((level) => [level, since]));
  }
  if (old.state === "suspected") return { ...fault, isFromBirth: old.isInborn };
  const { cause, isInborn, isFlapping } = old.alarm;
  const at = "at" in old ? old.at : latest;
  return {
    ...fault,
    confirmedAs: cause,
    isFromBirth: isInborn,
    ...(isFlapping && { cameBackAt: at }),
    ...((old.state === "recovering" || old.state === "fixed") && { passingSince: at }),
    ...(old.state === "waiting" && { waitingSince: at }),
    ...("serial" in old && { end: { as: ENDS[old.state], at } }),
  };
}

/** The serial up to which the destination was told of this incident. Undefined if it does not take it to be open. */
function toldUpTo(ledger: Ledger2, key: string): number | undefined {
  const told = ledger.incidents[key];
  if (told) return told.hasEnded ? undefined : told.last;
  return ledger.summarized === FROM_FORMAT_1 ? ledger.serial : undefined;
}

function ledgerOf(id: string, old: Ledger2, records: Migrated[], items: [Repair | Notice, number][]): Ledger {
  const route = routeOf(id);
  const isBus = id.startsWith("events");
  const ledger = emptyLedger();
  for (const [key, { cause, share, hasEnded }] of Object.entries(old.incidents))
    if (!hasEnded) ledger.incidents[key] = { cause, routes: [], share };

  for (const { old: record, fault } of records) {
    const { finding, brokenAs = finding.cause } = fault;
    const key = incidentKeyOf(fault);
    const isItsOwn = !route || !finding.instanceId || finding.routes?.includes(route);
    if (!("alarm" in record) || !isItsOwn) continue;
    const { levels, serial } = record.alarm;
    const upTo = toldUpTo(old, key);
    const told = upTo === undefined ? [] : serial <= upTo ? levels : levels.slice(0, -1);
    const asTold = told.map((level) => {
      const cause = level === "unknown" ? finding.cause : brokenAs;
      // `soft` also stood for any fault just after a start.
      return { cause, level: level === "soft" && cause !== "drifting" ? ("firm" as const) : level };
    });

    if ("serial" in record && record.state === "gone") {
      const isUnmentioned = !isBus && record.serial > (old.lastMessage?.serial ?? old.serial);
      if (isUnmentioned || key in ledger.incidents) ledger.faults[keyOf(fault)] = asTold;
    } else if ("serial" in record) {
      const isOwed = record.serial > (old.incidents[key]?.first ?? old.serial);
      if (isOwed && told.length && key in ledger.incidents) ledger.faults[keyOf(fault)] = asTold;
      else if (isOwed) ledger.owed.push(keyOf(fault));
    } else if (told.length) {
      ledger.faults[keyOf(fault)] = asTold;
      const incident = ledger.incidents[key] ?? { cause: finding.cause, routes: [] };
      ledger.incidents[key] = {
        ...incident,
        routes: unique([...incident.routes, ...(finding.routes ?? [])]),
      };
    } else if (upTo === undefined) ledger.owed.push(keyOf(fault));
    else if (ledger.incidents[key]) ledger.incidents[key].routes.push(...(finding.routes ?? []));
  }
  return {
    ...ledger,
    summarized: old.summarized,
    lastMessage: old.lastMessage && { at: old.lastMessage.at, gapMs: 0 },
    heard: items.filter(([, serial]) => old.lastMessage && serial <= old.serial).map(([item]) => idOf(item)),
  };
}

function placesOf({ backlog, sizes = {}, acquainted, destinations }: Format2): History["places"] {
  const places: History["places"] = {};
  const placeAt = (key: string): Place => {
    places[key] ??= { routes: [], backlog: [], memory: {} };
    return places[key];
  };
  for (const [key, ids] of Object.entries(backlog)) placeAt(key).backlog = ids;
  for (const [key, size] of Object.entries(sizes)) placeAt(key).watched = size;
  for (const [group, ids] of Object.entries(acquainted)) {
    const place = placeAt(group.split("/").slice(0, 2).join("/"));
    place.known = [...(place.known ?? []), ...ids];
  }
  for (const [id, { places: keys = [] }] of Object.entries(destinations))
    for (const place of keys.map(placeAt)) place.routes = unique([...place.routes, routeOf(id) ?? []].flat());
  return places;
}

export function migrateFormat2(old: Format2): History {
  const { lastRun, settings } = old;
  const places = placesOf(old);
  const all = [...old.closed, ...old.findings].map((record) => ({
    old: record,
    fault: faultOf(record, lastRun?.startedAt),
  }));
  // A fault that came back had a record for each time. The last stands for them all.
  const records = [...new Map(all.map((record) => [keyOf(record.fault), record])).values()];
  const repairs = old.repairs.map(({ serial, ...repair }): [Repair, number] => [repair, serial]);
  const notices = old.notices.map(({ serial, ...notice }): [Notice, number] => [
    { ...notice, routes: places[notice.place ?? ""]?.routes },
    serial,
  ]);
  const faults = records.map(({ fault }) => fault);
  return {
    ...emptyHistory(),
    lastRun: lastRun && { ...lastRun, settings },
    findings: faults.filter(({ end }) => !end),
    closed: faults.filter(({ end }) => end),
    places,
    repairs: repairs.map(([repair]) => repair),
    notices: notices.map(([notice]) => notice),
    destinations: Object.fromEntries(
      Object.entries(old.destinations).map(([id, ledger]) => [
        id,
        ledgerOf(id, ledger, records, [...repairs, ...notices]),
      ]),
    ),
  };
}
