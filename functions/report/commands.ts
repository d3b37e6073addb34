import { chunk } from "../collections.js";
import type { StoredFinding } from "../history/schema.js";
import type { Cause } from "../model/cause.js";
import { BATCH_SIZE, type Batch, type Command } from "../model/next-steps.js";
import { isHybrid } from "../model/node.js";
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

function stepsOf(command: (batch: Batch) => Command | undefined, findings: StoredFinding[]): Step[] {
  const valid = findings.filter(
    ({ instanceId, region }) => INSTANCE_ID.test(instanceId) && REGION_NAME.test(region),
  );
  const shapeOf = (finding: StoredFinding): Command | undefined => command(batchOf(finding, ["ID"]));
  const keyOf = (finding: StoredFinding): string =>
    `${finding.account}/${finding.region} ${shapeOf(finding)?.text}`;
  return partition(valid, keyOf).flatMap((alike) => {
    const [first] = alike;
    const shape = shapeOf(first);
    if (!shape) return [];
    const ids = alike.map(({ instanceId }) => instanceId);
    const batches = shape.isSession
      ? [[first.instanceId]]
      : chunk(ids, shape.isLocal ? ids.length : BATCH_SIZE);
    return {
      account: first.account,
      region: first.region,
      nodes: ids.length,
      commands: batches.map((instanceIds) => ({
        ...shape,
        ...command(batchOf(first, instanceIds)),
        instanceIds,
      })),
    };
  });
}

/** Takes one finding for each node. Nodes share a step when their commands differ only in the id. */
export function stepsFor({ command }: Cause, findings: StoredFinding[]): Step[] {
  if (!command) return [];
  return [...stepsOf(command, findings), ...stepsOf((batch) => command(batch).otherwise, findings)];
}

/** A command, and the line before it. Both are written by the watchdog, and contain only validated ids. */
export interface Instruction {
  lead: string;
  command: string;
}

function muteCommand({ region, instanceIds }: Batch): Command {
  return { text: `agent-watchdog mute ${instanceIds.join(" ")} --region ${region} --for 4h` };
}

/** For the first node only. A command for all nodes would make it too easy to mute too much. */
export function muteHintsFor(findings: StoredFinding[], ownAccount: string): Instruction[] {
  return stepsOf(muteCommand, findings.slice(0, 1)).flatMap(({ account, commands }) =>
    commands.map(({ text }) => ({
      lead: `To mute a node${account && account !== ownAccount ? `, with credentials for ${account}` : ""}:`,
      command: text,
    })),
  );
}
