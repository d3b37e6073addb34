import type { InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { liesWithTheRun } from "../findings/causes.js";
import { FINDING_CHECKS, findingsOf, type Subject, subjectOfNode } from "../findings/findings.js";
import { keyOf } from "../history/keys.js";
import type { Fault, Repair } from "../history/schema.js";
import { follow, type Observation } from "./fault.js";
import { awaitingReplacement, inheritedWaits } from "./groups.js";
import { couldNotSend, observe, regionProblems } from "./observations.js";
import { isWhole, type RegionView, type Run } from "./run.js";

/** What the last run knew of one region. */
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
  if (run.kind !== "full") return earlier;
  const faults = new Map(earlier.map((fault) => [keyOf(fault), fault]));
  const observations = new Map<string, Observation>();
  // If no command could be sent, the calls that follow a command were not tried, and have not passed.
  if (view.discovered && !couldNotSend(view))
    for (const key of faults.keys()) observations.set(key, { kind: "pass" });
  for (const problem of regionProblems(view)) observations.set(keyOf(problem), problem);
  for (const [key, observation] of observations) {
    const fault = follow(faults.get(key), observation, run.at);
    if (fault) faults.set(key, fault);
  }
  return [...faults.values()];
}

/** Whether this run could have missed a fault that the node was launched with. The node then stays new. */
function isInconclusive(node: InstanceResult, faults: Fault[]): boolean {
  return (
    ["too-early", "just-started"].includes(node.agent.unverifiedBecause ?? "") ||
    liesWithTheRun(node.agent.cause) ||
    faults.some(({ confirmedAs, suspectedSince, end }) => suspectedSince && !confirmedAs && !end)
  );
}

/** One region's faults after a run, and the nodes that are no longer new. Other regions have no effect on either. */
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
  // Containers register as hybrid nodes and go offline when they exit. Treat that as a launch fault of the group,
  // so that each exit does not alert.
  const isNew = (node: InstanceResult): boolean =>
    node.shortLived ?? (earlier.known !== undefined && !known.has(node.instanceId));
  const inheritedWait = inheritedWaits(earlier.faults, view, isNew);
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
      isPoll: run.kind === "poll",
    };
    const after = FINDING_CHECKS.flatMap((check) => {
      const previous = before.find(({ finding }) => finding.check === check);
      // The watch follows only agents. A clock that it saw just after each reboot would seem never to recover.
      if (checked.isPoll && check !== "agent") return previous ?? [];
      const seen = observe(checked, check, previous);
      const isOnNewNode = seen.kind === "problem" && isNew(node);
      const observation = isOnNewNode
        ? { ...seen, isOnNewNode, ...(!previous && inheritedWait(seen)) }
        : seen;
      const fault = follow(previous, observation, at);
      return fault && checked.isPoll ? { ...fault, wasPolled: true as const } : (fault ?? []);
    });
    faults.push(...after);
    if (!isInconclusive(node, after)) known.add(node.instanceId);
  }

  const followAll = (some: Fault[], kind: "away" | "gone" | "muted"): void => {
    for (const fault of some) faults.push(follow(fault, { kind }, at) ?? fault);
  };
  for (const node of view.resting)
    for (const fault of take(node.instanceId))
      followAll([moved(fault, node)], node.muted?.includes(fault.finding.check) ? "muted" : "away");
  for (const id of view.excluded) followAll(take(id), "gone");

  // The rest were not found. Only a whole listing shows that they are gone, and that none is left to replace them.
  const rest = [...unseen.values()].flat();
  if (!isWhole(view, run)) return { faults: [...faults, ...rest], known };
  const vanished = rest.filter(({ end }) => !end);
  const waiting = awaitingReplacement(vanished, faults, view, ({ instanceId }) => !known.has(instanceId), at);
  for (const fault of rest) followAll([fault], waiting.has(fault) ? "away" : "gone");
  return { faults, known };
}
