import { CloudFormationClient, DescribeStacksCommand } from "@aws-sdk/client-cloudformation";
import { GetFunctionConfigurationCommand, InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { ListDocumentsCommand } from "@aws-sdk/client-ssm";
import * as z from "zod";
import { pages } from "../functions/aws/caller.js";
import { type Aws, clientConfig } from "../functions/aws/clients.js";
import { hasCode } from "../functions/aws/errors.js";
import { SETTINGS_QUERY, type WatchdogEvent } from "../functions/event.js";
import {
  BUCKET_OUTPUT_DESCRIPTION,
  type Deployment,
  FUNCTION_OUTPUT_DESCRIPTION,
  fromEnvironment,
  PROBE_DOCUMENT_PREFIX,
  STATE_MACHINE_OUTPUT_DESCRIPTION,
} from "../functions/settings/deployment.js";
import { Deadline, MINUTE } from "../functions/time.js";
import { quote, validate } from "../functions/validation.js";
import type { Session } from "./session/session.js";

// Finds and invokes the deployed watchdog.

/** Longer than any Lambda runs. */
const INVOKE_TIMEOUT_MS = 16 * MINUTE;

const settingsAnswer = z.object({ settings: z.looseObject({}) });

export class NotDeployed extends Error {}

export type DeployedFunction = Deployment & { roleArn: string };

export interface StackOutputs {
  functionName: string;
  /** Only an organisation's stack has one. */
  stateMachineArn?: string;
  /** Stacks of older releases do not have this output. */
  bucket?: string;
}

export async function findStack(
  { region, clientOptions, call }: Session,
  stack: string,
  deadline = Deadline.in(MINUTE),
): Promise<StackOutputs> {
  const client = new CloudFormationClient(clientConfig(region, clientOptions));
  const { Stacks = [] } = await call("cloudformation:DescribeStacks", deadline, (options) =>
    client.send(new DescribeStacksCommand({ StackName: stack }), options),
  ).catch((error) => {
    if (hasCode(error, "ValidationError")) return { Stacks: [] };
    throw error;
  });
  const [found] = Stacks;
  const output = (described: string): string | undefined =>
    found?.Outputs?.find(({ Description }) => Description === described)?.OutputValue;
  const functionName = output(FUNCTION_OUTPUT_DESCRIPTION);
  if (functionName)
    return {
      functionName,
      stateMachineArn: output(STATE_MACHINE_OUTPUT_DESCRIPTION),
      bucket: output(BUCKET_OUTPUT_DESCRIPTION),
    };
  throw new NotDeployed(
    found
      ? `The stack ${quote(stack)} (${found.StackStatus}) holds no watchdog.`
      : `There is no stack ${quote(stack)} in ${region}.`,
  );
}

export async function readDeployment(
  session: Session,
  functionName: string,
  deadline = Deadline.in(MINUTE),
): Promise<DeployedFunction> {
  const { region, clientOptions, call } = session;
  const client = new LambdaClient(clientConfig(region, clientOptions));
  const { Environment, Role = "" } = await call("lambda:GetFunctionConfiguration", deadline, (options) =>
    client.send(new GetFunctionConfigurationCommand({ FunctionName: functionName }), options),
  );
  const variables = Environment?.Variables ?? {};
  // When the settings are bundled with the code, only the function can return them.
  const answer = variables.WATCHDOG_SETTINGS_FILE
    ? validate(
        settingsAnswer,
        await invokeOnce(session, functionName, SETTINGS_QUERY, deadline),
        "answer from the function",
      )
    : undefined;
  return { ...fromEnvironment(variables, () => JSON.stringify(answer?.settings)), roleArn: Role };
}

/** Runs the function once. Only a throttled call is retried, because it is certain not to have run. */
export async function invokeOnce(
  { region, clientOptions, call }: Session,
  functionName: string,
  event: WatchdogEvent | typeof SETTINGS_QUERY,
  deadline = Deadline.in(INVOKE_TIMEOUT_MS),
): Promise<unknown> {
  const client = new LambdaClient(
    clientConfig(region, {
      ...clientOptions,
      requestHandler: { ...clientOptions.requestHandler, socketTimeout: INVOKE_TIMEOUT_MS },
    }),
  );
  const { Payload, FunctionError } = await call(
    "lambda:InvokeFunction",
    deadline,
    (options) =>
      client.send(new InvokeCommand({ FunctionName: functionName, Payload: JSON.stringify(event) }), options),
    { attempts: 1, timeoutMs: INVOKE_TIMEOUT_MS },
  );
  const text = Payload?.transformToString() || "null";
  const payload: unknown = JSON.parse(text);
  if (!FunctionError) return payload;
  const cause = z.object({ errorMessage: z.string() }).safeParse(payload).data?.errorMessage ?? text;
  throw functionFailure("The function", cause);
}

export function functionFailure(what: string, cause: string): Error {
  const hint = cause.includes("ses:SendEmail") ? "\nTo see the result meanwhile, pass --no-mail." : "";
  return new Error(`${what} failed: ${cause}${hint}`);
}

/** The probe documents of every watchdog stack in one region. */
export async function listProbeDocuments(aws: Aws): Promise<string[]> {
  const deadline = Deadline.in(MINUTE / 4);
  const Filters = [
    { Key: "Owner", Values: ["Self"] },
    { Key: "Name", Values: [PROBE_DOCUMENT_PREFIX] },
  ];
  const listing = pages((NextToken) =>
    aws.call("ssm:ListDocuments", deadline, (options) =>
      aws.ssm.send(new ListDocumentsCommand({ Filters, NextToken }), options),
    ),
  );
  const names: string[] = [];
  for await (const { DocumentIdentifiers = [] } of listing)
    names.push(...DocumentIdentifiers.map(({ Name = "" }) => Name));
  return names.filter((name) => name.startsWith(PROBE_DOCUMENT_PREFIX));
}
