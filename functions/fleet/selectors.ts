import { CHECKS } from "../checks/list.js";
import { unique } from "../collections.js";
import { matchesAll, type Tags } from "../model/tags.js";
import type { Route } from "../settings/destination-schema.js";
import type { Settings, TagFilter } from "../settings/schema.js";
import { oneLine } from "../text.js";
import { eachKeyOf } from "./near-miss.js";

// Every setting that picks nodes or accounts, as one list. filters.ts compares it with a region's nodes, and
// remarks.ts says what came of that.

/** A listed node, and how far it gets: past `excludeTags`, then `includeTags`, then `--tag`. */
export interface Candidate {
  tags: Tags;
  isStopped: boolean;
  isAllowed: boolean;
  isIncluded: boolean;
  isChecked: boolean;
}

interface Named {
  /** The setting and its value, as a sentence names them. Outside text is in JSON strings. */
  label: string;
  /** What it picks. */
  noun: string;
  /** The route that hears of it. */
  route?: Route;
  /** Set where what it misses goes unchecked, or is not told to its route. */
  decidesCoverage?: boolean;
}

export interface TagSelector extends Named {
  filter: TagFilter;
  /** The nodes that count as a match. Default: all. */
  among?: (node: Candidate) => boolean;
  /** The nodes for which a near miss changes anything, and what becomes of them. */
  nearMiss?: { among: (node: Candidate) => boolean; outcome: string };
  /** For one value of several, the label of its whole filter. */
  partOf?: string;
  /** Set on a route's copy of a selector of the whole fleet, which only finds the route's share of its near misses. */
  isCopy?: true;
}

export interface IdSelector extends Named {
  of: "instance" | "account" | "unit";
  id: string;
}

export type Selector = TagSelector | IdSelector;

export function quoteTag(key: string, values: string[]): string {
  return JSON.stringify(oneLine(`${key}=${values.join(" or ")}`, 100));
}

export function isEmpty(filter: TagFilter = {}): boolean {
  return !Object.keys(filter).length;
}

const isChecked = (node: Candidate): boolean => node.isChecked;

/** The whole filter, and each value that has alternatives: one of those may be mistyped while the filter matches. */
function byTags(
  setting: string,
  filter: TagFilter,
  nearMiss: TagSelector["nearMiss"],
  traits: Partial<TagSelector> = {},
): TagSelector[] {
  if (isEmpty(filter)) return [];
  const terms = Object.entries(filter);
  const label = `${setting} ${terms.map(([key, values]) => quoteTag(key, values)).join(" with ")}`;
  const values = terms.flatMap(([key, all]) => (all.length > 1 ? all.map((value) => ({ key, value })) : []));
  return [
    { noun: "node", ...traits, label, filter, nearMiss },
    ...values.map(({ key, value }) => ({
      noun: "node",
      ...traits,
      label: `${setting} ${quoteTag(key, [value])}`,
      filter: { [key]: [value] },
      partOf: label,
    })),
  ];
}

export function byIds(
  setting: string,
  of: IdSelector["of"],
  ids: string[] | undefined,
  traits: Omit<Named, "label">,
): IdSelector[] {
  return unique(ids ?? []).map((id) => ({ ...traits, label: `${setting} ${id}`, of, id }));
}

function ofRoute(route: Route, inclusion: TagSelector | undefined): Selector[] {
  const { tags = {}, accounts, ous } = route;
  const setting = `routes[${JSON.stringify(route.name)}]`;
  const own = { route, decidesCoverage: true };
  const ofNodes = { ...own, noun: "watched node", among: isChecked };
  const ofAccounts = { ...own, noun: "watched account" };
  const isItsOwn = (node: Candidate): boolean => node.isAllowed && matchesAll(node.tags, tags);
  return [
    ...(isEmpty(tags) ? [{ ...ofNodes, label: setting, filter: {} }] : []),
    ...byTags(`${setting}.tags`, tags, { among: isChecked, outcome: "not told to the route" }, ofNodes),
    ...byIds(`${setting}.accounts`, "account", accounts, ofAccounts),
    ...byIds(`${setting}.ous`, "unit", ous, ofAccounts),
    ...(inclusion
      ? [{ ...inclusion, ...own, isCopy: true, nearMiss: { among: isItsOwn, outcome: "left out" } } as const]
      : []),
  ];
}

export interface Occasion {
  /** What `--tag` asks for. */
  selected?: TagFilter;
  /** A run for some nodes only judges no route. */
  isPartial: boolean;
}

export function selectorsOf(settings: Settings, { selected = {}, isPartial }: Occasion): Selector[] {
  const { includeTags, excludeTags, repair, mutes, groupByTags, routes } = settings;
  const amongChecked = (setting: string, filter: TagFilter, outcome: string): TagSelector[] =>
    byTags(setting, filter, { among: isChecked, outcome });
  const including = (
    setting: string,
    filter: TagFilter,
    among: (node: Candidate) => boolean,
  ): TagSelector[] => byTags(setting, filter, { among, outcome: "left out" }, { decidesCoverage: true });
  const inclusion = including("includeTags", includeTags, (node) => node.isAllowed);
  return [
    ...inclusion,
    ...including("--tag", selected, (node) => node.isIncluded),
    ...eachKeyOf(excludeTags).flatMap((key) =>
      amongChecked("excludeTags", key, "checked, but never repaired"),
    ),
    ...CHECKS.flatMap(({ filters }) => filters?.(settings) ?? []).flatMap(({ setting, filter, outcome }) =>
      amongChecked(setting, filter, outcome),
    ),
    ...(repair.enabled ? amongChecked("repair.tags", repair.tags, "not repaired") : []),
    ...mutes.flatMap(({ tags = {}, instanceIds }, at) => [
      ...amongChecked(`mutes[${at}].tags`, tags, "not muted"),
      ...byIds(`mutes[${at}].instanceIds`, "instance", instanceIds, { noun: "node" }),
    ]),
    ...unique(groupByTags).flatMap((key) =>
      amongChecked("groupByTags", { [key]: ["*"] }, "not grouped by it"),
    ),
    ...(isPartial ? [] : routes.flatMap((route) => ofRoute(route, inclusion[0]))),
  ];
}

export function keyOfSelector({ label, route }: Selector): string {
  return route ? `${route.name}/${label}` : label;
}
