import { DefaultStackSynthesizer, Stack, Stage, Tags } from "aws-cdk-lib";
import { Annotations, Match, Template } from "aws-cdk-lib/assertions";
import { CodePipeline, CodePipelineSource, ShellStep } from "aws-cdk-lib/pipelines";
import { expect, it } from "vitest";
import { AgentWatchdog } from "../../infra/index.js";
import { LONG } from "../support/long.js";
import { newApp, resourcesOf } from "../support/stacks.js";

const PROPS = { from: "a@example.com", to: "b@example.com", regions: ["eu-west-1", "us-east-1"] };
const env = { account: "222222222222", region: "eu-west-1" };

it.runIf(LONG).each([false, true])(
  "deploy into the stage's account from a pipeline, tagged (explicit tags: %s)",
  (explicit) => {
    const app = newApp({ "@aws-cdk/core:explicitStackTags": explicit });
    const tools = new Stack(app, "Tools", { env: { ...env, account: "111111111111" } });
    const input = CodePipelineSource.connection("org/repo", "main", {
      connectionArn: "arn:aws:codeconnections:eu-west-1:111111111111:connection/1",
    });
    const synth = new ShellStep("Synth", { input, commands: ["npx cdk synth"] });
    const pipeline = new CodePipeline(tools, "Pipeline", { synth, crossAccountKeys: true });
    const stage = new Stage(tools, "Prod", { env });
    const home = new Stack(stage, "Ops", { tags: { Team: "ops" } });
    const [probe] = new AgentWatchdog(home, "Watchdog", PROPS).addProbeStacks();
    Tags.of(home).add("CostCenter", "42");
    pipeline.addStage(stage);
    pipeline.buildPipeline();

    const [{ Stages }] = resourcesOf(Template.fromStack(tools).toJSON(), "AWS::CodePipeline::Pipeline");
    const actions = Stages.flatMap(({ Actions }) => Actions).filter(
      ({ Configuration }) => Configuration.StackName === "Prod-Ops-Probe-us-east-1",
    );
    const deployRole = expect.stringContaining("deploy-role-222222222222-us-east-1");
    expect(actions.map(({ RoleArn }) => JSON.stringify(RoleArn))).toEqual([deployRole, deployRole]);

    const [ofHome, ofProbe] = [home, probe].map(({ artifactId }) =>
      stage.synth().getStackArtifact(artifactId),
    );
    expect(ofHome.dependencies.map(({ id }) => id)).toContain(ofProbe.id);
    expect(ofProbe.tags).toEqual({ ...ofHome.tags, Team: "ops" });
    expect(resourcesOf(ofProbe.template, "AWS::SSM::Document")[0].Tags).toContainEqual({
      Key: "CostCenter",
      Value: "42",
    });
  },
);

it("use the home stack's bootstrap when configured to, and warn otherwise", () => {
  const synthesizer = new DefaultStackSynthesizer({ qualifier: "company" });
  const probeWith = (options) =>
    new AgentWatchdog(new Stack(newApp(), "Ops", { env, synthesizer }), "Watchdog", PROPS).addProbeStacks(
      options,
    )[0];
  expect(probeWith({ synthesizer }).synthesizer.bootstrapQualifier).toBe("company");
  Annotations.fromStack(probeWith()).hasWarning("*", Match.stringLikeRegexp("another bootstrap"));
});
