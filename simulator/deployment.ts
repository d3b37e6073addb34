import {
  BUCKET_OUTPUT_DESCRIPTION,
  DEFAULT_STACK_NAME,
  FUNCTION_OUTPUT_DESCRIPTION,
  toEnvironment,
} from "../functions/settings/deployment.js";
import { parseMailingSettings } from "../functions/settings/schema.js";
import { BUCKET, type DeployedStack, FUNCTION_ARN, PROBE_DOCUMENT, TOPIC_ARN } from "./account.js";

/** The function's environment, as a deploy to the simulated account would set it. */
export function deployedEnvironment(settings: object = {}, stackName?: string): Record<string, string> {
  return toEnvironment({
    settings: parseMailingSettings({ from: "watchdog@example.com", to: "ops@example.com", ...settings }),
    probeDocument: PROBE_DOCUMENT,
    bucket: BUCKET,
    topicArn: TOPIC_ARN,
    stackName,
  });
}

/** The stack, as the command line finds it. */
export function deployedStack(
  environment: Record<string, string>,
  invoke: DeployedStack["invoke"],
): DeployedStack {
  const functionName = FUNCTION_ARN.replace(/.*:/, "");
  const outputs = [
    { OutputKey: "Any", OutputValue: functionName, Description: FUNCTION_OUTPUT_DESCRIPTION },
    { OutputKey: "Other", OutputValue: BUCKET, Description: BUCKET_OUTPUT_DESCRIPTION },
  ];
  return { name: DEFAULT_STACK_NAME, outputs, environment, invoke };
}
