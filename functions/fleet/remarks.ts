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

// What is said of the selectors. The result, each route's messages and the doctor all take it from here.

/** Whatever it quotes from tags and settings is a JSON string. */
export interface Remark extends Caution {
  /** The route that it is about, which hears it too. */
  route?: string;
  /** Set when nobody but that route does. */
  isCopy?: boolean;
  /** Running nodes that go unchecked or untold by a near miss. */
  missed?: number;
  /** Set when a selector that decides coverage matches nothing. */
  isUnmatched?: boolean;
}

/** One region of one account. */
export interface Reviewed extends Standing {
  filters: FilterReview;
  standsFor?: "account" | "organization";
}

/** Two digits that changed places are two edits. */
const SLIP_OF_AN_ID = 2;

function sum(amounts: number[]): number {
  return amounts.reduce((total, amount) => total + amount, 0);
}

function remarkOn(selector: Selector, isIdle: boolean, near: string | undefined, missed = 0): Remark[] {
  const { label, noun, route, decidesCoverage } = selector;
  const said = [isIdle && `matches no ${noun}`, near && `narrowly misses ${near}`].filter(Boolean);
  if (!said.length) return [];
  return [
    {
      text: `${label} ${said.join(", and ")}.`,
      isMistake: true,
      route: route?.name,
      isCopy: "isCopy" in selector,
      // A near miss that is counted says it already.
      ...(decidesCoverage && { missed, isUnmatched: isIdle && !missed }),
    },
  ];
}

/** For a selector of accounts or units, when all the accounts are known. */
export function judgeAccounts(selector: IdSelector, accounts: Standing[]): Remark[] {
  const ids = unique(accounts.flatMap(({ account, ous = [] }) => (selector.of === "unit" ? ous : account)));
  if (ids.includes(selector.id)) return [];
  const nearest = ids.length ? nearestKey(selector.id, ids) : undefined;
  return remarkOn(selector, true, nearest && nearest.edits <= SLIP_OF_AN_ID ? nearest.name : undefined);
}

function judgeNodes(selector: Selector, tallies: Tally[], mayBeIdle: boolean): Remark[] {
  const amount = sum(tallies.map(({ nearMisses }) => nearMisses));
  const examples = unique(tallies.flatMap((tally) => tally.examples)).slice(0, EXAMPLES);
  const outcome = "nearMiss" in selector && selector.nearMiss?.outcome;
  const near = `${count(amount, "node")} tagged ${examples.join(" or ")}, which ${amount === 1 ? "is" : "are"} ${outcome}`;
  const isIdle = mayBeIdle && !tallies.some(({ matches }) => matches);
  const missed = sum(tallies.map(({ runningNearMisses }) => runningNearMisses));
  return remarkOn(selector, isIdle, amount ? near : undefined, missed);
}

function endedMuteTags(regions: Reviewed[]): Remark[] {
  const all = regions.map(({ filters }) => filters.endedMuteTags);
  const nodes = sum(all.map((ended) => ended.nodes));
  const examples = all.flatMap((ended) => ended.examples).slice(0, EXAMPLES);
  const which = `${count(nodes, "node")}, ${nodes > examples.length ? "such as " : ""}${examples.join(", ")}`;
  return nodes ? [{ text: `The tag "${MUTE_TAG.key}" has ended on ${which}.`, isMistake: false }] : [];
}

/** A selector that matches anywhere matches, and it matches nothing only if all that it covers was listed. */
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
    // Where the whole filter matches nothing, that is said once.
    const isSaidElsewhere =
      "isCopy" in selector ||
      ("partOf" in selector && !talliesOf(selector.partOf ?? "").some(({ matches }) => matches));
    const sawAll = knowsAccounts && !unlisted.some(covers);
    return judgeNodes(selector, talliesOf(selector.label), sawAll && !isSaidElsewhere);
  };
  return [...selectorsOf(settings, { selected, isPartial }).flatMap(judge), ...endedMuteTags(regions)];
}

export function leftOutOf(regions: Reviewed[]): number {
  return sum(regions.map(({ filters }) => filters.leftOut));
}

/** The result's `filters`, for the whole run or for one route. */
export function filtersOf(remarks: Remark[], leftOut: number, route?: string): { filters?: FilterFindings } {
  // A value of includeTags that matches nothing may have been meant for any route's nodes.
  const heard = remarks.filter((remark) =>
    route ? remark.route === route || (!remark.route && remark.isUnmatched) : !remark.isCopy,
  );
  // A node that a route misses is still checked, and the top-level destinations hear of it.
  const own = route ? heard : heard.filter((remark) => !remark.route);
  const unmatched = own.filter(({ isUnmatched }) => isUnmatched).length;
  const filters = {
    leftOut,
    nearlyIncluded: sum(own.map(({ missed = 0 }) => missed)),
    ...(unmatched > 0 && { unmatched }),
    warnings: heard.map(({ text }) => text),
  };
  return leftOut || heard.length ? { filters } : {};
}
