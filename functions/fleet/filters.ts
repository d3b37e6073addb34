import type { FleetNode } from "../model/node.js";
import { FULL_RUN, type RunScope } from "../model/run.js";
import { matchesAll, matchesAny, readTag } from "../model/tags.js";
import type { Settings } from "../settings/schema.js";
import { MUTE_TAG } from "./mute-tag.js";
import { fitterOf } from "./near-miss.js";
import {
  type Candidate,
  keyOfSelector,
  type Occasion,
  quoteTag,
  selectorsOf,
  type TagSelector,
} from "./selectors.js";

export const EXAMPLES = 3;

/** How one selector met a region's nodes. */
export interface Tally {
  key: string;
  matches: boolean;
  /** Stopped nodes too, as they will be missed when they start. */
  nearMisses: number;
  runningNearMisses: number;
  examples: string[];
}

/** What the selectors did in one region, as plain data whose size does not grow with the fleet. */
export interface FilterReview extends Occasion {
  leftOut: number;
  /** Only then can a selector be said to match nothing. */
  sawEveryNode: boolean;
  /** A selector that came near no node has none. */
  tallies: Tally[];
  endedMuteTags: { nodes: number; examples: string[] };
}

const NO_NEAR_MISS = { nearMisses: 0, runningNearMisses: 0, examples: [] };

function tallyTags({ filter, among, nearMiss }: TagSelector, nodes: Candidate[]): Omit<Tally, "key"> {
  const fit = fitterOf(filter);
  const matches = nodes.some((node) => (among?.(node) ?? true) && fit(node.tags).kind === "match");
  if (!nearMiss) return { matches, ...NO_NEAR_MISS };
  const near = nodes.flatMap((node) => {
    const found = fit(node.tags);
    return found.kind === "near" && nearMiss.among(node) ? { ...found, isStopped: node.isStopped } : [];
  });
  const examples = new Set<string>();
  for (const { tags } of near)
    if (examples.size < EXAMPLES)
      examples.add(tags.map(([key, value]) => quoteTag(key, [value])).join(" with "));
  return {
    matches,
    nearMisses: near.length,
    runningNearMisses: near.filter(({ isStopped }) => !isStopped).length,
    examples: [...examples],
  };
}

function candidatesOf(nodes: FleetNode[], settings: Settings, scope: RunScope): Candidate[] {
  return nodes.flatMap(({ tags, isStopped }) => {
    if (!tags) return [];
    const isAllowed = !matchesAny(tags, settings.excludeTags);
    const isIncluded = isAllowed && matchesAll(tags, settings.includeTags);
    const isChecked = isIncluded && matchesAll(tags, scope.tags ?? {});
    return { tags, isStopped, isAllowed, isIncluded, isChecked };
  });
}

/** Compares every selector of nodes with a listing, the nodes that the filters leave out included. */
export function reviewFilters(
  nodes: FleetNode[],
  settings: Settings,
  scope: RunScope = FULL_RUN,
  isWholeListing = true,
  now = Date.now(),
): FilterReview {
  const occasion = { selected: scope.tags, isPartial: scope.kind !== "full" };
  const candidates = candidatesOf(nodes, settings, scope);
  const listed = new Set(nodes.map(({ instanceId }) => instanceId));
  const tallies = (nodes.length ? selectorsOf(settings, occasion) : []).map((selector) => ({
    key: keyOfSelector(selector),
    ...("filter" in selector
      ? tallyTags(selector, candidates)
      : { matches: listed.has(selector.id), ...NO_NEAR_MISS }),
  }));
  const ended = nodes.filter(({ tags }) => Date.parse(readTag(tags, MUTE_TAG, now)?.until ?? "") <= now);
  return {
    ...occasion,
    leftOut: candidates.filter(({ isStopped, isChecked }) => !isStopped && !isChecked).length,
    sawEveryNode: isWholeListing && !scope.instanceIds && candidates.length === nodes.length,
    tallies: tallies.filter(({ matches, nearMisses }) => matches || nearMisses),
    endedMuteTags: {
      nodes: ended.length,
      examples: ended.slice(0, EXAMPLES).map(({ instanceId }) => instanceId),
    },
  };
}
