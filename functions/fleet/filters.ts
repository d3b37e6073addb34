import type { FleetNode } from "../model/node.js";
import { FULL_RUN, type RunScope } from "../model/run.js";
import { matchesAll, matchesAny, readTag } from "../model/tags.js";
import type { Settings } from "../settings/schema.js";
import { MUTE_TAG } from "./mute-tag.js";
import { fitterOf } from "./near-miss.js";
import {
  type Candidate,
  keyOfSelector,
  quoteTag,
  type RunSelection,
  selectorsOf,
  type TagSelector,
} from "./selectors.js";

export const EXAMPLES = 3;

/** The matches and near misses of one selector among a region's nodes. */
export interface Tally {
  key: string;
  matches: boolean;
  /** Includes stopped nodes, because they will be missed when they start. */
  nearMisses: number;
  runningNearMisses: number;
  examples: string[];
}

/** The results of all selectors in one region, as plain data whose size does not grow with the fleet. */
export interface FilterReview extends Pick<RunSelection, "selected"> {
  leftOut: number;
  /** A selector is reported as matching nothing only if this is true. */
  sawEveryNode: boolean;
  /** A selector with no match and no near miss has no entry. */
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

/** Compares every node selector with the listed nodes, including those that the filters leave out. */
export function reviewFilters(
  nodes: FleetNode[],
  settings: Settings,
  scope: RunScope = FULL_RUN,
  isWholeListing = true,
  now = Date.now(),
): FilterReview {
  const runSelection = { selected: scope.tags, isPartial: scope.kind !== "full" };
  const candidates = candidatesOf(nodes, settings, scope);
  const listed = new Set(nodes.map(({ instanceId }) => instanceId));
  const tallies = (nodes.length ? selectorsOf(settings, runSelection) : []).map((selector) => ({
    key: keyOfSelector(selector),
    ...("filter" in selector
      ? tallyTags(selector, candidates)
      : { matches: listed.has(selector.id), ...NO_NEAR_MISS }),
  }));
  const ended = nodes.filter(({ tags }) => Date.parse(readTag(tags, MUTE_TAG, now)?.until ?? "") <= now);
  return {
    selected: scope.tags,
    leftOut: candidates.filter(({ isStopped, isChecked }) => !isStopped && !isChecked).length,
    sawEveryNode: isWholeListing && !scope.instanceIds && candidates.length === nodes.length,
    tallies: tallies.filter(({ matches, nearMisses }) => matches || nearMisses),
    endedMuteTags: {
      nodes: ended.length,
      examples: ended.slice(0, EXAMPLES).map(({ instanceId }) => instanceId),
    },
  };
}
