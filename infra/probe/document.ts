import { CfnDocument } from "aws-cdk-lib/aws-ssm";
import type { Construct } from "constructs";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";
import { buildScript } from "./scripts.js";

const STEP_TIMEOUT_SECONDS = "90";

/** Each step has 2,500 characters of output of its own, which is why there are two for a platform. */
function stepsFor(name: string, script: string): object[] {
  const inputs = (file: string): object => ({
    timeoutSeconds: STEP_TIMEOUT_SECONDS,
    runCommand: [buildScript(file)],
  });
  return [
    // With no precondition, one copy serves Linux and macOS. Windows skips it, as it lacks the plugin.
    { name: `${name}Shell`, action: "aws:runShellScript", inputs: inputs(`${script}.sh`) },
    {
      name: `${name}Windows`,
      action: "aws:runPowerShellScript",
      precondition: { StringEquals: ["platformType", "Windows"] },
      inputs: inputs(`${script}.ps1`),
    },
  ];
}

/** It has no parameters, so the right to send it is the right to run these scripts and nothing else. */
export function probeContent(): object {
  return {
    schemaVersion: "2.2",
    description:
      "Reads the CloudWatch agent's status and the clock's state for the agent watchdog. Changes nothing.",
    mainSteps: [...stepsFor("Status", "status"), ...stepsFor("Delivery", "delivery")],
  };
}

export function createProbeDocument(scope: Construct, name: string): CfnDocument {
  return new CfnDocument(scope, "Probe", {
    name,
    documentType: "Command",
    // The default, Replace, fails for a document with a fixed name.
    updateMethod: "NewVersion",
    content: probeContent(),
  });
}

/** A StackSet reaches a delegated hub too, where two documents cannot share a name. */
export function refuseSharedProbeName({ organization }: Settings, stackName: string): void {
  if (organization?.roleName !== stackName) return;
  throw new InputError(
    `organization.roleName: ${stackName} is the stack's name too, and a probe is named after each. Change one.`,
  );
}
