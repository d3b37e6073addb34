import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Command, InvalidArgumentError } from "commander";
import { overruledIn } from "../../functions/settings/cautions.js";
import { DEFAULT_STACK_NAME } from "../../functions/settings/deployment.js";
import { gatherSettings } from "../../functions/settings/file.js";
import { ownRegionsOf } from "../../functions/settings/organization-schema.js";
import { parseSettings, type Settings } from "../../functions/settings/schema.js";
import { figure, messageOf, oneLine } from "../../functions/text.js";
import { InputError } from "../../functions/validation.js";
import { deploySteps } from "../deploy-steps.js";
import { EXIT, type ExitCode } from "../exit-codes.js";
import { MEMBER_FILE, memberSteps } from "../member-steps.js";

interface TemplateOptions {
  out: string;
  config?: string;
  bucket?: string;
  region?: string;
  stack: string;
}

/** The only place where the command line loads CDK. */
async function loadGenerator(): Promise<typeof import("../../infra/template/template.js")> {
  // When run from source, build first. Otherwise the zip would hold an old build of the function, or none.
  if (import.meta.url.endsWith(".ts")) {
    const cwd = fileURLToPath(new URL("../..", import.meta.url));
    execFileSync(process.execPath, ["--import", "tsx", "scripts/bundle-handler.ts"], { cwd });
  }
  try {
    return await import("../../infra/template/template.js");
  } catch (error) {
    const missing = /Cannot find (?:package|module) '(aws-cdk-lib|constructs)'/.exec(messageOf(error))?.[1];
    if (!missing) throw error;
    throw new Error(
      `template needs the package ${missing} to write the files, though not to deploy them. Beside this package, run: npm install aws-cdk-lib constructs`,
    );
  }
}

/** Undefined lets the AWS CLI choose the region. The template does not depend on it. */
function homeRegionOf(settings: Settings, given: string | undefined): string | undefined {
  const topicRegion = settings.sns.topicArn?.split(":")[3];
  if (given && topicRegion && given !== topicRegion) {
    throw new InputError(
      `sns.topicArn: alarms can notify only a topic in their own region. Use one in ${given}.`,
    );
  }
  return given ?? topicRegion ?? ownRegionsOf(settings)[0];
}

function write(path: string, content: string | Uint8Array): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  } catch (error) {
    throw new Error(`Cannot write to --out: ${messageOf(error)}`);
  }
  console.error(`Wrote ${path} (${figure(Buffer.byteLength(content))} bytes)`);
}

async function template({ out, config, bucket, stack, ...options }: TemplateOptions): Promise<ExitCode> {
  const given = gatherSettings({ config }, process.env);
  const settings = parseSettings(given);
  for (const { text } of overruledIn(given, settings)) console.error(`Warning: ${text}`);
  const region = homeRegionOf(settings, options.region);
  const generator = await loadGenerator();
  generator.refuseSharedProbeName(settings, stack);
  const built = generator.buildTemplates(settings);
  const plan = {
    stack,
    bucket,
    region,
    addresses: built.addresses,
    template: { path: resolve(out, "stack.json") },
    zip: { path: resolve(out, built.zip.name), key: built.zip.name },
    probe: {
      path: resolve(out, "probe.json"),
      regions: ownRegionsOf(settings).filter((further) => further !== region),
    },
  };

  write(plan.template.path, built.template);
  write(resolve(out, "template.json"), built.inline.text);
  if (built.inline.hasFrozenProbe)
    console.error(
      "To fit in a request, template.json holds an older probe, which finds less. Deploy stack.json.",
    );
  if (Buffer.byteLength(built.inline.text) > generator.INLINE_TEMPLATE_BYTES)
    console.error(
      `Warning: template.json is over the ${figure(generator.INLINE_TEMPLATE_BYTES)} bytes that CloudFormation accepts in a request. Deploy stack.json through S3, as the printed commands do. In your own pipeline, add --s3-bucket to "aws cloudformation deploy", or upload the file and pass its URL.`,
    );
  write(plan.zip.path, built.zip.bytes);
  if (plan.probe.regions.length) write(plan.probe.path, built.probeTemplate);
  const { organization, regions, readOnly } = settings;
  if (organization) write(resolve(out, MEMBER_FILE), built.memberTemplate);
  for (const warning of built.warnings) console.error(`Warning: ${oneLine(warning, 1000)}`);
  console.log(deploySteps(plan).join("\n"));
  if (organization) {
    const home = region ?? "YOUR_REGION";
    // The template chose the StackSet's role region without knowing the stack's region, so choose it the same way.
    const roleRegion = generator.roleRegionOf(settings, organization.stackSet && regions ? "" : home);
    const parameters = generator.memberParameters(organization, readOnly, "YOUR_HUB_ROLE", roleRegion);
    console.log(memberSteps(stack, regions ?? [home], parameters, organization.stackSet).join("\n"));
  }
  return EXIT.healthy;
}

function matching(pattern: RegExp, what: string): (value: string) => string {
  return (value) => {
    if (!pattern.test(value)) throw new InvalidArgumentError(`It needs ${what}.`);
    return value;
  };
}

export function registerTemplate(program: Command, finish: (code: ExitCode) => void): void {
  program
    .command("template")
    .description("write a plain CloudFormation template and the function's zip; it needs no AWS account")
    .requiredOption("--out <dir>", "the folder to write to", matching(/^(?!--)./, "a folder's name"))
    .option("--config <file>", "the settings file (default: watchdog.json, if there is one)")
    .option(
      "--bucket <name>",
      "for the printed commands: your bucket for the zip",
      matching(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, "a bucket's name, without s3://"),
    )
    .option(
      "--region <region>",
      "for the printed commands: the stack's region",
      matching(/^[a-z]{2,4}(-[a-z]+)+-\d+$/, "one region, such as eu-west-1"),
    )
    .option(
      "--stack <name>",
      "for the printed commands: the stack's name",
      matching(/^[A-Za-z][A-Za-z0-9-]{0,99}$/, "at most 100 letters, digits and hyphens, a letter first"),
      DEFAULT_STACK_NAME,
    )
    .addHelpText(
      "after",
      "\nExamples:\n  agent-watchdog template --out out\n  agent-watchdog template --out out --config prod.json --bucket my-code --region eu-west-1",
    )
    .action(async (options) => finish(await template(options)));
}
