import type { Fact } from "../checks/check.js";
import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { placeKeyOf } from "../history/keys.js";
import { FACTS } from "./facts.js";
import { partition } from "./nodes.js";

/** Something that the nodes with one cause in one account's region share, and healthy nodes do not. */
export interface Pattern {
  account?: string;
  region: string;
  sharing: number;
  affected: number;
  /** Comes between the nodes and the value, as in "run in". */
  sharedAs: string;
  /** Untrusted text. */
  value: string;
}

const MIN_AFFECTED = 5;
const MIN_HEALTHY = 5;
const MIN_SHARE = 0.9;

type Finder = (affected: InstanceResult[]) => Pattern[];

function finderFor({ read, sharedAs }: Fact<InstanceResult>, healthy: Map<string, InstanceResult[]>): Finder {
  if (!sharedAs) return () => [];
  const healthyValues = new Set<unknown>();
  const comparable = new Set<string>();
  for (const [place, nodes] of healthy) {
    // A healthy node whose value is not known proves nothing.
    const known = nodes.map(read).filter(Boolean);
    for (const value of known) healthyValues.add(value);
    if (known.length >= MIN_HEALTHY) comparable.add(place);
  }
  return (affected) =>
    partition(affected, read).flatMap(({ 0: node, length: sharing }) => {
      const value = read(node);
      const { account, region } = node;
      const isSignificant = sharing / affected.length >= MIN_SHARE && comparable.has(placeKeyOf(node));
      return value && isSignificant && !healthyValues.has(value)
        ? { account, region, sharing, affected: affected.length, sharedAs, value: String(value) }
        : [];
    });
}

/** Reads the fleet once, and then answers for the nodes of each cause. */
export function patternFinder(fleet: InstanceResult[]): Finder {
  const healthy = groupBy(
    fleet.filter(({ status }) => status === "healthy"),
    placeKeyOf,
  );
  const finders = FACTS.map((fact) => finderFor(fact, healthy));
  return (affected) =>
    partition(affected, placeKeyOf)
      .filter(({ length }) => length >= MIN_AFFECTED)
      .sort((a, b) => b.length - a.length)
      .flatMap((nodes) => finders.flatMap((find) => find(nodes)));
}
