import { resultSchema } from "../../functions/checks/result.js";
import { validate } from "../../functions/validation.js";
import { findStack, invokeOnce, NotDeployed } from "../deployed.js";
import { StateMachine } from "../execution.js";
import { type ExitCode, exitCodeOf } from "../exit-codes.js";
import { type FormatOptions, showResult } from "../output.js";
import { parseInstanceIds, parseStackRegion } from "../selection.js";
import { type AwsOptions, openSession } from "../session/session.js";
import { withProgress } from "../terminal.js";

export interface InvokeOptions extends AwsOptions, FormatOptions {
  stack: string;
  instanceId?: string[];
  mail: boolean;
}

export async function invoke(options: InvokeOptions): Promise<ExitCode> {
  const event = { instanceIds: parseInstanceIds(options.instanceId), notify: options.mail };
  const session = await openSession({ ...options, region: parseStackRegion(options.region, "invoke") });
  const { functionName, stateMachineArn } = await findStack(session, options.stack).catch((error) => {
    throw error instanceof NotDeployed
      ? new Error(`${error.message} Check --stack and --region, or use "check", which needs no deploy.`)
      : error;
  });
  const leave = (): void => {
    const mail = options.mail ? ", and will mail its report" : "";
    console.error(`\nStopped waiting. The run goes on in AWS${mail}.`);
    // This listener is now removed, so the signal ends the process in the way that a shell expects.
    process.kill(process.pid, "SIGINT");
  };
  process.once("SIGINT", leave);
  const payload = await withProgress(
    () => `Running ${stateMachineArn?.split(":").at(-1) ?? functionName}`,
    () =>
      stateMachineArn
        ? new StateMachine(session, stateMachineArn).run(event)
        : invokeOnce(session, functionName, event),
  ).finally(() => process.off("SIGINT", leave));
  const result = validate(resultSchema, payload, "result from the function");
  showResult(result, options);
  return exitCodeOf(result);
}
