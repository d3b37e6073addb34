import { hasLasted, LONG_REBOOT_MS } from "../alerts/waits.js";
import type { InstanceResult } from "../checks/result.js";
import { causeNamed } from "../findings/causes.js";
import type { Fault } from "../history/schema.js";
import type { NodeCommands, Suspect } from "../history/watch.js";
import { MANY_NODES, quietTogether } from "../model/quiet-together.js";
import { isUnanswered } from "../probe/answer.js";
import { MINUTE } from "../time.js";
import type { AgentFaults, Suspects } from "./suspects.js";
import { afterFinding, NOT_CHECKED, RUNNING } from "./suspects.js";

// A poll checks a node just when it looks broken, so it meets every reboot and update, which a full run seldom does.
// It also sees only a part of the region. This holds back the verdicts that it cannot yet be sure of. A verdict that
// is held back changes nothing in the history's faults, so the full runs go on as they would without the watch.

/** One node's check. */
export interface Checked {
  node: InstanceResult;
  /** Its next sample was still overdue after it had answered. */
  isOverdue: boolean;
  /** Its agent has started since the watched series ended. */
  hasRestarted: boolean;
}

export interface Circumstances {
  at: string;
  faults: AgentFaults;
  /** The group of each suspect that was listed. */
  groups: ReadonlyMap<string, string | undefined>;
  mayBeDelayed: boolean;
}

function isUnchecked(cause: string | undefined): boolean {
  return cause !== undefined && ["unchecked", "run"].includes(causeNamed(cause).urgency);
}

function afterCheck(
  suspect: Suspect,
  { agent }: InstanceResult,
  fault: Fault | undefined,
  at: string,
): Suspect {
  const checked = afterFinding(suspect, agent.cause ?? RUNNING, at);
  if (!isUnchecked(agent.cause) || !suspect.isSilent) return checked;
  // A full run may have seen it first, but the time before the node's data ended does not count.
  const pendingSince = fault?.suspectedSince?.unknown ?? at;
  const firstSeen = [pendingSince, suspect.since].sort().at(-1);
  return { ...checked, uncheckedSince: suspect.uncheckedSince ?? firstSeen };
}

/** Whether the data of an agent that runs has ended at the same moment, as it does when CloudWatch falls behind. */
function endedWithRunningAgent({ lastSampleAt: endedAt }: Suspect, suspects: Suspects): boolean {
  if (endedAt === undefined) return false;
  return Object.values(suspects).some(
    ({ found, lastSampleAt = 0 }) => found === RUNNING && Math.abs(lastSampleAt - endedAt) <= MINUTE,
  );
}

/** Whether a stop could be an update of a minute, as the node's data may have ended for another reason. */
function mayBeUpdate(
  { node }: Checked,
  before: Suspect,
  suspects: Suspects,
  { faults, mayBeDelayed }: Circumstances,
): boolean {
  const fault = faults.get(node.instanceId);
  // `mayBeDelayed` describes this poll, and not the earlier one that asked a slow node.
  const wasAskedDuringDelay = before.commands !== undefined && endedWithRunningAgent(before, suspects);
  const wasSeenBefore = before.wasStopped || (fault && !fault.passingSince);
  return (
    node.agent.state === "stopped" &&
    !wasSeenBefore &&
    (mayBeDelayed || !before.isSilent || before.found === RUNNING || wasAskedDuringDelay)
  );
}

/** The suspects that went quiet together, among those in which a check has found one of these. */
function togetherWith(
  found: (string | undefined)[],
  suspects: Suspects,
  { groups, at }: Circumstances,
): Set<string> {
  const quiet = Object.entries(suspects).filter(
    ([id, suspect]) => suspect.isSilent && groups.has(id) && found.includes(suspect.found),
  );
  return quietTogether(
    quiet.map(([instanceId, { lastSampleAt, since }]) => ({
      instanceId,
      group: groups.get(instanceId),
      quietMs: Date.parse(at) - (lastSampleAt ?? Date.parse(since)),
    })),
  );
}

export interface WithoutCheck {
  /** The sample showed that CloudWatch is delayed. */
  assumedHealthy: string[];
  /** Stopped, excluded or muted. */
  notChecked: string[];
  unfinished: (readonly [instanceId: string, NodeCommands | undefined])[];
}

/** Updates the suspects that the poll has no verdict on. */
export function suspectsWithoutCheck(before: Suspects, outcomes: WithoutCheck, at: string): Suspects {
  const suspects = { ...before };
  for (const id of outcomes.assumedHealthy)
    if (before[id]) suspects[id] = afterFinding(before[id], RUNNING, at);
  for (const id of outcomes.notChecked)
    if (before[id] && before[id].found !== NOT_CHECKED)
      suspects[id] = afterFinding(before[id], NOT_CHECKED, at);
  for (const [id, commands] of outcomes.unfinished)
    if (before[id]) suspects[id] = { ...before[id], commands };
  return suspects;
}

/** Updates the suspects that were checked, and returns the verdicts that count. */
export function weighChecks(
  before: Suspects,
  checks: Checked[],
  circumstances: Circumstances,
): { suspects: Suspects; instances: InstanceResult[] } {
  const { faults, at } = circumstances;
  const suspects = { ...before };
  for (const { node } of checks) {
    const suspect = before[node.instanceId];
    if (suspect) suspects[node.instanceId] = afterCheck(suspect, node, faults.get(node.instanceId), at);
  }
  const silentTogether = togetherWith(["silent", "silent-region"], suspects, circumstances);
  const mayFollow = togetherWith(["silent", "silent-region", RUNNING, undefined], suspects, circumstances);
  const unanswered = Object.values(suspects).filter(({ found }) => isUnanswered({ cause: found })).length;

  const instances = checks.flatMap((check): InstanceResult | [] => {
    const { node, isOverdue } = check;
    const { instanceId: id, agent } = node;
    const [earlier, suspect] = [before[id], suspects[id]];
    if (!earlier || !suspect) return [];

    if (mayBeUpdate(check, earlier, suspects, circumstances)) {
      suspects[id] = { ...suspect, askedAt: undefined, wasStopped: true };
      return [];
    }
    if (isUnchecked(agent.cause)) {
      // The agent's last sample has just arrived, or a call has failed. The next poll will probably know more.
      const mayClearUp =
        agent.cause === "status-disagrees" || causeNamed(agent.cause ?? "").urgency === "run";
      if (mayClearUp && earlier.found !== suspect.found) suspects[id] = { ...suspect, askedAt: undefined };
      // Only a full run can see whether SSM still reaches the other nodes, and so whether these are one incident.
      if (isUnanswered(agent) && unanswered >= MANY_NODES) return [];
      return suspect.uncheckedSince && hasLasted(suspect.uncheckedSince, at, LONG_REBOOT_MS) ? node : [];
    }
    if (agent.cause === "silent") {
      if (silentTogether.has(id)) return { ...node, agent: { ...agent, cause: "silent-region" } };
      // Nodes that went quiet just after this one are about to be silent too, and will be one incident with it.
      if (mayFollow.has(id)) return [];
    }
    // The check accepts a sample that is up to `delivery.silentAfterMinutes` old. That must not resolve a fault.
    const lacksNewData = suspect.isSilent && isOverdue && agent.delivery === "verified";
    return lacksNewData ? [] : node;
  });
  return { suspects, instances };
}
