import type { Aws } from "../../functions/aws/clients.js";
import { Problems } from "../../functions/aws/problems.js";
import { handlingOf } from "../../functions/fleet/scope.js";
import type { FleetNode } from "../../functions/model/node.js";
import { FULL_RUN } from "../../functions/model/run.js";
import type { Settings } from "../../functions/settings/schema.js";
import { discover } from "../../functions/sweep/discovery.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";

/** Includes the nodes that the tag filters exclude. */
export async function listNodes(aws: Aws): Promise<FleetNode[]> {
  const problems = new Problems(aws.region);
  const nodes: FleetNode[] = [];
  await discover(aws, Deadline.in(5 * MINUTE), {}, problems, (node) => nodes.push(node));
  const [error] = problems.errors;
  if (error) throw new Error(error.message);
  return nodes;
}

export function inScope(nodes: FleetNode[], settings: Settings): FleetNode[] {
  return nodes.filter(
    (node) => !node.isStopped && handlingOf(node, settings, FULL_RUN, Date.now()) !== "excluded",
  );
}

export function diagnoseNodes(nodes: FleetNode[]): Diagnosis {
  const counted = (ssm: FleetNode["ssm"]): number => nodes.filter((node) => node.ssm === ssm).length;
  const detail = `${counted("online")} online, ${counted("offline")} offline, ${counted("unmanaged")} not managed by SSM.`;
  return counted("online")
    ? ok(detail)
    : problem(
        detail,
        "Check the regions and tag filters. A node needs SSM Agent and a role with AmazonSSMManagedInstanceCore.",
      );
}
