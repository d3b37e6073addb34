import { causeNamed } from "../findings/causes.js";
import { groupKeyOf } from "../fleet/groups.js";
import type { Fault, Notice, Repair } from "./schema.js";

// The keys under which things are stored. They must stay the same from release to release.

/** The keys of the notification logs of the top-level mail and of the topic. */
export const MAIL = "mail";
export const TOPIC = "topic";

/** A place is one region of one account. */
export function placeKeyOf({ account, region }: { account?: string; region: string }): string {
  return `${account}/${region}`;
}

export function keyOf({ finding }: Pick<Fault, "finding">): string {
  // Each failing call of a region is a fault of its own, so that a small one that stays open hides no larger one.
  return `${placeKeyOf(finding)}/${finding.instanceId || finding.operation}/${finding.check}`;
}

export function isOfRegion({ finding, confirmedAs = finding.cause }: Fault): boolean {
  return causeNamed(confirmedAs).isOfRegion === true;
}

/** Faults with the same key are one incident. An event's `id` is made from it. */
export function incidentKeyOf(fault: Fault): string {
  const { finding, confirmedAs = finding.cause } = fault;
  const scope = isOfRegion(fault) ? placeKeyOf(finding) : groupKeyOf(finding);
  return scope === undefined ? keyOf(fault) : `${scope}/${confirmedAs}`;
}

export function idOf(item: Repair | Notice): string {
  return "outcome" in item ? `${item.at} ${item.instanceId} ${item.outcome}` : `${item.at} ${item.place}`;
}
