import { type InstanceResult, NODE_CHECKS } from "../checks/result.js";
import { groupBy, isOneOf } from "../collections.js";
import { statusOf } from "../findings/findings.js";
import type { Fault, History } from "../history/schema.js";
import type { RegionView } from "./run.js";

function withFault(node: InstanceResult, { finding, brokenAs, seenAt }: Fault, at: string): InstanceResult {
  const verdict = isOneOf(NODE_CHECKS, finding.check) ? node[finding.check] : undefined;
  if (!verdict || verdict.cause) return node;
  const reason = seenAt === at ? finding.reason : `${verdict.reason} Nothing shows that its fault has ended.`;
  const amended = { ...node, [finding.check]: { ...verdict, cause: brokenAs, reason } };
  return { ...amended, status: statusOf(amended) };
}

/**
 * One run can find nothing wrong with a node whose fault is open: its agent keeps restarting, say, or has yet to
 * deliver again. Such a node is failing, so that the result, the subject and the metrics agree with the incidents.
 */
export function withOpenFaults<View extends RegionView>(
  views: View[],
  { findings }: History,
  at: string,
): View[] {
  const open = findings.filter(
    ({ confirmedAs, brokenAs, passingSince }) => confirmedAs && brokenAs && !passingSince,
  );
  const byNode = groupBy(open, ({ finding }) => finding.instanceId);
  const amend = (node: InstanceResult): InstanceResult =>
    byNode.get(node.instanceId)?.reduce((amended, fault) => withFault(amended, fault, at), node) ?? node;
  return views.map((view) => ({ ...view, instances: view.instances.map(amend) }));
}
