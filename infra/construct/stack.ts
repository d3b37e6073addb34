import { type App, Stack, Validations } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { overruledIn } from "../../functions/settings/cautions.js";
import { DEFAULT_STACK_NAME } from "../../functions/settings/deployment.js";
import { gatherSettings } from "../../functions/settings/file.js";
import { parseMailingSettings, settingsSchema } from "../../functions/settings/schema.js";
import { InputError, nearestKey, quote } from "../../functions/validation.js";
import { TemplateOnlySynthesizer } from "../probe/stacks.js";
import { AgentWatchdog } from "./agent-watchdog.js";
import { warnOfCautions } from "./read-settings.js";

const CONTEXT_KEYS = ["from", "to", "schedule", "regions", "config", "stackName"];

/** CDK ignores unknown context keys, so the user would wrongly believe that the setting is in effect. */
function refuseStrayContext(key: string): void {
  if (CONTEXT_KEYS.includes(key)) return;
  const { name, edits } = nearestKey(key.replace(/\..*/, ""), [
    ...CONTEXT_KEYS,
    ...Object.keys(settingsSchema.shape),
  ]);
  // A key that is less similar than this belongs to CDK or to another tool.
  if (edits > Math.min(2, name.length / 3)) return;
  throw new InputError(
    CONTEXT_KEYS.includes(name)
      ? `-c ${key}: unknown key. Did you mean "${name}"?`
      : `-c ${key}: cannot be set with -c. Put "${name}" in watchdog.json.`,
  );
}

function settingsOf(app: App, env: NodeJS.ProcessEnv): Record<string, unknown> {
  const context = app.node.getAllContext();
  Object.keys(context).forEach(refuseStrayContext);
  const { config, from, to, schedule, regions } = context;
  return {
    ...gatherSettings({ config, from, to }, env),
    ...(schedule && { schedule }),
    ...(regions && { regions }),
  };
}

function stackNameOf(app: App): string {
  const name = String(app.node.tryGetContext("stackName") ?? DEFAULT_STACK_NAME);
  if (/^[A-Za-z][A-Za-z0-9-]{0,99}$/.test(name)) return name;
  throw new InputError(`-c stackName: ${quote(name)} is not a stack name. Use letters, digits and hyphens.`);
}

/** The watchdog's own stack, and a probe stack for each further region. */
export function addWatchdogStacks(app: App, env: NodeJS.ProcessEnv): Stack {
  const given = settingsOf(app, env);
  const settings = parseMailingSettings(given);
  const stack = new Stack(app, stackNameOf(app), {
    description: "Watches the CloudWatch agent and the clock of every managed node",
    env: { account: env.CDK_DEFAULT_ACCOUNT, region: env.CDK_DEFAULT_REGION },
  });
  new AgentWatchdog(stack, "Watchdog", settings).addProbeStacks({
    synthesizer: new TemplateOnlySynthesizer(),
  });
  warnOfCautions(stack, overruledIn(given, settings));
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  return stack;
}
