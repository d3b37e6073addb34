import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { findingsOf } from "../findings/findings.js";
import { groupKeyOf } from "../fleet/groups.js";
import { incidentKeyOf } from "../history/keys.js";
import type { Fault } from "../history/schema.js";
import type { Problem } from "./fault.js";
import type { RegionView } from "./run.js";
import { CONFIRM_MS, EMPTY_GROUP_MS, hasLasted, NEW_NODES_MS, REPLACEMENT_MS } from "./waits.js";

// A group's nodes come and go, so its faults must outlive the node that showed them.

type IsNew = (node: InstanceResult) => boolean;
type Wait = Pick<Problem, "waitMs" | "suspectedSince">;

function causeInGroup({ finding }: Pick<Fault, "finding">): string {
  return `${groupKeyOf(finding)}/${finding.cause}`;
}

function waitBegunBy(faults: Fault[], waitMs: number): Wait | undefined {
  if (faults.some(({ confirmedAs }) => confirmedAs)) return { waitMs: 0 };
  const [suspectedSince] = faults
    .flatMap((fault) => fault.suspectedSince?.[fault.finding.level] ?? [])
    .sort();
  return suspectedSince ? { waitMs, suspectedSince } : undefined;
}

/**
 * A group's nodes may not live long enough for two runs to confirm a pending fault, so a new node continues the wait
 * of those before it. In a busy group every run finds some node shutting down, so this applies only when most of the
 * group, or most of its new nodes, have the cause.
 */
export function inheritedWaits(
  earlier: Fault[],
  view: RegionView,
  isNew: IsNew,
): (problem: Problem) => Wait | undefined {
  const members = groupBy(view.instances, groupKeyOf);
  const pending = earlier.filter(
    ({ finding, end, passingSince }) => finding.group && finding.level !== "firm" && !end && !passingSince,
  );
  const waits = new Map<string, Wait | undefined>();
  for (const [key, faults] of groupBy(pending, causeInGroup)) {
    const group = members.get(faults[0] && groupKeyOf(faults[0].finding)) ?? [];
    const hasIt = (node: InstanceResult): boolean =>
      findingsOf(node).some((finding) => causeInGroup({ finding }) === key);
    const mostOf = (nodes: InstanceResult[]): boolean => 2 * nodes.filter(hasIt).length > nodes.length;
    const atLaunch = faults.filter(({ isFromBirth }) => isFromBirth);
    if (mostOf(group)) waits.set(key, waitBegunBy(faults, CONFIRM_MS));
    else if (mostOf(group.filter(isNew))) waits.set(key, waitBegunBy(atLaunch, NEW_NODES_MS));
  }
  return (problem) => (problem.finding.level === "firm" ? undefined : waits.get(causeInGroup(problem)));
}

/**
 * When a group's last faulty node has vanished, its replacement may have the same fault. This picks one of the
 * `vanished` faults to keep each such incident open, while the group has nodes that are not judged yet, or none.
 */
export function awaitingReplacement(
  vanished: Fault[],
  others: Fault[],
  view: RegionView,
  isUnjudged: IsNew,
  at: string,
): Set<Fault> {
  const members = groupBy(view.instances, groupKeyOf);
  const starting = new Set(view.resting.filter(({ isStopped }) => !isStopped).map(groupKeyOf));
  const isCounted = ({ confirmedAs, end }: Fault): boolean => Boolean(confirmedAs) && (!end || end.at === at);
  const goingOn = new Set(others.filter(isCounted).map(incidentKeyOf));
  const awaits = (fault: Fault): boolean => {
    const { finding, confirmedAs, seenAt, waitingSince = at } = fault;
    const group = groupKeyOf(finding);
    if (!group || !confirmedAs || goingOn.has(incidentKeyOf(fault))) return false;
    const nodes = members.get(group) ?? [];
    // This is also true for a group with no nodes.
    if (nodes.every(isUnjudged)) return !hasLasted(waitingSince, at, EMPTY_GROUP_MS);
    if (nodes.some(isUnjudged) || starting.has(group)) return !hasLasted(waitingSince, at, REPLACEMENT_MS);
    return !hasLasted(seenAt, at, CONFIRM_MS);
  };
  const firsts = [...groupBy(vanished, incidentKeyOf).values()].flatMap(
    (faults) => faults.find(awaits) ?? [],
  );
  return new Set(firsts);
}
