import type { FilterFindings } from "../checks/result.js";
import { groupBy, unique } from "../collections.js";
import type { Caution } from "../settings/cautions.js";
import type { Settings } from "../settings/schema.js";
import { count } from "../text.js";
import { nearestKey } from "../validation.js";
import { EXAMPLES, type FilterReview, type Tally } from "./filters.js";
import { MUTE_TAG } from "./mute-tag.js";
import { coversAccount, type Standing } from "./routes.js";
import { type IdSelector, keyOfSelector, type Selector, selectorsOf } from "./selectors.js";

// Warnings about the selectors. The result, each route's messages and the `doctor` command all use these.

/** Text quoted from tags and settings is written as a JSON string. */
export interface Remark extends Caution {
  /** The route that the warning is about. That route receives it too. */
  route?: string;
  /** Set if only that route receives the warning. */
  isCopy?: boolean;
  /** How many running nodes are not checked, or not reported to their route, because of a near miss. */
  missed?: number;
  /** Set when a selector that decides coverage matches nothing. */
  isUnmatched?: boolean;
}

/** One region of one account. */
export interface Reviewed extends Standing {
  filters: FilterReview;
  standsFor?: "account" | "organization";
}

/** Swapping two digits counts as two edits. */
const MAX_ID_TYPO_EDITS = 2;

function sum(amounts: number[]): number {
  return amounts.reduce((total, amount) => total + amount, 0);
}

function remarkOn(
  selector: Selector,
  matchesNothing: boolean,
  near: string | undefined,
  missed = 0,
): Remark[] {
  const { label, noun, route, decidesCoverage } = selector;
  const problems = [matchesNothing && `matches no ${noun}`, near && `narrowly misses ${near}`].filter(
    Boolean,
  );
  if (!problems.length) return [];
  return [
    {
      text: `${label} ${problems.join(", and ")}.`,
      isMistake: true,
      route: route?.name,
      isCopy: "isCopy" in selector,
      // If near misses are counted, do not also count the selector as unmatched.
      ...(decidesCoverage && { missed, isUnmatched: matchesNothing && !missed }),
    },
  ];
}

/** Checks a selector of accounts or OUs. Call it only when all accounts are known. */
export function judgeAccounts(selector: IdSelector, accounts: Standing[]): Remark[] {
  const ids = unique(accounts.flatMap(({ account, ous = [] }) => (selector.of === "unit" ? ous : account)));
  if (ids.includes(selector.id)) return [];
  const nearest = ids.length ? nearestKey(selector.id, ids) : undefined;
  return remarkOn(selector, true, nearest && nearest.edits <= MAX_ID_TYPO_EDITS ? nearest.name : undefined);
}

function judgeNodes(selector: Selector, tallies: Tally[], mayReportNoMatch: boolean): Remark[] {
  const amount = sum(tallies.map(({ nearMisses }) => nearMisses));
  const examples = unique(tallies.flatMap((tally) => tally.examples)).slice(0, EXAMPLES);
  const outcome = "nearMiss" in selector && selector.nearMiss?.outcome;
  const near = `${count(amount, "node")} tagged ${examples.join(" or ")}, which ${amount === 1 ? "is" : "are"} ${outcome}`;
  const matchesNothing = mayReportNoMatch && !tallies.some(({ matches }) => matches);
  const missed = sum(tallies.map(({ runningNearMisses }) => runningNearMisses));
  return remarkOn(selector, matchesNothing, amount ? near : undefined, missed);
}

function endedMuteTags(regions: Reviewed[]): Remark[] {
  const all = regions.map(({ filters }) => filters.endedMuteTags);
  const nodes = sum(all.map((ended) => ended.nodes));
  const examples = all.flatMap((ended) => ended.examples).slice(0, EXAMPLES);
  const which = `${count(nodes, "node")}, ${nodes > examples.length ? "such as " : ""}${examples.join(", ")}`;
  return nodes ? [{ text: `The tag "${MUTE_TAG.key}" has ended on ${which}.`, isMistake: false }] : [];
}

/**
 * Combines the results of all regions. A selector is reported as matching nothing only if it matches in no region,
 * and every node that it could match was listed.
 */
export function remarksOn(settings: Settings, regions: Reviewed[], isPartial: boolean): Remark[] {
  const selected = regions.find(({ filters }) => filters.selected)?.filters.selected;
  const knowsAccounts = regions.length > 0 && regions.every(({ standsFor }) => standsFor !== "organization");
  const found = groupBy(
    regions.flatMap((region) => region.filters.tallies.map((tally) => ({ region, tally }))),
    ({ tally }) => tally.key,
  );
  const unlisted = regions.filter(({ filters }) => !filters.sawEveryNode);

  const judge = (selector: Selector): Remark[] => {
    if ("of" in selector && selector.of !== "instance")
      return knowsAccounts ? judgeAccounts(selector, regions) : [];
    const covers = (region: Reviewed): boolean => !selector.route || coversAccount(selector.route, region);
    const talliesOf = (label: string): Tally[] =>
      (found.get(keyOfSelector({ ...selector, label })) ?? []).flatMap(({ region, tally }) =>
        covers(region) ? tally : [],
      );
    // If the whole filter matches nothing, report that once, and not again for each value or route.
    const isReportedElsewhere =
      "isCopy" in selector ||
      ("partOf" in selector && !talliesOf(selector.partOf ?? "").some(({ matches }) => matches));
    const sawAll = knowsAccounts && !unlisted.some(covers);
    return judgeNodes(selector, talliesOf(selector.label), sawAll && !isReportedElsewhere);
  };
  return [...selectorsOf(settings, { selected, isPartial }).flatMap(judge), ...endedMuteTags(regions)];
}

export function leftOutOf(regions: Reviewed[]): number {
  return sum(regions.map(({ filters }) => filters.leftOut));
}

/** The result's `filters`, for the whole run or for one route. */
export function filtersOf(remarks: Remark[], leftOut: number, route?: string): { filters?: FilterFindings } {
  // A value of includeTags that matches nothing may have been meant for any route's nodes.
  const relevant = remarks.filter((remark) =>
    route ? remark.route === route || (!remark.route && remark.isUnmatched) : !remark.isCopy,
  );
  // A node that a route misses is still checked, and is reported to the top-level destinations.
  const own = route ? relevant : relevant.filter((remark) => !remark.route);
  const unmatched = own.filter(({ isUnmatched }) => isUnmatched).length;
  const filters = {
    leftOut,
    nearlyIncluded: sum(own.map(({ missed = 0 }) => missed)),
    ...(unmatched > 0 && { unmatched }),
    warnings: relevant.map(({ text }) => text),
  };
  return leftOut || relevant.length ? { filters } : {};
}
