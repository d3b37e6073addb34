import type { CheckInput, Memory, NodeAnswers } from "../checks/check.js";
import { CHECKS } from "../checks/list.js";
import type { InstanceResult, Verdicts } from "../checks/result.js";
import { unique, withoutUndefined } from "../collections.js";
import { groupOf } from "../fleet/groups.js";
import { mutesOf } from "../fleet/mutes.js";
import type { FleetNode } from "../model/node.js";
import { isShortLived } from "../model/node.js";
import type { Answer } from "../probe/answer.js";
import { failure, probeFailureIn, TAGS_UNREAD } from "../probe/answer.js";
import { parseProbe } from "../probe/sections.js";
import type { Settings } from "../settings/schema.js";
import { formatTime } from "../text.js";
import { findBadTags } from "./bad-tags.js";
import { statusOf } from "./findings.js";

export interface Answers {
  /** ManageAgent's. Absent with `readOnly`. */
  status?: Answer;
  probe: Answer;
  commandsSent?: number;
}

/** Stands in for the answers of a node that is sent no command. */
export function answersWithoutCommand(node: FleetNode): Answers {
  // An offline node that EC2 has not confirmed may simply be stopped, or be one that a filter leaves out.
  if (!node.tags) return { probe: { failure: TAGS_UNREAD } };
  if (node.ssm === "offline") {
    const since = node.lastPingAt ? ` It last heard from it at ${formatTime(node.lastPingAt)}.` : "";
    return { probe: failure("offline", `SSM has lost contact with the node.${since}`) };
  }
  const profile = node.hasInstanceProfile ? "" : " It has no instance profile.";
  return { probe: failure("unmanaged", `The instance is running, but SSM does not list it.${profile}`) };
}

export function readAnswers(node: FleetNode, { probe, ...rest }: Answers): NodeAnswers {
  return {
    node,
    ...rest,
    probe: parseProbe(probe.failure ? "" : probe.text),
    probeFailure: probeFailureIn(probe),
  };
}

/** Everything known about one node in, its verdicts out. */
export function judgeNode(seen: CheckInput<Settings>): InstanceResult {
  const { node, settings, now } = seen;
  const verdicts: Partial<Verdicts> = {};
  for (const { judge } of CHECKS) Object.assign(verdicts, judge(seen, verdicts));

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
  return {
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
}

/** What the checks keep of the node until the next scheduled look. */
export function rememberNode(seen: CheckInput<Settings>, judged: InstanceResult): Memory {
  return withoutUndefined(
    Object.assign({}, seen.memory, ...CHECKS.map(({ remember }) => remember?.(seen, judged))),
  );
}
