import type { InstanceResult, Mute } from "../checks/result.js";
import { NODE_CHECKS } from "../checks/result.js";
import { isOneOf, withoutUndefined } from "../collections.js";
import type { FleetNode } from "../model/node.js";
import { matchesAll, readTag } from "../model/tags.js";
import { coversEveryNode } from "../settings/cautions.js";
import type { Settings } from "../settings/schema.js";
import { MUTE_TAG } from "./mute-tag.js";

/** The mutes that are in force for a node, from its tag and from the settings. */
export function mutesOf(node: FleetNode, mutes: Settings["mutes"], now: number): Mute[] {
  const covers = ({ tags, instanceIds, until }: Settings["mutes"][number]): boolean =>
    (instanceIds?.includes(node.instanceId) ?? true) &&
    matchesAll(node.tags ?? new Map(), tags ?? {}) &&
    (until === undefined || now < Date.parse(until));
  const tagged = readTag(node.tags, MUTE_TAG, now);
  return [
    ...(tagged?.checks.length ? [tagged] : []),
    ...mutes.filter(covers).map((mute): Mute => {
      const { checks = NODE_CHECKS, until, reason } = mute;
      const everyNode = coversEveryNode(mute) || undefined;
      return withoutUndefined({ source: "settings", checks, until, reason, everyNode });
    }),
  ];
}

/** Whether a finding is hidden by a mute with no selector and no end date, which is probably a mistake. */
export function isHiddenForEver(node: InstanceResult): boolean {
  return (node.mutedBy ?? []).some(
    ({ everyNode, until, checks }) => everyNode && !until && checks.some((check) => node[check]?.cause),
  );
}

export function isMuted({ muted = [] }: Pick<InstanceResult, "muted">, check: string): boolean {
  return isOneOf(muted, check);
}
