import { liesWithTheRun } from "../checks/causes.js";
import { FINDING_CHECKS, findingsOf, type Subject, subjectOfNode } from "../checks/findings.js";
import { groupBy } from "../collections.js";
import type { InstanceResult } from "../result.js";
import { follow, type Sighting } from "./fault.js";
import { awaitingReplacement, waitsTakenUp } from "./groups.js";
import { type Fault, keyOf, type Repair } from "./history.js";
import { isWhole, type Look, type RegionView } from "./look.js";
import { couldNotSend, regionProblems, sightingOf } from "./sightings.js";

/** What the last look knew of one region. */
export interface Earlier {
  faults: Fault[];
  known: string[] | undefined;
  /** Those of the last day. */
  repairs: Repair[];
}

/** A fault follows its node to another name, group or route. */
function moved(fault: Fault, { name, group, groupKind, routes }: Subject): Fault {
  return fault.end ? fault : { ...fault, finding: { ...fault.finding, name, group, groupKind, routes } };
}

function faultsOfRegionItself(earlier: Fault[], view: RegionView, look: Look): Fault[] {
  if (look.only) return earlier;
  const faults = new Map(earlier.map((fault) => [keyOf(fault), fault]));
  const sightings = new Map<string, Sighting>();
  // Without commands, the calls that follow them were not tried.
  if (view.discovered && !couldNotSend(view))
    for (const key of faults.keys()) sightings.set(key, { kind: "pass" });
  for (const problem of regionProblems(view)) sightings.set(keyOf(problem), problem);
  for (const [key, sighting] of sightings) {
    const fault = follow(faults.get(key), sighting, look.at);
    if (fault) faults.set(key, fault);
  }
  return [...faults.values()];
}

/** Whether this look could have missed a fault that the node was born with. */
function needsFurtherLook(node: InstanceResult, faults: Fault[]): boolean {
  return (
    ["too-early", "just-started"].includes(node.agent.unverifiedBecause ?? "") ||
    liesWithTheRun(node.agent.cause) ||
    faults.some(({ confirmedAs, suspectedSince, end }) => suspectedSince && !confirmedAs && !end)
  );
}

/** One region's faults after a look, and the nodes that are no longer new. Nothing elsewhere bears on either. */
export function faultsAfter(
  earlier: Earlier,
  view: RegionView,
  look: Look,
): { faults: Fault[]; known: Set<string> } {
  const { at } = look;
  const unseen = groupBy(earlier.faults, ({ finding }) => finding.instanceId);
  const take = (id: string): Fault[] => {
    const faults = unseen.get(id) ?? [];
    unseen.delete(id);
    return faults;
  };
  const known = new Set(earlier.known);
  // Going offline is how a short-lived node ends, so it tells no more than being born that way.
  const isNew = (node: InstanceResult): boolean =>
    node.shortLived ?? (earlier.known !== undefined && !known.has(node.instanceId));
  const waitTakenUp = waitsTakenUp(earlier.faults, view, isNew);
  const repairs = groupBy(earlier.repairs, ({ instanceId }) => instanceId);

  const faults = faultsOfRegionItself(take(""), view, look);
  for (const node of view.instances) {
    const before = take(node.instanceId).map((fault) =>
      node.tagsUnread ? fault : moved(fault, subjectOfNode(node)),
    );
    const checked = {
      view,
      node,
      findings: findingsOf(node),
      repairs: repairs.get(node.instanceId)?.length ?? 0,
    };
    const after = FINDING_CHECKS.flatMap((check) => {
      const previous = before.find(({ finding }) => finding.check === check);
      const seen = sightingOf(checked, check, previous);
      const isBirth = seen.kind === "problem" && isNew(node);
      const sighting = isBirth ? { ...seen, isOnNewNode: true, ...(!previous && waitTakenUp(seen)) } : seen;
      return follow(previous, sighting, at) ?? [];
    });
    faults.push(...after);
    if (!needsFurtherLook(node, after)) known.add(node.instanceId);
  }

  const followAll = (some: Fault[], kind: "stopped" | "gone" | "muted"): void => {
    for (const fault of some) faults.push(follow(fault, { kind }, at) ?? fault);
  };
  for (const node of view.resting)
    for (const fault of take(node.instanceId))
      followAll([moved(fault, node)], node.muted?.includes(fault.finding.check) ? "muted" : "stopped");
  for (const id of view.excluded) followAll(take(id), "gone");

  // The rest were not found. Only a whole listing shows that they are gone, and that none is left to replace them.
  const rest = [...unseen.values()].flat();
  if (!isWhole(view, look)) return { faults: [...faults, ...rest], known };
  const vanished = rest.filter(({ end }) => !end);
  const waiting = awaitingReplacement(vanished, faults, view, ({ instanceId }) => !known.has(instanceId), at);
  for (const fault of rest) followAll([fault], waiting.has(fault) ? "stopped" : "gone");
  return { faults, known };
}
