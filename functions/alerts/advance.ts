import { groupBy, unique } from "../collections.js";
import { placeKeyOf } from "../history/keys.js";
import type { Fault, History, Notice, Place, Repair } from "../history/schema.js";
import { DAY, msBetween } from "../time.js";
import { follow } from "./fault.js";
import { isOvertaken, noticeOfClosed, noticeOfExcluded, placeAfter } from "./places.js";
import { faultsAfter } from "./region-faults.js";
import { coversAllRegions, type Run } from "./run.js";

/** Fills in the outcomes of the repairs that this run has booked. */
function repairsAfter({ repairs }: History, run: Run): Repair[] {
  const tried = run.regions.flatMap(({ instances }) => instances.filter(({ repair }) => repair));
  return repairs.map((repair) => {
    const node = repair.at === run.at && tried.find(({ instanceId }) => instanceId === repair.instanceId);
    return node ? { ...repair, ...node.repair } : repair;
  });
}

/** A fault of a region that is no longer watched. A region is found to be closed only after entering its account,
 * so a fault of assuming the role has then passed. */
function endedWithRegion(fault: Fault, isClosed: boolean, at: string): Fault {
  const { instanceId, operation } = fault.finding;
  const kind = instanceId ? "gone" : isClosed && operation === "sts:AssumeRole" ? "pass" : "lapsed";
  return follow(fault, { kind }, at) ?? fault;
}

/** Whether a deploy has changed the settings since this run began. All that it found is then out of date. */
export function isOutdated({ lastRun }: History, run: Run): boolean {
  return lastRun !== undefined && lastRun.startedAt > run.at && lastRun.settings !== run.settings;
}

/** Updates the history with what this run found, region by region. It changes no notification log. */
export function advance(history: History, run: Run): History {
  const { at } = run;
  const isLatest = (history.lastRun?.startedAt ?? "") <= at;
  const repairs = repairsAfter(history, run);
  const recentRepairs = repairs.filter((repair) => msBetween(repair.at, at) < DAY);
  const earlier = groupBy([...history.findings, ...history.closed], ({ finding }) => placeKeyOf(finding));
  const views = new Map(run.regions.map((view) => [placeKeyOf(view), view]));
  const closedRegions = new Map(run.notCovered?.map((region) => [placeKeyOf(region), region]));

  const faults: Fault[][] = [];
  const places: Record<string, Place> = {};
  const notices: Notice[] = [...history.notices];
  for (const key of unique([...views.keys(), ...earlier.keys(), ...Object.keys(history.places)])) {
    const [view, place, before] = [views.get(key), history.places[key], earlier.get(key) ?? []];
    if (view) {
      // A later listing knows better which nodes are gone.
      const seen = isOvertaken(place, run) ? { ...view, discovered: false } : view;
      const after = faultsAfter({ faults: before, known: place?.known, repairs: recentRepairs }, seen, run);
      faults.push(after.faults);
      places[key] = placeAfter(place, view, run, after.known);
      // After a deploy, the summary says what the filters leave out.
      if (place && history.lastRun?.settings === run.settings)
        notices.push(...noticeOfExcluded(place, places[key], view, at));
    } else if (isLatest && coversAllRegions(run)) {
      const closure = closedRegions.get(key);
      faults.push(before.map((fault) => endedWithRegion(fault, closure !== undefined, at)));
      if (place && closure) notices.push(...noticeOfClosed(place, closure, at));
    } else {
      faults.push(before);
      if (place) places[key] = place;
    }
  }
  return {
    ...history,
    ...(isLatest &&
      run.kind === "full" && { lastRun: { id: run.id, startedAt: at, settings: run.settings } }),
    findings: faults.flat().filter(({ end }) => !end),
    closed: faults.flat().filter(({ end }) => end),
    places,
    repairs,
    notices,
  };
}
