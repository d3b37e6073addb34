import type { FleetNode } from "../model/node.js";
import type { RunScope } from "../model/run.js";
import { matchesAll, matchesAny } from "../model/tags.js";
import type { Settings } from "../settings/schema.js";
import { MINUTE } from "../time.js";

/**
 * What a run does with a node that it has found.
 * `resting`: stopped, in its launch grace, or booting.
 * `undecided`: a tag filter applies, and the node's tags are not known. Such a node is never sent a command.
 */
export type Handling = "checked" | "excluded" | "resting" | "undecided";

const BOOT_MS = 5 * MINUTE;

export function handlingOf(node: FleetNode, settings: Settings, scope: RunScope, now: number): Handling {
  const { includeTags, excludeTags, launchGraceMinutes } = settings;
  const wanted = [includeTags, scope.tags ?? {}];
  const { tags } = node;
  if (!tags && [excludeTags, ...wanted].some((filter) => Object.keys(filter).length)) return "undecided";
  if (tags && (matchesAny(tags, excludeTags) || !wanted.every((filter) => matchesAll(tags, filter)))) {
    return "excluded";
  }
  const graceMs = launchGraceMinutes * MINUTE;
  const isWithin = (ms: number, start = Number.NEGATIVE_INFINITY): boolean => now - start < ms;
  // An old node that is started again needs only the time to boot. A daily run may follow its start every day.
  const isStarting =
    isWithin(graceMs, node.createdAt) ||
    (node.ssm !== "online" && isWithin(Math.min(graceMs, BOOT_MS), node.launchedAt));
  return node.isStopped || (isStarting && !scope.instanceIds) ? "resting" : "checked";
}
