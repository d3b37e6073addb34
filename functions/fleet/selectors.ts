import { CHECKS } from "../checks/list.js";
import { unique } from "../collections.js";
import { matchesAll, type Tags } from "../model/tags.js";
import type { Route } from "../settings/destination-schema.js";
import type { Settings, TagFilter } from "../settings/schema.js";
import { oneLine } from "../text.js";
import { eachKeyOf } from "./near-miss.js";

// Lists every setting that selects nodes or accounts. filters.ts compares the list with a region's nodes, and
// remarks.ts turns the results into warnings.

/** A listed node, and which filters let it through: `excludeTags`, then `includeTags`, then `--tag`. */
export interface Candidate {
  tags: Tags;
  isStopped: boolean;
  isAllowed: boolean;
  isIncluded: boolean;
  isChecked: boolean;
}

interface Named {
  /** The setting and its value, as written in a warning. Untrusted text is in JSON strings. */
  label: string;
  /** What it selects, such as "node". */
  noun: string;
  /** The route that receives warnings about it. */
  route?: Route;
  /** Set if the nodes that it misses are not checked, or are not reported to its route. */
  decidesCoverage?: boolean;
}

export interface TagSelector extends Named {
  filter: TagFilter;
  /** The nodes that count as a match. Default: all. */
  among?: (node: Candidate) => boolean;
  /** The nodes for which a near miss matters, and what happens to them as a result. */
  nearMiss?: { among: (node: Candidate) => boolean; outcome: string };
  /** For one value of several, the label of its whole filter. */
  partOf?: string;
  /** Set on a route's copy of a fleet-wide selector. The copy only finds the near misses among that route's nodes. */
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

/**
 * One selector for the whole filter, and one for each value of a key with several values, because one value may be
 * mistyped while the filter still matches.
 */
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
  const belongsToRoute = (node: Candidate): boolean => node.isAllowed && matchesAll(node.tags, tags);
  return [
    ...(isEmpty(tags) ? [{ ...ofNodes, label: setting, filter: {} }] : []),
    ...byTags(`${setting}.tags`, tags, { among: isChecked, outcome: "not told to the route" }, ofNodes),
    ...byIds(`${setting}.accounts`, "account", accounts, ofAccounts),
    ...byIds(`${setting}.ous`, "unit", ous, ofAccounts),
    ...(inclusion
      ? [
          {
            ...inclusion,
            ...own,
            isCopy: true,
            nearMiss: { among: belongsToRoute, outcome: "left out" },
          } as const,
        ]
      : []),
  ];
}

export interface RunSelection {
  /** What `--tag` asks for. */
  selected?: TagFilter;
  /** True if the run covers only some nodes. The routes' selectors are then not checked. */
  isPartial: boolean;
}

export function selectorsOf(settings: Settings, { selected = {}, isPartial }: RunSelection): Selector[] {
  const { includeTags, excludeTags, repair, watch, mutes, groupByTags, routes } = settings;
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
    ...(watch.enabled ? amongChecked("watch.tags", watch.tags ?? {}, "left to the full runs") : []),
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
