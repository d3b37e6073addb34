import { GetCommandInvocationCommand } from "@aws-sdk/client-ssm";
import pLimit from "p-limit";
import type { Aws } from "../functions/aws/clients.js";
import { hasCode } from "../functions/aws/errors.js";
import { manageAgent, sendCommand } from "../functions/aws/ssm-commands.js";
import { listManagedNodes } from "../functions/aws/ssm-nodes.js";
import type { SsmNode } from "../functions/model/node.js";
import { isTerminal } from "../functions/probe/answer.js";
import { DAY, Deadline, SECOND, sleep } from "../functions/time.js";

// The baseline follows the published approach: one command and one polled invocation for each node. It checks only
// the agent.

/** The interval of AWS's own waiter. */
const POLL_MS = 5 * SECOND;
const ANSWER_TIMEOUT_SECONDS = 120;

async function isAnswered(aws: Aws, deadline: Deadline, { instanceId, platform }: SsmNode): Promise<boolean> {
  const { id } = await sendCommand(
    aws,
    deadline,
    manageAgent("status"),
    [instanceId],
    ANSWER_TIMEOUT_SECONDS,
  );
  const input = {
    CommandId: id,
    InstanceId: instanceId,
    PluginName: `ControlCloudWatchAgent${platform === "windows" ? "Windows" : "Linux"}`,
  };
  for (const timeout = Deadline.in(ANSWER_TIMEOUT_SECONDS * SECOND); !timeout.expired; ) {
    await sleep(POLL_MS);
    const invocation = await aws
      .call("ssm:GetCommandInvocation", deadline, (options) =>
        aws.ssm.send(new GetCommandInvocationCommand(input), options),
      )
      .catch((error) => {
        if (!hasCode(error, "InvocationDoesNotExist")) throw error;
      });
    if (isTerminal(invocation?.Status)) return true;
  }
  return false;
}

/** Returns how many nodes answered. It has the watchdog's pacing and retries, and no time limit. */
export async function runBaseline(aws: Aws, nodesAtOnce: number): Promise<number> {
  const deadline = Deadline.in(DAY);
  const limit = pLimit(nodesAtOnce);
  const checks: Promise<boolean>[] = [];
  for await (const page of listManagedNodes(aws, deadline)) {
    checks.push(...page.map((node) => limit(() => isAnswered(aws, deadline, node))));
  }
  return (await Promise.all(checks)).filter(Boolean).length;
}
