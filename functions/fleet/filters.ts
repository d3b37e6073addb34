import { CHECKS } from "../checks/list.js";
import { groupBy, unique } from "../collections.js";
import type { FilterFindings } from "../result.js";
import type { Settings, TagFilter } from "../settings/schema.js";
import { count, oneLine } from "../text.js";
import { eachKeyOf, fitterOf } from "./near-miss.js";
import type { FleetNode } from "./node.js";
import type { Selection } from "./scope.js";
import { matchesAll, matchesAny, type Tags } from "./tags.js";

const EXAMPLES = 3;

interface Tally {
  /** The setting and its filter, as a sentence names them. */
  label: string;
  /** What becomes of a near miss. */
  outcome: string;
  matches: boolean;
  nearMisses: number;
  examples: string[];
}

/** What the filters did in one or more regions, as plain data whose size does not grow with the fleet. */
export interface FilterReview {
  leftOut: number;
  nearlyIncluded: number;
  /** Only then can a filter be said to match nothing. */
  sawEveryNode: boolean;
  /** Whether the run asked for some nodes only. */
  isPartial: boolean;
  tallies: Tally[];
}

type TaggedNode = Pick<FleetNode, "isStopped"> & { tags: Tags };

function quoted(key: string, values: string[]): string {
  return JSON.stringify(oneLine(`${key}=${values.join(" or ")}`, 100));
}

/** `affected` are the nodes for which a near miss changes anything. */
function tally(
  setting: string,
  filter: TagFilter,
  outcome: string,
  nodes: TaggedNode[],
  affected = nodes,
): Tally[] {
  const terms = Object.entries(filter).map(([key, values]) => quoted(key, values));
  if (!terms.length) return [];
  const fit = fitterOf(filter);
  const examples = new Set<string>();
  let nearMisses = 0;
  for (const { tags, isStopped } of affected) {
    const found = fit(tags);
    if (isStopped || found.kind !== "near") continue;
    nearMisses++;
    if (examples.size < EXAMPLES)
      examples.add(found.tags.map(([key, value]) => quoted(key, [value])).join(" with "));
  }
  const matches = nodes.some(({ tags }) => fit(tags).kind === "match");
  return [
    { label: `${setting} ${terms.join(" with ")}`, outcome, matches, nearMisses, examples: [...examples] },
  ];
}

function tallyId(setting: string, id: string, listed: ReadonlySet<string>): Tally {
  return { label: `${setting} ${id}`, outcome: "", matches: listed.has(id), nearMisses: 0, examples: [] };
}

/** Compares every tag filter with the nodes of a listing, those that the filters leave out included. */
export function reviewFilters(
  nodes: FleetNode[],
  settings: Settings,
  selection: Selection = {},
  isWholeListing = true,
): FilterReview {
  const { includeTags, excludeTags, repair, mutes, groupByTags } = settings;
  const selected = selection.tags ?? {};
  const all = nodes.flatMap(({ tags, isStopped }) => (tags ? { tags, isStopped } : []));
  const listed = new Set(nodes.map(({ instanceId }) => instanceId));
  const allowed = all.filter(({ tags }) => !matchesAny(tags, excludeTags));
  const included = allowed.filter(({ tags }) => matchesAll(tags, includeTags));
  const checked = included.filter(({ tags }) => matchesAll(tags, selected));
  const running = (some: TaggedNode[]): number => some.filter(({ isStopped }) => !isStopped).length;
  const among = (setting: string, filter: TagFilter, outcome: string): Tally[] =>
    tally(setting, filter, outcome, all, checked);

  const inclusions = [
    ...tally("includeTags", includeTags, "left out", all, allowed),
    ...tally("--tag", selected, "left out", all, included),
  ];
  return {
    leftOut: running(all) - running(checked),
    nearlyIncluded: inclusions.reduce((sum, { nearMisses }) => sum + nearMisses, 0),
    sawEveryNode: isWholeListing && !selection.instanceIds && all.length === nodes.length,
    isPartial: Boolean(selection.instanceIds ?? selection.tags),
    tallies: [
      ...inclusions,
      ...eachKeyOf(excludeTags).flatMap((key) => among("excludeTags", key, "checked, but never repaired")),
      ...CHECKS.flatMap(({ filters }) => filters?.(settings) ?? []).flatMap(({ setting, filter, outcome }) =>
        among(setting, filter, outcome),
      ),
      ...(repair.enabled ? among("repair.tags", repair.tags, "not repaired") : []),
      ...mutes.flatMap(({ tags = {} }, at) => among(`mutes[${at}].tags`, tags, "not muted")),
      ...mutes.flatMap(({ instanceIds = [] }, at) =>
        instanceIds.map((id) => tallyId(`mutes[${at}].instanceIds`, id, listed)),
      ),
      ...unique(groupByTags).flatMap((key) => among("groupByTags", { [key]: ["*"] }, "not grouped by it")),
    ],
  };
}

/** A filter that matches anywhere matches. */
export function mergeReviews(reviews: FilterReview[]): FilterReview {
  const sum = (amounts: number[]): number => amounts.reduce((total, amount) => total + amount, 0);
  const byLabel = groupBy(
    reviews.flatMap(({ tallies }) => tallies),
    ({ label }) => label,
  );
  return {
    leftOut: sum(reviews.map(({ leftOut }) => leftOut)),
    nearlyIncluded: sum(reviews.map(({ nearlyIncluded }) => nearlyIncluded)),
    sawEveryNode: reviews.every(({ sawEveryNode }) => sawEveryNode),
    isPartial: reviews.some(({ isPartial }) => isPartial),
    tallies: [...byLabel].map(([label, alike]) => ({
      label,
      outcome: alike[0]?.outcome ?? "",
      matches: alike.some(({ matches }) => matches),
      nearMisses: sum(alike.map(({ nearMisses }) => nearMisses)),
      examples: unique(alike.flatMap(({ examples }) => examples)).slice(0, EXAMPLES),
    })),
  };
}

/** Whatever the warnings quote from tags and filters is a JSON string. */
export function explainReview({
  leftOut,
  nearlyIncluded,
  sawEveryNode,
  tallies,
}: FilterReview): FilterFindings {
  const warnings = tallies.flatMap(({ label, outcome, matches, nearMisses, examples }) => {
    const isIdle = sawEveryNode && !matches;
    if (!nearMisses) return isIdle ? `${label} matches no node.` : [];
    const missed = `narrowly misses ${count(nearMisses, "node")} tagged ${examples.join(" or ")}`;
    return `${label} ${isIdle ? "matches no node, and " : ""}${missed}, which ${nearMisses === 1 ? "is" : "are"} ${outcome}.`;
  });
  return { leftOut, nearlyIncluded, warnings };
}

/** For the nodes of every region at once. The warnings are untrusted text. */
export function describeFilters(
  nodes: FleetNode[],
  settings: Settings,
): { leftOut: number; warnings: string[] } {
  const { leftOut, warnings } = explainReview(reviewFilters(nodes, settings));
  return { leftOut, warnings };
}
