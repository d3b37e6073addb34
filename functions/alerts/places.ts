import type { NotCovered } from "../checks/result.js";
import { placeKeyOf } from "../history/keys.js";
import type { Notice, Place } from "../history/schema.js";
import { count } from "../text.js";
import { isWhole, type RegionView, type Run } from "./run.js";
import { watchAfter } from "./watched-series.js";

// What is kept of a region besides its faults, and the notices for when its nodes are no longer checked.

/** Whether a later run has already listed the region. */
export function isOvertaken(place: Place | undefined, { at }: Run): boolean {
  return (place?.listedAt ?? "") > at;
}

export function placeAfter(place: Place | undefined, view: RegionView, run: Run, known: Set<string>): Place {
  if (place && isOvertaken(place, run)) return place;
  const watch = watchAfter(place?.watch, view, run);
  const { routes = [], backlog = [] } = (run.kind === "full" ? view : place) ?? {};
  const memory = { ...place?.memory };
  for (const { instanceId } of view.instances) delete memory[instanceId];
  for (const [id, kept] of Object.entries(view.memory))
    if (Object.keys(kept).length) memory[id] = kept;
    else delete memory[id];
  if (!isWhole(view, run))
    return { ...place, routes, backlog, memory, watch, known: place?.known && [...known] };

  const watched = new Set([...view.instances, ...view.resting].map(({ instanceId }) => instanceId));
  return {
    listedAt: run.at,
    watched: watched.size,
    excluded: view.excluded.length,
    routes,
    known: [...known].filter((id) => watched.has(id)),
    backlog,
    watch,
    memory: Object.fromEntries(Object.entries(memory).filter(([id]) => watched.has(id))),
  };
}

/** Leaving a node out is the user's choice. Most of a region at once is more likely a tag that was renamed. */
export function noticeOfExcluded(before: Place, after: Place, view: RegionView, at: string): Notice[] {
  const { watched = 0, excluded = Number.POSITIVE_INFINITY, routes } = before;
  const lost = Math.min(watched - (after.watched ?? 0), (after.excluded ?? 0) - excluded);
  if (2 * lost <= watched) return [];
  const text = `The tag filters now leave out ${count(lost, "node")} of account ${view.account} in ${view.region}, of the ${watched} that were watched there. If that is not meant, compare their tags with includeTags and excludeTags.`;
  return [{ text, at, place: placeKeyOf(view), routes }];
}

/** A closed region is no error, so one that held nodes needs a notice: nodes must not drop out unnoticed. */
export function noticeOfClosed({ watched, routes }: Place, closed: NotCovered, at: string): Notice[] {
  // The summary after the deploy has already named a region that the settings leave out.
  if (!watched || closed.because === "left-out") return [];
  const why =
    closed.because === "forbidden" ? "A service control policy forbids" : "The account has turned off";
  const text = `${why} ${closed.region}, so the ${count(watched, "node")} of account ${closed.account} there can no longer be checked.`;
  return [{ text, at, place: placeKeyOf(closed), routes }];
}
