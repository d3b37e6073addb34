import type { Aws } from "../aws/clients.js";
import { Problems } from "../aws/problems.js";
import { manageAgent } from "../aws/ssm-commands.js";
import type { InstanceResult, RepairResult, RunError } from "../checks/result.js";
import { statusOf } from "../findings/findings.js";
import { readAgentStatus } from "../probe/agent-status.js";
import { type Deadline, SECOND, sleep } from "../time.js";
import { CommandRunner, OUT_OF_TIME } from "./commands.js";

const ANSWER_TIMEOUT_SECONDS = 40;
/** An agent with a bad configuration exits within moments of its start. */
const SETTLE_MS = 10 * SECOND;

/** Starts the agents of at most one batch, checks them again, and returns the nodes as they are now. */
export async function repairAgents(
  aws: Aws,
  deadline: Deadline,
  nodes: InstanceResult[],
  mayCancel: boolean,
): Promise<{ instances: InstanceResult[]; errors: RunError[] }> {
  const problems = new Problems(aws.region);
  const runner = new CommandRunner(aws, deadline, ANSWER_TIMEOUT_SECONDS, problems, mayCancel);
  const [starts] = await runner.ask(nodes, [manageAgent("start")]);
  await sleep(deadline.allowing(SETTLE_MS, 0.2).remainingMs);
  const [statuses] = await runner.ask(nodes, [manageAgent("status")]);
  await runner.close();

  const instances = nodes.map((node) => {
    const { verdict } = readAgentStatus(statuses?.get(node.instanceId) ?? OUT_OF_TIME, node.platform);
    if (verdict.state === "running") {
      const repair: RepairResult = {
        outcome: "started",
        reason: "The agent was stopped. It was started, and is running.",
      };
      const repaired = { ...node, agent: { ...verdict, collects: node.agent.collects }, repair };
      return { ...repaired, status: statusOf(repaired) };
    }
    const notStarted = starts?.get(node.instanceId)?.failure;
    const tried = notStarted ? `Starting the agent failed. ${notStarted.reason}` : "A start was sent.";
    const repair: RepairResult =
      verdict.state === "unknown"
        ? { outcome: "unconfirmed", reason: `${tried} The check after it failed. ${verdict.reason}` }
        : { outcome: "failed", reason: `${tried} The agent is still not running.` };
    return { ...node, repair };
  });
  // Every node was checked before the repair, so its errors leave the run complete.
  return { instances, errors: problems.errors.map((error) => ({ ...error, affects: "output" })) };
}
