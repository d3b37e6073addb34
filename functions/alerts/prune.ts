import { idOf, keyOf } from "../history/keys.js";
import type { Fault, History, Notice, Repair } from "../history/schema.js";
import { DAY, msBetween } from "../time.js";
import { FLAPPING_MS, hasLasted, OWED_MS } from "./waits.js";

/** Drops what has ended and concerns no destination any more. `unsent` is what some destination has yet to get. */
export function pruned(history: History, unsent: ReadonlySet<Repair | Notice>, at: string): History {
  const logs = Object.entries(history.destinations);
  const reported = new Set(logs.flatMap(([, { faults }]) => Object.keys(faults)));
  const owed = new Set(logs.flatMap(([, log]) => log.owed));
  const isNeeded = (fault: Fault): boolean =>
    reported.has(keyOf(fault)) ||
    !hasLasted(fault.end?.at ?? at, at, owed.has(keyOf(fault)) ? OWED_MS : FLAPPING_MS);
  // The limit on repairs counts those of the last day.
  const isRecent = (item: Repair | Notice): boolean =>
    msBetween(item.at, at) < (unsent.has(item) ? OWED_MS : DAY);
  const [repairs, notices] = [history.repairs.filter(isRecent), history.notices.filter(isRecent)];
  const ids = new Set([...repairs, ...notices].map(idOf));
  const destinations = Object.fromEntries(
    logs.map(([id, log]) => [id, { ...log, heard: log.heard.filter((item) => ids.has(item)) }]),
  );
  return { ...history, closed: history.closed.filter(isNeeded), repairs, notices, destinations };
}
