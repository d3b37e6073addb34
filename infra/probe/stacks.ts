import {
  Annotations,
  Aspects,
  type DockerImageAssetLocation,
  type FileAssetLocation,
  type IBoundStackSynthesizer,
  type IReusableStackSynthesizer,
  type ISynthesisSession,
  Stack,
  StackSynthesizer,
  Stage,
  type TagManager,
  Token,
} from "aws-cdk-lib";
import type { CfnDocument } from "aws-cdk-lib/aws-ssm";
import { InputError } from "../../functions/validation.js";
import type { ProbeStackOptions } from "../props/resource-props.js";
import { asOneLine, createProbeDocument } from "./document.js";

/** The priority that `Tags.of(scope).add()` uses. */
const TAG_PRIORITY = 100;

/**
 * Deploys with the caller's own credentials, so the region needs no bootstrap. In a pipeline those would be
 * the pipeline's, in its own account. CDK's BootstraplessSynthesizer still names the bootstrap's roles.
 */
export class TemplateOnlySynthesizer extends StackSynthesizer implements IReusableStackSynthesizer {
  reusableBind(stack: Stack): IBoundStackSynthesizer {
    const bound = new TemplateOnlySynthesizer();
    bound.bind(stack);
    return bound;
  }

  addFileAsset(): FileAssetLocation {
    throw new Error("A probe stack cannot hold assets.");
  }

  addDockerImageAsset(): DockerImageAssetLocation {
    throw new Error("A probe stack cannot hold assets.");
  }

  synthesize(session: ISynthesisSession): void {
    this.synthesizeTemplate(session);
    this.emitArtifact(session);
  }
}

function copyTags(from: { tags: TagManager }, to: { tags: TagManager }): void {
  // Skip tokens, because a reference to the home stack would create a circular dependency.
  for (const [key, value] of Object.entries(from.tags.tagValues()))
    if (![key, value].some(Token.isUnresolved)) to.tags.setTag(key, value, TAG_PRIORITY);
}

/** A stack beside the home stack for each further region, with a copy of `probe`. */
export function createProbeStacks(
  probe: CfnDocument,
  documentName: string,
  regions: string[],
  { synthesizer }: ProbeStackOptions,
): Stack[] {
  const home = Stack.of(probe);
  if (Token.isUnresolved(home.region) || home.nested) {
    throw new InputError(
      "regions: probe stacks need a top-level stack with a known region. Set env: { region } on it.",
    );
  }
  return regions
    .filter((region) => region !== home.region)
    .map((region) => {
      const stack = new Stack(Stage.of(home), `${home.node.id}-Probe-${region}`, {
        stackName: `${home.stackName}-Probe-${region}`,
        description: "The agent watchdog's probe document",
        env: { region, account: Token.isUnresolved(home.account) ? undefined : home.account },
        synthesizer,
      });
      const isSentInline = synthesizer instanceof TemplateOnlySynthesizer;
      const copy = createProbeDocument(stack, documentName, isSentInline ? asOneLine : undefined);
      // Tags are applied at synth, to the home stack first.
      Aspects.of(stack).add({
        visit: (node) => {
          if (node === stack) copyTags(home, stack);
          if (node === copy) copyTags(probe, copy);
        },
      });
      if (!synthesizer && stack.synthesizer.bootstrapQualifier !== home.synthesizer.bootstrapQualifier) {
        Annotations.of(stack).addWarningV2(
          "agent-watchdog:probeSynthesizer",
          `${home.stackName} uses another bootstrap than this stack. Call addProbeStacks({ synthesizer }).`,
        );
      }
      // The first run follows the deploy at once, and should find the probe everywhere.
      home.node.addDependency(stack);
      return stack;
    });
}
