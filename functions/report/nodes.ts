import type { GroupKind } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { groupKeyOf } from "../fleet/groups.js";
import { placeKeyOf } from "../history/keys.js";
import type { StoredFinding } from "../history/schema.js";

/** The fields needed to name a node. The name and the group are untrusted text. */
export interface NamedNode {
  account?: string;
  region: string;
  /** Empty for a region as a whole. */
  instanceId: string;
  name: string | null;
  group?: string;
  groupKind?: GroupKind;
}

export type NonEmpty<T> = [T, ...T[]];

/** Groups the items by key, in the order in which each key first appears. */
export function partition<T>(items: Iterable<T>, keyOf: (item: T) => unknown): NonEmpty<T>[] {
  return [...groupBy(items, keyOf).values()] as NonEmpty<T>[];
}

export function nodeKeyOf(node: NamedNode): string {
  return `${placeKeyOf(node)}/${node.instanceId}`;
}

/** The nodes of a group share a row. */
export function rowKeyOf(node: NamedNode): string {
  return groupKeyOf(node) ?? nodeKeyOf(node);
}

export function distinctNodes<T extends NamedNode>(nodes: T[]): T[] {
  return partition(nodes, nodeKeyOf).map(([first]) => first);
}

/** A node that cannot be reached has a finding for each check, and counts once. */
export function countByCause(records: { finding: StoredFinding }[]): number {
  return new Set(records.map(({ finding }) => `${nodeKeyOf(finding)}/${finding.cause}`)).size;
}
