import type { Aws } from "../aws/clients.js";
import { listInstances } from "../aws/ec2.js";
import type { Problems } from "../aws/problems.js";
import { listManagedNodes } from "../aws/ssm-nodes.js";
import { type Ec2Instance, type FleetNode, isHybrid, joinNode, type SsmNode } from "../model/node.js";
import type { Tags } from "../model/tags.js";
import { count } from "../text.js";
import { type Deadline, MINUTE } from "../time.js";
import { HybridTags } from "./hybrid-tags.js";

export interface Search {
  /** Look for these nodes only. */
  only?: string[];
  /** Look for these nodes before the rest. */
  first?: string[];
}

export interface Discovery {
  /** Whether a node that was not found is known to be gone. */
  complete: boolean;
  /** Running instances that SSM's listing may hold, but did not reach. */
  unlisted: string[];
}

/** Joins SSM's nodes with EC2's instances, and hands each over as soon as both have listed it. */
export async function discover(
  aws: Aws,
  deadline: Deadline,
  { only, first = [] }: Search,
  problems: Problems,
  onNode: (node: FleetNode) => void,
): Promise<Discovery> {
  const instances = new Map<string, Ec2Instance>();
  const managed = new Map<string, SsmNode>();
  const hybridJoins: Promise<void>[] = [];
  // Without EC2 or tags a node can still be asked, so neither may use up the time for that.
  const lookupDeadline = deadline.reserving(2.5 * MINUTE, 0.5);
  const hybridTags = new HybridTags(aws, lookupDeadline, problems);

  const join = (id: string, tags?: Tags): void =>
    onNode(joinNode(aws, id, { ssm: managed.get(id), ec2: instances.get(id), tags }));
  const onlyIn = (one: Map<string, unknown>, other: Map<string, unknown>): string[] =>
    [...one.keys()].filter((id) => !other.has(id) && !isHybrid(id));

  const listEc2 = async (): Promise<void> => {
    for await (const page of listInstances(
      aws,
      lookupDeadline,
      only?.filter((id) => !isHybrid(id)),
    )) {
      for (const instance of page) {
        if (instances.has(instance.instanceId)) continue;
        instances.set(instance.instanceId, instance);
        // A stopped instance needs nothing from SSM.
        if (managed.has(instance.instanceId) || !instance.isRunning) join(instance.instanceId);
      }
    }
  };

  const addManaged = (node: SsmNode): void => {
    const id = node.instanceId;
    if (managed.has(id)) return;
    managed.set(id, node);
    if (isHybrid(id)) hybridJoins.push(hybridTags.of(node).then((tags) => join(id, tags)));
    else if (instances.get(id)?.isRunning) join(id);
  };
  const listManaged = async (by: Deadline, ids?: string[]): Promise<void> => {
    for await (const page of listManagedNodes(aws, by, ids)) page.forEach(addManaged);
  };
  const listSsm = async (): Promise<void> => {
    // This lookup only sets the order. The full listing finds the same nodes, and reports a lasting fault.
    if (!only) await listManaged(deadline.allowing(MINUTE, 0.4), first).catch(() => undefined);
    await listManaged(deadline, only);
  };

  const [ec2, ssm] = await Promise.allSettled([listEc2(), listSsm()]);
  await Promise.all(hybridJoins);

  // Only a whole listing proves an absence: a node that EC2 lacks is terminated, and one that SSM lacks is unmanaged.
  if (ec2.status === "rejected") {
    problems.caught(ec2.reason, "checks");
    for (const id of onlyIn(managed, instances)) join(id);
  }
  const unlisted = onlyIn(instances, managed).filter((id) => instances.get(id)?.isRunning);
  if (ssm.status === "rejected") {
    problems.caught(
      ssm.reason,
      "checks",
      unlisted.length ? `${count(unlisted.length, "running instance")} not checked: ` : "",
    );
    return { complete: false, unlisted };
  }
  for (const id of unlisted) join(id);
  return { complete: ec2.status === "fulfilled", unlisted: [] };
}
