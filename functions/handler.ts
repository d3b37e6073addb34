import { readFileSync } from "node:fs";
import { Logger } from "@aws-lambda-powertools/logger";
import { type ClientOptions, Connections } from "./aws/clients.js";
import type { WatchdogResult } from "./checks/result.js";
import { unique } from "./collections.js";
import { isPoll, isSettingsQuery, parseEvent } from "./event.js";
import { unmutedFindingsOf } from "./findings/findings.js";
import { scopeOfOrganization } from "./fleet/members.js";
import type { RunContext } from "./run/context.js";
import { requestOf, runManual } from "./run/manual.js";
import type { OrganizationStep } from "./run/organization/steps.js";
import { isStep, parseStep, planStep, reportStep, workStep } from "./run/organization/steps.js";
import type { RunOutcome } from "./run/outputs.js";
import { runPoll } from "./run/poll.js";
import { fitResponse } from "./run/response.js";
import { runScheduled } from "./run/scheduled.js";
import type { Deployment } from "./settings/deployment.js";
import { fromEnvironment } from "./settings/deployment.js";
import { Deadline, SECOND } from "./time.js";
import { InputError } from "./validation.js";

/** The part of Lambda's context that a run needs. */
export interface LambdaContext {
  awsRequestId: string;
  invokedFunctionArn: string;
  getRemainingTimeInMillis(): number;
}

export type Handler = (event: unknown, context: LambdaContext) => Promise<WatchdogResult>;

const FINDINGS_LOGGED = 200;

function log(logger: Logger, { result, failures }: RunOutcome): void {
  const { complete, summary, regions, instances, errors } = result;
  for (const finding of instances.flatMap(unmutedFindingsOf).slice(0, FINDINGS_LOGGED))
    logger.info("Finding", { finding });
  for (const problem of errors) logger.warn("Problem with the run", { problem });
  for (const problem of failures) logger.error("Output refused", { problem });
  logger.info("Run finished", { complete, summary, regions });
}

function readBesideBundle(name: string): string {
  return readFileSync(new URL(name, import.meta.url), "utf8");
}

/** Sets a run up from the environment, and closes its connections afterwards. */
async function within<T>(
  env: NodeJS.ProcessEnv,
  clientOptions: ClientOptions | undefined,
  lambda: LambdaContext,
  trigger: string,
  work: (context: RunContext & Deployment, logger: Logger) => Promise<T>,
): Promise<T> {
  const deadline = Deadline.in(lambda.getRemainingTimeInMillis()).reserving(2 * SECOND, 0.05);
  const deployment = fromEnvironment(env, readBesideBundle);
  const { maxCallsPerSecond, organization } = deployment.settings;
  const [, , , homeRegion = "", account = ""] = lambda.invokedFunctionArn.split(":");
  const logger = new Logger({
    serviceName: "agent-watchdog",
    persistentKeys: { requestId: lambda.awsRequestId, trigger },
  });
  logger.info("Run started");

  // New clients each run: sockets kept through a frozen hour would be dead.
  const connections = new Connections(account, maxCallsPerSecond, clientOptions);
  const members = organization && scopeOfOrganization(organization);
  try {
    return await work({ ...deployment, connections, account, homeRegion, deadline, members }, logger);
  } finally {
    connections.close();
  }
}

/** Throwing raises Lambda's Errors metric, whose alarm needs neither SES nor this function. */
function throwIfRefused(failures: RunOutcome["failures"]): void {
  if (failures.length) throw new Error(unique(failures.map(({ message }) => message)).join("\n"));
}

function conclude(logger: Logger, outcome: RunOutcome): void {
  log(logger, outcome);
  throwIfRefused(outcome.failures);
}

/** A whole run in one invocation. */
export function createHandler(env: NodeJS.ProcessEnv, clientOptions?: ClientOptions): Handler {
  return async (event, lambda) => {
    const trigger = parseEvent(event);
    return within(env, clientOptions, lambda, trigger.kind, async (context, logger) => {
      const outcome =
        trigger.kind === "scheduled"
          ? await runScheduled(context, trigger)
          : await runManual(context, requestOf(trigger));
      conclude(logger, outcome);
      return fitResponse(outcome.result);
    });
  };
}

async function runStep(
  step: OrganizationStep,
  context: RunContext & Deployment,
  logger: Logger,
): Promise<object> {
  const { members } = context;
  if (!members)
    throw new InputError(
      'Invalid event: a step of a state machine, but the settings have no "organization".',
    );
  logger.appendKeys({ runId: step.runId, shard: step.shard });
  if (step.organizationStep === "plan") return planStep({ ...context, members }, step);
  if (step.organizationStep === "work") return workStep({ ...context, members }, step);
  const outcome = await reportStep({ ...context, members }, step);
  conclude(logger, outcome);
  return outcome.output;
}

async function pollOnce(context: RunContext & Deployment, logger: Logger): Promise<object> {
  if (!context.settings.watch.enabled)
    throw new InputError('Invalid event: a poll of the watch, but the settings have no "watch.enabled".');
  const { errors, failures, ...counts } = await runPoll(context);
  for (const problem of errors) logger.warn("Problem with the pass", { problem });
  logger.info("Pass finished", counts);
  throwIfRefused(failures);
  return counts;
}

type EntryPoint = (event: unknown, context: LambdaContext) => Promise<object>;

/** A run, a poll of the watch, a step of an organisation's run, or the settings for the command line, which cannot read them in the code. */
export function createEntryPoint(env: NodeJS.ProcessEnv, clientOptions?: ClientOptions): EntryPoint {
  const run = createHandler(env, clientOptions);
  return async (event, lambda) => {
    if (isSettingsQuery(event)) return { settings: fromEnvironment(env, readBesideBundle).settings };
    if (isPoll(event)) return within(env, clientOptions, lambda, "watch", pollOnce);
    if (!isStep(event)) return run(event, lambda);
    const step = parseStep(event);
    return within(env, clientOptions, lambda, step.organizationStep, (context, logger) =>
      runStep(step, context, logger),
    );
  };
}

export const handler: EntryPoint = createEntryPoint(process.env);
