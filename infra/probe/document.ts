import { CfnDocument } from "aws-cdk-lib/aws-ssm";
import type { Construct } from "constructs";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";
import { buildScript, readProbeFile } from "./scripts.js";

const STEP_TIMEOUT_SECONDS = "90";
/** Not a tab, which the CDK CLI may send unescaped, and which some YAML parsers then refuse. */
const LINE_END = "~~";

/** How a script is written in a template. The deployed document has the same text either way. */
type ScriptWriter = (script: string) => string | object;

/**
 * The CDK CLI sends a template as YAML, which indents each line of a script by 18 spaces. So the script travels as
 * one line, with a mark for each line end, and CloudFormation puts those back.
 */
export const asOneLine: ScriptWriter = (script) => {
  if (script.includes("\t")) throw new Error("A probe script cannot hold a tab. Write \\t or `t.");
  const line = script.replaceAll("\n", LINE_END);
  if (line.replaceAll(LINE_END, "\n") !== script)
    throw new Error(`A probe script cannot hold ${LINE_END}, or end a line with a part of it.`);
  return { "Fn::Join": ["\n", { "Fn::Split": [LINE_END, line] }] };
};

/** Each step has 2,500 characters of output of its own, which is why there are two for a platform. */
function stepsFor(name: string, script: string, write: ScriptWriter): object[] {
  const inputs = (file: string): object => ({
    timeoutSeconds: STEP_TIMEOUT_SECONDS,
    runCommand: [write(buildScript(file))],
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

/** The document has no parameters, so permission to send it allows running these scripts and nothing else. */
export function probeContent(write: ScriptWriter = (script) => script): object {
  return {
    schemaVersion: "2.2",
    description:
      "Reads the CloudWatch agent's status and the clock's state for the agent watchdog. Changes nothing.",
    mainSteps: [...stepsFor("Status", "status", write), ...stepsFor("Delivery", "delivery", write)],
  };
}

/**
 * An already released version of the document, small enough to fit in one CloudFormation request with the whole
 * stack. Never edit it.
 */
export function frozenProbeContent(): unknown {
  return JSON.parse(readProbeFile("frozen.json"));
}

export function createProbeDocument(scope: Construct, name: string, write?: ScriptWriter): CfnDocument {
  return new CfnDocument(scope, "Probe", {
    name,
    documentType: "Command",
    // The default, Replace, fails for a document with a fixed name.
    updateMethod: "NewVersion",
    content: probeContent(write),
  });
}

/**
 * The StackSet also deploys to a hub that is a delegated administrator, where the two probe documents need different
 * names.
 */
export function refuseSharedProbeName({ organization }: Settings, stackName: string): void {
  if (organization?.roleName !== stackName) return;
  throw new InputError(
    `organization.roleName: ${stackName} is the stack's name too, and a probe is named after each. Change one.`,
  );
}
