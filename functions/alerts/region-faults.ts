import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { liesWithTheRun } from "../findings/causes.js";
import { FINDING_CHECKS, findingsOf, type Subject, subjectOfNode } from "../findings/findings.js";
import { type Fault, keyOf, type Repair } from "../history/schema.js";
import { follow, type Observation } from "./fault.js";
import { awaitingReplacement, waitsTakenUp } from "./groups.js";
import { couldNotSend, observe, regionProblems } from "./observations.js";
import { isWhole, type RegionView, type Run } from "./run.js";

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

function faultsOfRegionItself(earlier: Fault[], view: RegionView, run: Run): Fault[] {
  if (run.only) return earlier;
  const faults = new Map(earlier.map((fault) => [keyOf(fault), fault]));
  const observations = new Map<string, Observation>();
  // Without commands, the calls that follow them were not tried.
  if (view.discovered && !couldNotSend(view))
    for (const key of faults.keys()) observations.set(key, { kind: "pass" });
  for (const problem of regionProblems(view)) observations.set(keyOf(problem), problem);
  for (const [key, observation] of observations) {
    const fault = follow(faults.get(key), observation, run.at);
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
  run: Run,
): { faults: Fault[]; known: Set<string> } {
  const { at } = run;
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

  const faults = faultsOfRegionItself(take(""), view, run);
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
      const seen = observe(checked, check, previous);
      const isBirth = seen.kind === "problem" && isNew(node);
      const observation = isBirth
        ? { ...seen, isOnNewNode: true, ...(!previous && waitTakenUp(seen)) }
        : seen;
      return follow(previous, observation, at) ?? [];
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
  if (!isWhole(view, run)) return { faults: [...faults, ...rest], known };
  const vanished = rest.filter(({ end }) => !end);
  const waiting = awaitingReplacement(vanished, faults, view, ({ instanceId }) => !known.has(instanceId), at);
  for (const fault of rest) followAll([fault], waiting.has(fault) ? "stopped" : "gone");
  return { faults, known };
}
