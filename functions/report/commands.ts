import type { StoredFinding } from "../alerts/history.js";
import type { Cause } from "../checks/check.js";
import { BATCH_SIZE, type Batch, type Command } from "../checks/next-steps.js";
import { chunk } from "../collections.js";
import { isHybrid } from "../fleet/node.js";
import { INSTANCE_ID, REGION_NAME } from "../validation.js";
import { partition } from "./nodes.js";

/** One thing to do, for the nodes of one account and region. */
export interface Step {
  account: string;
  region: string;
  nodes: number;
  /** Together they cover every node, except that a session is given only for the first. */
  commands: (Command & { instanceIds: string[] })[];
}

function batchOf({ region, instanceId, platform, variant }: StoredFinding, instanceIds: string[]): Batch {
  return { region, platform, variant, isHybrid: isHybrid(instanceId), instanceIds };
}

/** Takes one finding for each node. Nodes share a step when their commands differ only in the id. */
export function stepsFor({ command }: Cause, findings: StoredFinding[]): Step[] {
  if (!command) return [];
  const valid = findings.filter(
    ({ instanceId, region }) => INSTANCE_ID.test(instanceId) && REGION_NAME.test(region),
  );
  const shapeOf = (finding: StoredFinding): Command => command(batchOf(finding, ["ID"]));
  return partition(valid, (finding) => `${finding.account}/${finding.region} ${shapeOf(finding).text}`).map(
    (alike) => {
      const [first] = alike;
      const ids = alike.map(({ instanceId }) => instanceId);
      const batches = shapeOf(first).isSession ? [[first.instanceId]] : chunk(ids, BATCH_SIZE);
      return {
        account: first.account,
        region: first.region,
        nodes: ids.length,
        commands: batches.map((instanceIds) => ({ ...command(batchOf(first, instanceIds)), instanceIds })),
      };
    },
  );
}
