import type { InstanceResult } from "../checks/result.js";
import type { Watch } from "../history/watch.js";
import { DAY, msBetween } from "../time.js";
import type { RegionView } from "./run.js";

/** A stopped instance keeps its series for this long, so that it is watched from the moment that it runs again. */
const RESTING_MS = 7 * DAY;

/** A node without fresh data keeps its series while it is broken, repaired or unchecked, so that the watch sees it recover. */
function keepsSeries({ agent: { cause, unverifiedBecause }, repair }: InstanceResult): boolean {
  const isAwaited = ["cloudwatch-unread", "just-started", "too-early"].includes(unverifiedBecause ?? "");
  return cause !== undefined || repair !== undefined || isAwaited;
}

/**
 * `wasSought` says whether the run would have found a node, had it been running. Only a poll changes the suspects,
 * and only a full run the count of what is not covered.
 */
export function watchAfter(
  earlier: Watch | undefined,
  { watch, instances, resting }: RegionView,
  wasSought: (instanceId: string) => boolean,
  isWhole: boolean,
  at: string,
): Watch | undefined {
  if (!watch) return isWhole ? undefined : earlier;
  const found = new Map(instances.map((node) => [node.instanceId, keepsSeries(node)]));
  for (const { instanceId } of resting)
    found.set(instanceId, msBetween(earlier?.suspects?.[instanceId]?.since ?? at, at) < RESTING_MS);
  const kept = Object.entries(earlier?.nodes ?? {}).filter(([id]) => found.get(id) ?? !wasSought(id));
  const nodes = { ...Object.fromEntries(kept), ...watch.nodes };
  const suspects = Object.entries(watch.suspects ?? earlier?.suspects ?? {}).filter(([id]) => id in nodes);
  const { uncovered, member } = isWhole || !earlier ? watch : earlier;
  return { nodes, suspects: Object.fromEntries(suspects), uncovered, member };
}
