import { Fn, Token } from "aws-cdk-lib";
import type { Construct } from "constructs";
import {
  type Deployment,
  type LateValue,
  LIST_SEPARATOR,
  toEnvironment,
  withSettingsFile,
} from "../../functions/settings/deployment.js";
import { InputError } from "../../functions/validation.js";

/** Context that puts the settings into the code whatever their size, to keep the template small. */
export const SETTINGS_IN_CODE = "agent-watchdog:settingsInCode";

const ENVIRONMENT_BYTES = 4096;
/** The estimated size of a name or an ARN that is known only at deploy time. */
const UNRESOLVED_BYTES = 200;

function lateValueOf(value: unknown): LateValue | undefined {
  if (!Token.isUnresolved(value)) return undefined;
  return Array.isArray(value)
    ? { text: Fn.join(LIST_SEPARATOR, value), isList: true }
    : { text: String(value), isList: false };
}

function bytesOf(environment: Record<string, string>): number {
  return JSON.stringify(environment, (_, value) =>
    typeof value === "string" && Token.isUnresolved(value) ? "x".repeat(UNRESOLVED_BYTES) : value,
  ).length;
}

/** The function's variables, and the text of a settings file if Lambda would refuse the settings as a variable. */
export function environmentOf(
  scope: Construct,
  deployment: Deployment,
): { environment: Record<string, string>; settingsFile?: string } {
  const environment = toEnvironment(deployment, lateValueOf);
  if (bytesOf(environment) <= ENVIRONMENT_BYTES && !scope.node.tryGetContext(SETTINGS_IN_CODE))
    return { environment };
  const split = withSettingsFile(environment);
  const bytes = bytesOf(split.environment);
  if (bytes <= ENVIRONMENT_BYTES) return split;
  throw new InputError(
    `The settings hold too many CDK tokens. Each takes a variable, for about ${bytes} bytes in all, and Lambda's environment holds ${ENVIRONMENT_BYTES}. Give plain values, such as each secret's name as text.`,
  );
}
