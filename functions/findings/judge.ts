import type { CheckInput, Memory } from "../checks/check.js";
import { CHECKS } from "../checks/list.js";
import type { InstanceResult, Verdicts } from "../checks/result.js";
import { unique, withoutUndefined } from "../collections.js";
import { groupOf } from "../fleet/groups.js";
import { mutesOf } from "../fleet/mutes.js";
import { isShortLived } from "../model/node.js";
import type { Settings } from "../settings/schema.js";
import { findBadTags } from "./bad-tags.js";
import { statusOf } from "./findings.js";

/** Runs every check on one node. `memory` is what the checks keep of it until the next scheduled run. */
export function judgeNode(input: CheckInput<Settings>): { result: InstanceResult; memory: Memory } {
  const { node, settings, now } = input;
  const verdicts: Partial<Verdicts> = {};
  const memory = { ...input.memory };
  for (const { judge } of CHECKS) {
    const { memory: kept, ...verdict } = judge(input, verdicts);
    Object.assign(verdicts, verdict);
    Object.assign(memory, kept);
  }

  const mutedBy = mutesOf(node, settings.mutes, now);
  const badTag = findBadTags(node.tags, now);
  const judged = {
    // Between them, the checks fill every required field.
    ...(verdicts as Verdicts),
    ...(mutedBy.length > 0 && { muted: unique(mutedBy.flatMap(({ checks }) => checks)), mutedBy }),
    ...(badTag && { badTag }),
    ...(!node.tags && { tagsUnread: true as const }),
  };
  const { instanceId, account, region, name, platform, ssm } = node;
  const result: InstanceResult = {
    instanceId,
    account,
    region,
    name,
    platform,
    status: statusOf(judged),
    ssm,
    ...groupOf(node.tags, node.activationId, settings.groupByTags),
    ...node.origin,
    ...(isShortLived(node) && { shortLived: true }),
    ...judged,
  };
  return { result, memory: withoutUndefined(memory) };
}
