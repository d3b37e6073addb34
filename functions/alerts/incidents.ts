import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { causeNamed } from "../findings/causes.js";
import { groupKeyOf } from "../fleet/groups.js";
import { type Fault, type History, keyOf, placeKeyOf } from "../history/schema.js";
import { isWhole, type Run } from "./run.js";

/** What a person would call one problem: a cause in a whole region or in a group, or else one check of one node. */
export interface Incident {
  key: string;
  /** The faults of running nodes, those that pass for now included. */
  active: Fault[];
  /** The faults whose nodes are stopped. They keep it open, and are no news. */
  waiting: Fault[];
  ended: Fault[];
  /** For a group: how many running nodes it has, and the affected share. Absent unless the look saw them all. */
  group?: { size: number; share: number };
}

export function isOfRegion({ finding, confirmedAs = finding.cause }: Fault): boolean {
  return causeNamed(confirmedAs).isOfRegion === true;
}

/** An event's `id` is made from it, so it must stay the same from release to release. */
export function incidentKeyOf(fault: Fault): string {
  const { finding, confirmedAs = finding.cause } = fault;
  const scope = isOfRegion(fault) ? placeKeyOf(finding) : groupKeyOf(finding);
  return scope === undefined ? keyOf(fault) : `${scope}/${confirmedAs}`;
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
    // A node that is too new to tell counts on neither side.
    const sound = running.filter(({ instanceId }) => judged.has(instanceId) && !affected.has(instanceId));
    return { size: running.length, share: affected.size / (affected.size + sound.length) };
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
