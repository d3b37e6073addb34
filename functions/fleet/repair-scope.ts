import { CHECK_TAGS } from "../checks/list.js";
import type { FleetNode } from "../model/node.js";
import { isOwnKey, matchesAll, spellsKeyOf, type Tags } from "../model/tags.js";
import type { Settings } from "../settings/schema.js";
import { MUTE_TAG } from "./mute-tag.js";
import { eachKeyOf, fitterOf } from "./near-miss.js";

/** A key such as `watchdog:muted` or `watchdog:ignore` probably means that the user wants the node left alone. */
function hasUnclearTag(tags: Tags, now: number): boolean {
  return [...tags].some(([name, value]) =>
    spellsKeyOf(MUTE_TAG, name)
      ? MUTE_TAG.parse(value, now) === undefined
      : isOwnKey(name) && !/clock/i.test(name) && !CHECK_TAGS.some((tag) => spellsKeyOf(tag, name)),
  );
}

/** Whether `repair.tags` covers the node, and no exclusion or mute matches it or nearly matches it. */
export function mayRepair({ instanceId, tags }: FleetNode, settings: Settings, now: number): boolean {
  if (!tags || !matchesAll(tags, settings.repair.tags) || hasUnclearTag(tags, now)) return false;
  // Filters do not support negation. "!prod" excludes nothing, although the user meant to exclude nearly everything.
  const isNegated = Object.values(settings.excludeTags).some((values) =>
    values.some((value) => value.startsWith("!")),
  );
  if (isNegated) return false;
  const mutes = settings.mutes.filter(
    ({ instanceIds, checks, until }) =>
      (instanceIds?.includes(instanceId) ?? true) &&
      (checks?.includes("agent") ?? true) &&
      (until === undefined || now < Date.parse(until)),
  );
  return [...eachKeyOf(settings.excludeTags), ...mutes.map((mute) => mute.tags ?? {})].every(
    (filter) => fitterOf(filter)(tags).kind === "miss",
  );
}
