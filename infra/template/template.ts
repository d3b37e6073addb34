import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import {
  App,
  CfnParameter,
  type DockerImageAssetLocation,
  type FileAssetLocation,
  type FileAssetSource,
  type ISynthesisSession,
  Stack,
  StackSynthesizer,
} from "aws-cdk-lib";
import { DEFAULT_STACK_NAME, PROBE_DOCUMENT_PREFIX } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";
import { AgentWatchdog } from "../construct/agent-watchdog.js";
import { SETTINGS_IN_CODE } from "../construct/environment.js";
import { SUBSCRIBED_PER_PARAMETER } from "../grants/recipients.js";
import { memberTemplate } from "../organization/member-template.js";
import { createProbeDocument } from "../probe/document.js";
import { type InlineTemplate, inlineTemplate } from "./inline.js";
import { type Addresses, addParameters, addressesOf } from "./parameters.js";
import { LATE_STACK_NAME, templateText, withOptionalSender } from "./text.js";
import { type Zip, zipOf } from "./zip.js";

export { memberParameters, roleRegionOf } from "../organization/member-template.js";
export { refuseSharedProbeName } from "../probe/document.js";
export { INLINE_TEMPLATE_BYTES } from "./inline.js";

export interface PlainTemplates {
  /** The watchdog's stack, which goes through S3. */
  template: string;
  inline: InlineTemplate;
  /** Holds only the probe document, for a further region. */
  probeTemplate: string;
  /** The role and probe for one account of an organisation. */
  memberTemplate: string;
  zip: Zip;
  addresses: Addresses;
  warnings: string[];
}

/** This warning is dropped, because the `template` command writes a separate template for the probe. */
const NO_PROBE_STACKS = "agent-watchdog:noProbeStacks";

/** Takes the function's code from the user's bucket instead of the CDK bootstrap bucket. */
class OwnBucketSynthesizer extends StackSynthesizer {
  location?: { bucketName: string; objectKey: string };
  codeDirectory?: string;

  addFileAsset({ fileName }: FileAssetSource): FileAssetLocation {
    if (!this.location || this.codeDirectory) throw new Error("A plain template holds one asset: the code.");
    this.codeDirectory = fileName;
    const s3ObjectUrl = `s3://${this.location.bucketName}/${this.location.objectKey}`;
    return { ...this.location, s3ObjectUrl, httpUrl: s3ObjectUrl };
  }

  addDockerImageAsset(): DockerImageAssetLocation {
    throw new Error("A plain template cannot hold an image.");
  }

  synthesize(session: ISynthesisSession): void {
    this.synthesizeTemplate(session);
    this.emitArtifact(session);
  }
}

function addProbeStack(app: App): Stack {
  const stack = new Stack(app, "Probe", {
    description: "The agent watchdog's probe document",
    synthesizer: new OwnBucketSynthesizer(),
  });
  const home = new CfnParameter(stack, "WatchdogStack", {
    description: "The name of the watchdog's own stack, which is in another region.",
    allowedPattern: "^[A-Za-z][A-Za-z0-9-]{0,99}$",
    constraintDescription: "must be a stack's name",
    default: DEFAULT_STACK_NAME,
  });
  createProbeDocument(stack, PROBE_DOCUMENT_PREFIX + home.valueAsString);
  return stack;
}

function unsubscribed({ to = [], sns }: Settings): string[] {
  if (sns.topicArn || to.length <= SUBSCRIBED_PER_PARAMETER) return [];
  return [
    `to: all ${to.length} addresses get the reports, and only the first ${SUBSCRIBED_PER_PARAMETER} get the alarms. Use a mailing list, or subscribe the others to the stack's topic.`,
  ];
}

function synthesize(settings: Settings, outdir: string): PlainTemplates {
  const app = new App({
    outdir,
    analyticsReporting: false,
    treeMetadata: false,
    autoSynth: false,
    context: { [SETTINGS_IN_CODE]: true },
  });
  const synthesizer = new OwnBucketSynthesizer();
  const stack = new Stack(app, DEFAULT_STACK_NAME, {
    stackName: LATE_STACK_NAME,
    description: "Watches the CloudWatch agent and the clock of every managed node",
    synthesizer,
  });
  const addresses = addressesOf(settings);
  const { from, to, codeBucket, codeKey } = addParameters(stack, settings);
  synthesizer.location = { bucketName: codeBucket.valueAsString, objectKey: codeKey.valueAsString };
  new AgentWatchdog(stack, "Watchdog", { ...settings, from: from.valueAsString, to: to.valueAsString });
  const probeStack = addProbeStack(app);

  const assembly = app.synth();
  const { template, messages } = assembly.getStackArtifact(stack.artifactId);
  const messagesAt = (level: string): string[] =>
    messages
      .filter((message) => message.level === level)
      .map(({ entry }) => String(entry.data))
      .filter((text) => !text.includes(NO_PROBE_STACKS))
      .map((text) => text.replace(/ \[ack: .*\]$/, ""));
  if (messagesAt("error").length) throw new InputError(messagesAt("error").join("\n"));
  if (!synthesizer.codeDirectory) throw new Error("The construct added no code.");

  const zip = zipOf(resolve(outdir, synthesizer.codeDirectory));
  template.Parameters[stack.getLogicalId(codeKey)].Default = zip.name;
  const whole = withOptionalSender(template);
  return {
    template: templateText(whole),
    inline: inlineTemplate(whole),
    probeTemplate: templateText(assembly.getStackArtifact(probeStack.artifactId).template),
    memberTemplate: memberTemplate(stack),
    zip,
    addresses,
    warnings: [...messagesAt("warning"), ...unsubscribed(settings)],
  };
}

/** The construct as templates for any account and region, with no bootstrap. */
export function buildTemplates(settings: Settings): PlainTemplates {
  const outdir = mkdtempSync(join(tmpdir(), "agent-watchdog-"));
  try {
    return synthesize(settings, outdir);
  } finally {
    rmSync(outdir, { recursive: true, force: true });
  }
}
