import { randomUUID } from "node:crypto";
import * as z from "zod";
import { SECOND } from "../../functions/time.js";
import type { Account, Operations } from "../account.js";
import type { SimulatedNode } from "../node.js";
import { type Call, checked, ServiceError } from "../wire.js";
import { cancel, deliver, hasEnded, type Invocation, stateOf, VISIBLE_AFTER_MS } from "./ssm-delivery.js";

const MANAGE_AGENT = "AmazonCloudWatch-ManageAgent";

const limit = z.string().regex(/^\d+%?$/);
const sendCommand = z.object({
  DocumentName: z.string(),
  DocumentVersion: z
    .string()
    .regex(/^(\$LATEST|\$DEFAULT|[1-9]\d*)$/)
    .optional(),
  InstanceIds: z
    .array(z.string().regex(/^(i-(\w{8}|\w{17})|mi-\w{17})$/))
    .min(1)
    .max(50),
  Parameters: z.record(z.string(), z.array(z.string())).default({}),
  TimeoutSeconds: z.int().min(30).max(2_592_000).default(3600),
  MaxErrors: limit.default("0"),
  MaxConcurrency: limit.default("50"),
  Comment: z.string().max(100).optional(),
});
const pageSize = z.int().min(1).max(50).default(10);
const listCommands = z.object({
  MaxResults: pageSize,
  Filters: z
    .array(z.object({ key: z.literal("InvokedAfter"), value: z.iso.datetime({ precision: 0 }) }))
    .min(1)
    .max(5)
    .optional(),
});
const listInvocations = z.object({
  CommandId: z.uuid(),
  MaxResults: pageSize,
  Details: z.boolean().default(false),
});
const getInvocation = z.object({
  CommandId: z.uuid(),
  InstanceId: z.string(),
  PluginName: z.string().optional(),
});
const cancelCommand = z.object({ CommandId: z.uuid(), InstanceIds: z.array(z.string()).max(50).optional() });

interface Command {
  id: string;
  region: string;
  documentName: string;
  sentAt: number;
  invocations: Invocation[];
}

/** The ManageAgent action, or undefined for the probe. */
function actionOf(
  account: Account,
  call: Call,
  { DocumentName, Parameters }: z.output<typeof sendCommand>,
): string | undefined {
  const hasProbe = !account.regionsWithoutProbe.includes(call.region);
  if (DocumentName === MANAGE_AGENT) {
    const [action = "configure"] = Parameters.action ?? [];
    if (["configure", "start", "status", "stop"].includes(action)) return action;
  } else if (!account.probeDocuments.includes(DocumentName) || !hasProbe) {
    throw new ServiceError("InvalidDocument", "The specified SSM document doesn't exist.");
  } else if (!Object.keys(Parameters).length) return undefined;
  throw new ServiceError("InvalidParameters", "The parameters do not match the document.");
}

function targetsOf(account: Account, { region }: Call, ids: string[]): SimulatedNode[] {
  const wanted = new Set(ids);
  if (wanted.size < ids.length)
    throw new ServiceError("DuplicateInstanceId", "An instance id is listed twice.");
  const nodes = account.nodes.filter((node) => wanted.has(node.id) && node.region === region);
  const denied = nodes.find(({ commands }) => commands === "denied");
  if (denied) {
    const arn = `arn:aws:ec2:${region}:${account.id}:instance/${denied.id}`;
    throw new ServiceError(
      "AccessDeniedException",
      `User is not authorized to perform: ssm:SendCommand on resource: ${arn}`,
    );
  }
  const valid = nodes.filter(
    (node) => node.commands !== "invalid" && node.state !== "terminated" && node.ssm !== "absent",
  );
  if (valid.length < ids.length)
    throw new ServiceError("InvalidInstanceId", "Instances not in a valid state for account");
  return nodes;
}

function describeCommand({ id, documentName, sentAt, invocations }: Command): object {
  const ended = invocations.filter(hasEnded).length;
  return {
    CommandId: id,
    DocumentName: documentName,
    RequestedDateTime: sentAt / SECOND,
    // A command can be a success while its invocations fail.
    Status: ended < invocations.length ? "InProgress" : "Success",
    InstanceIds: invocations.map(({ instanceId }) => instanceId),
    TargetCount: invocations.length,
    CompletedCount: ended,
  };
}

function describeInvocation(account: Account, invocation: Invocation, withSteps: boolean): object {
  const state = stateOf(invocation);
  const steps = withSteps ? invocation.steps.filter(({ endsAt }) => endsAt <= Date.now()) : [];
  return {
    InstanceId: invocation.instanceId,
    ...state,
    CommandPlugins: steps.map(({ name, exitCode, output, endsAt }) => ({
      Name: name,
      Status: exitCode ? "Failed" : "Success",
      ResponseCode: exitCode,
      Output: Date.now() >= endsAt + account.outputLagMs(name) ? output : "",
    })),
  };
}

export function ssmCommands(account: Account): Operations {
  const commands = new Map<string, Command>();
  const invocationsOf = (id: string, { region }: Call): Invocation[] => {
    const command = commands.get(id);
    if (command?.region !== region) throw new ServiceError("InvalidCommandId", "The command ID isn't valid.");
    return command.invocations;
  };
  const isVisible = ({ visibleAt }: Invocation): boolean => Date.now() >= visibleAt;

  return {
    "ssm:SendCommand": (call) => {
      const input = checked(sendCommand, call);
      const action = actionOf(account, call, input);
      const invocations = deliver(targetsOf(account, call, input.InstanceIds), action, input, account.ssm);
      const command = {
        id: randomUUID(),
        region: call.region,
        documentName: input.DocumentName,
        sentAt: Date.now(),
        invocations,
      };
      commands.set(command.id, command);
      return { Command: describeCommand(command) };
    },

    "ssm:ListCommands": (call) => {
      const { MaxResults, Filters } = checked(listCommands, call);
      const since = Date.parse(Filters?.[0]?.value ?? "1970");
      const matches = ({ region, sentAt }: Command): boolean =>
        region === call.region && sentAt >= since && Date.now() >= sentAt + VISIBLE_AFTER_MS;
      const { items, NextToken } = account.pager.page(call, MaxResults, () =>
        [...commands.values()].filter(matches).reverse(),
      );
      return { Commands: items.map(describeCommand), NextToken };
    },

    "ssm:ListCommandInvocations": (call) => {
      const { CommandId, MaxResults, Details } = checked(listInvocations, call);
      const { items, NextToken } = account.pager.page(call, MaxResults, () =>
        invocationsOf(CommandId, call).filter(isVisible),
      );
      return {
        CommandInvocations: items.map((invocation) => describeInvocation(account, invocation, Details)),
        NextToken,
      };
    },

    "ssm:GetCommandInvocation": (call) => {
      const { CommandId, InstanceId, PluginName } = checked(getInvocation, call);
      const invocation = invocationsOf(CommandId, call).find(
        (found) => found.instanceId === InstanceId && isVisible(found),
      );
      if (!invocation) throw new ServiceError("InvocationDoesNotExist", "The invocation does not exist.");
      if (!hasEnded(invocation) || !invocation.steps.length)
        return { ...stateOf(invocation), ResponseCode: -1 };
      const step = invocation.steps.find(({ name }) => name === PluginName);
      if (!step) throw new ServiceError("InvalidPluginName", "The plugin name isn't valid.");
      return { ...stateOf(invocation), ResponseCode: step.exitCode, StandardOutputContent: step.output };
    },

    "ssm:CancelCommand": (call) => {
      const { CommandId, InstanceIds } = checked(cancelCommand, call);
      for (const invocation of invocationsOf(CommandId, call)) {
        if (hasEnded(invocation) || (InstanceIds && !InstanceIds.includes(invocation.instanceId))) continue;
        cancel(invocation);
      }
      return {};
    },
  };
}
