import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { groupKeyOf } from "../fleet/groups.js";
import { incidentKeyOf, isOfRegion, placeKeyOf } from "../history/keys.js";
import type { Fault, History } from "../history/schema.js";
import { isWhole, type Run } from "./run.js";

/** What a person would call one problem: a cause in a whole region or in a group, or else one check of one node. */
export interface Incident {
  key: string;
  /** The faults of running nodes, including those that are passing but not resolved yet. */
  active: Fault[];
  /** The faults whose nodes are stopped, starting or being replaced. They keep it open, and cause no notification. */
  waiting: Fault[];
  ended: Fault[];
  /** For a group: how many running nodes it has, and the affected share. Absent unless the run saw them all. */
  group?: { size: number; share: number };
}

/** The incidents among these faults. `nodes` are the checked nodes, whose part of a group is what counts. */
export function incidentsOf(
  faults: Fault[],
  nodes: InstanceResult[],
  { places }: History,
  run: Run,
): Incident[] {
  const members = groupBy(nodes, groupKeyOf);
  const known = new Map(
    run.regions
      .filter((view) => isWhole(view, run))
      .map((view) => [placeKeyOf(view), new Set(places[placeKeyOf(view)]?.known)]),
  );
  const groupOf = (open: Fault[]): Incident["group"] => {
    const [first] = open;
    const judged = first && known.get(placeKeyOf(first.finding));
    if (!first || !judged || first.finding.group === undefined || isOfRegion(first)) return undefined;
    const running = members.get(groupKeyOf(first.finding)) ?? [];
    const affected = new Set(open.map(({ finding }) => finding.instanceId));
    // A node that is too new to be judged counts on neither side.
    const healthy = running.filter(({ instanceId }) => judged.has(instanceId) && !affected.has(instanceId));
    return { size: running.length, share: affected.size / (affected.size + healthy.length) };
  };
  return [...groupBy(faults, incidentKeyOf)].map(([key, all]) => {
    const open = all.filter(({ end }) => !end);
    return {
      key,
      active: open.filter(({ waitingSince }) => !waitingSince),
      waiting: open.filter(({ waitingSince }) => waitingSince),
      ended: all.filter(({ end }) => end),
      group: groupOf(open),
    };
  });
}
