import { type InstanceResult, NODE_CHECKS } from "../checks/result.js";
import { groupBy, isOneOf } from "../collections.js";
import type { Fault, History } from "../history/schema.js";
import type { RegionSweep } from "../sweep/region.js";

function withStart(node: InstanceResult, { finding: { check }, since }: Fault): InstanceResult {
  const field = isOneOf(NODE_CHECKS, check) ? check : check === "tags" ? "badTag" : undefined;
  return field && node[field]?.cause ? { ...node, [field]: { ...node[field], since } } : node;
}

/** Says since when each finding has stood. `history` includes this run, which began at `at` and dates nothing. */
export function withStarts(sweeps: RegionSweep[], { findings }: History, at: string): RegionSweep[] {
  const known = findings.filter(({ since, end }) => since < at && (!end || end.as === "muted"));
  const byNode = groupBy(known, ({ finding }) => finding.instanceId);
  return sweeps.map((sweep) => ({
    ...sweep,
    instances: sweep.instances.map((node) => byNode.get(node.instanceId)?.reduce(withStart, node) ?? node),
  }));
}
