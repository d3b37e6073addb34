import {
  CancelCommandCommand,
  ListCommandInvocationsCommand,
  ListCommandsCommand,
  SendCommandCommand,
  type SendCommandCommandInput,
} from "@aws-sdk/client-ssm";
import { type Invocation, isTerminal } from "../probe/answer.js";
import { MANAGE_AGENT_DOCUMENT } from "../settings/deployment.js";
import { type Deadline, SECOND } from "../time.js";
import { pages, patiently } from "./caller.js";
import type { Aws } from "./clients.js";

/** SSM's limit for the nodes of one command, and for a page. */
export const BATCH_SIZE = 50;

export type Script = Pick<SendCommandCommandInput, "DocumentName" | "DocumentVersion" | "Parameters">;

/** The document's default action is `configure`, so the action is never left out. */
export function manageAgent(action: "status" | "start"): Script {
  return { DocumentName: MANAGE_AGENT_DOCUMENT, Parameters: { action: [action] } };
}

/** Whether the script only reads, so that sending it twice does no harm. */
export function isRepeatable({ Parameters }: Script): boolean {
  return !Parameters?.action?.includes("start");
}

/** CloudFormation has been seen to add a version without making it the default. */
export function probe(documentName: string): Script {
  return { DocumentName: documentName, DocumentVersion: "$LATEST" };
}

export interface SentCommand {
  id: string;
  instanceIds: string[];
  /** By SSM's clock. */
  requestedAt: number;
  /** The most by which SSM's clock can be ahead of this machine's. Absent if SSM gave no time. */
  ssmAheadMs?: number;
}

export async function sendCommand(
  aws: Aws,
  deadline: Deadline,
  script: Script,
  instanceIds: string[],
  deliverWithinSeconds: number,
): Promise<SentCommand> {
  const input: SendCommandCommandInput = {
    ...script,
    InstanceIds: instanceIds,
    // By default the first missing agent would end the command for the whole batch.
    MaxErrors: "100%",
    MaxConcurrency: "100%",
    TimeoutSeconds: deliverWithinSeconds,
    Comment: "Agent watchdog",
  };
  let calledAt = 0;
  const { Command } = await aws.call(
    "ssm:SendCommand",
    deadline,
    (options) => {
      calledAt = Date.now();
      return aws.ssm.send(new SendCommandCommand(input), options);
    },
    // SendCommand has no idempotency token, and a call that failed may have been carried out.
    isRepeatable(script) ? {} : { ...patiently(deadline), attempts: 1 },
  );
  // Listing invocations without an id would read every command of the account.
  if (!Command?.CommandId) throw new Error(`ssm:SendCommand in ${aws.region} returned no command id`);
  const requestedAt = Command.RequestedDateTime?.getTime();
  return {
    id: Command.CommandId,
    instanceIds,
    requestedAt: requestedAt ?? Date.now(),
    ...(requestedAt && { ssmAheadMs: requestedAt - calledAt }),
  };
}

export interface CommandProgress {
  id: string;
  finished: boolean;
}

/** All commands in the account and region since `since`, including other users', a page at a time. */
export async function* listProgress(
  aws: Aws,
  deadline: Deadline,
  since: number,
): AsyncGenerator<CommandProgress[]> {
  const value = new Date(since - SECOND).toISOString().replace(/\.\d+Z$/, "Z");
  const listing = pages((NextToken) =>
    aws.call("ssm:ListCommands", deadline, (options) =>
      aws.ssm.send(
        new ListCommandsCommand({
          Filters: [{ key: "InvokedAfter", value }],
          MaxResults: BATCH_SIZE,
          NextToken,
        }),
        options,
      ),
    ),
  );
  for await (const { Commands = [] } of listing) {
    yield Commands.map(({ CommandId = "", Status, TargetCount = 0, CompletedCount = 0 }) => ({
      id: CommandId,
      finished: isTerminal(Status) || (TargetCount > 0 && CompletedCount >= TargetCount),
    }));
  }
}

export async function listInvocations(
  aws: Aws,
  deadline: Deadline,
  command: SentCommand,
): Promise<Invocation[]> {
  const listing = pages((NextToken) =>
    aws.call("ssm:ListCommandInvocations", deadline, (options) =>
      aws.ssm.send(
        new ListCommandInvocationsCommand({
          CommandId: command.id,
          Details: true,
          MaxResults: BATCH_SIZE,
          NextToken,
        }),
        options,
      ),
    ),
  );
  const invocations = new Map<string, Invocation>();
  for await (const { CommandInvocations = [] } of listing) {
    for (const {
      InstanceId = "",
      Status = "",
      StatusDetails = "",
      CommandPlugins = [],
    } of CommandInvocations) {
      const steps = CommandPlugins.map(({ Name = "", Output = "" }) => ({ name: Name, output: Output }));
      invocations.set(InstanceId, {
        instanceId: InstanceId,
        status: Status,
        statusDetails: StatusDetails,
        steps,
      });
    }
    // Stop early, because a full last page may have a token that leads to an empty page.
    if (command.instanceIds.every((id) => invocations.has(id))) break;
  }
  return [...invocations.values()];
}

export async function cancelCommand(
  aws: Aws,
  deadline: Deadline,
  id: string,
  instanceIds: string[],
): Promise<void> {
  await aws.call(
    "ssm:CancelCommand",
    deadline,
    (options) => aws.ssm.send(new CancelCommandCommand({ CommandId: id, InstanceIds: instanceIds }), options),
    { attempts: 2 },
  );
}
