import type { InstanceResult } from "../checks/result.js";
import type { Watch } from "../history/watch.js";
import { DAY, msBetween } from "../time.js";
import type { RegionView, Run } from "./run.js";
import { isWhole } from "./run.js";

/** A stopped instance keeps its series for this long, so that it is watched from the moment that it runs again. */
const RESTING_MS = 7 * DAY;
/** While a listing fails, nothing proves that a node is gone. Its series is billed, so it is dropped after this. */
const UNLISTED_MS = DAY;

/** A node without fresh data keeps its series while it is broken, repaired or unchecked, so that the watch sees it recover. */
function keepsSeries({ agent: { cause, unverifiedBecause }, repair }: InstanceResult): boolean {
  const isAwaited = ["cloudwatch-unread", "just-started", "too-early"].includes(unverifiedBecause ?? "");
  return cause !== undefined || repair !== undefined || isAwaited;
}

/** What the watch keeps of a region after a run. Only a poll changes the suspects, and only a full run the counts. */
export function watchAfter(earlier: Watch | undefined, view: RegionView, run: Run): Watch | undefined {
  const { watch, instances, resting, unwatched = [], discovered } = view;
  if (!watch) return isWhole(view, run) ? undefined : earlier;
  const quietMs = (id: string): number => msBetween(earlier?.suspects?.[id]?.since ?? run.at, run.at);
  const keeps = new Map(instances.map((node) => [node.instanceId, keepsSeries(node)]));
  for (const { instanceId } of resting) keeps.set(instanceId, quietMs(instanceId) < RESTING_MS);
  for (const id of unwatched) keeps.set(id, false);
  const mayStillExist = (id: string): boolean => {
    if (run.kind !== "full") return !discovered || !run.only?.has(id);
    return !discovered && quietMs(id) < UNLISTED_MS;
  };
  const kept = Object.entries(earlier?.nodes ?? {}).filter(([id]) => keeps.get(id) ?? mayStillExist(id));
  const nodes = { ...Object.fromEntries(kept), ...watch.nodes };
  const suspects = Object.entries(watch.suspects ?? earlier?.suspects ?? {}).filter(([id]) => id in nodes);
  const { uncovered, member } = isWhole(view, run) || !earlier ? watch : earlier;
  return { nodes, suspects: Object.fromEntries(suspects), uncovered, member };
}
