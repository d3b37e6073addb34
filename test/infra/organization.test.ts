import validateAsl from "asl-validator";
import { CfnParameter } from "aws-cdk-lib";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { beforeAll, describe, expect, it } from "vitest";
import { fromEnvironment, STATE_MACHINE_OUTPUT_DESCRIPTION } from "../../functions/settings/deployment.js";
import { roleRegionOf } from "../../infra/organization/member-template.js";
import { inUserStack, resolve, resourcesOf, synthesize } from "../support/stacks.js";

const organization = { id: "o-a1b2c3d4e5", ous: ["r-ab12"] };
const FUNCTION = "arn:aws:lambda:eu-west-1:123456789012:function:watchdog";

describe("an organisation's stack", () => {
  let template;
  let artifact;
  let definition;
  beforeAll(() => {
    ({ template, artifact } = synthesize({
      organization: { ...organization, ous: ["ou-ab12-12345678", "r-ab12"] },
      regions: ["us-east-1", "eu-west-1"],
    }));
    const [{ DefinitionString }] = resourcesOf(template, "AWS::StepFunctions::StateMachine");
    definition = JSON.parse(resolve(DefinitionString, { Function: FUNCTION }));
  });

  it("has a valid definition, and no warning", () => {
    expect(validateAsl(definition).errors).toEqual([]);
    expect(artifact.messages.filter(({ level }) => level !== "info")).toEqual([]);
  });

  it("retries throttles, and only what is safe to repeat after other errors, and reaches the report whatever fails", () => {
    const { Plan, Shards, Report } = definition.States;
    const { Work } = Shards.ItemProcessor.States;
    for (const { Resource, Retry, TimeoutSeconds } of [Plan, Work, Report]) {
      expect([Resource, TimeoutSeconds]).toEqual([FUNCTION, 630]);
      expect(Retry[0]).toMatchObject({
        ErrorEquals: ["Lambda.TooManyRequestsException"],
        JitterStrategy: "FULL",
      });
    }
    expect([Plan, Work, Report].map(({ Retry }) => Retry.length)).toEqual([2, 1, 2]);
    for (const [state, Next] of [
      [Plan, "Report"],
      [Shards, "Report"],
      [Work, "NotChecked"],
    ]) {
      expect(state.Catch).toEqual([
        { ErrorEquals: ["States.DataLimitExceeded"], Next },
        { ErrorEquals: ["States.ALL"], Next },
      ]);
    }
    expect([Shards.Retry, Report.Catch]).toEqual([undefined, undefined]);
  });

  it("is started by the rule, once workers can start and the members are ready", () => {
    const rule = template.Resources.WatchdogScheduleD5E067EF;
    expect(rule.Properties.Targets).toMatchObject([
      { Arn: { Ref: expect.stringContaining("StateMachine") } },
    ]);
    expect(rule.DependsOn.join()).toMatch(/Members.*StateMachineWorkers/);
    expect(resourcesOf(template, "AWS::Lambda::Permission")).toEqual([]);
    expect(JSON.stringify(template.Outputs.CheckNow)).toContain("aws stepfunctions start-execution");
    expect(Object.values(template.Outputs).map(({ Description }) => Description)).toContain(
      STATE_MACHINE_OUTPUT_DESCRIPTION,
    );
  });

  it("alarms on executions, waits for a whole one, and does not count a worker as a run", () => {
    const [heartbeat, failed] = resourcesOf(template, "AWS::CloudWatch::Alarm");
    const series = ({ Metrics }) =>
      Metrics.slice(1).map(
        ({ MetricStat: { Metric, Period } }) => `${Metric.Namespace} ${Metric.MetricName} ${Period}`,
      );
    expect(series(heartbeat)).toEqual([
      "AgentWatchdog Heartbeat 300",
      "AWS/Events Invocations 300",
      "AWS/States ExecutionsSucceeded 300",
    ]);
    expect(heartbeat.EvaluationPeriods * 300).toBeGreaterThan(3600 + definition.TimeoutSeconds);
    expect(series(failed)).toEqual([
      "AWS/Lambda Errors 1200",
      ...["Failed", "TimedOut", "Aborted"].map((end) => `AWS/States Executions${end} 1200`),
    ]);
  });

  it("graphs executions, and every node in the hub's region", () => {
    const body = JSON.stringify(resourcesOf(template, "AWS::CloudWatch::Dashboard"));
    expect(body).toMatch(/ExecutionsAborted.*ExecutionTime/);
    expect(body).not.toContain("us-east-1");
  });

  it("expires the runs' files, and not the history", () => {
    expect(resourcesOf(template, "AWS::S3::Bucket")[0].LifecycleConfiguration.Rules).toEqual([
      { Status: "Enabled", NoncurrentVersionExpiration: { NoncurrentDays: 14 } },
      { Status: "Enabled", Prefix: "incidents/", ExpirationInDays: 400 },
      {
        Status: "Enabled",
        Prefix: "runs/",
        ExpirationInDays: 3,
        NoncurrentVersionExpiration: { NoncurrentDays: 1 },
      },
    ]);
  });

  it("deploys the members of the root alone, in every region, with the role in the hub's", () => {
    const [set] = resourcesOf(template, "AWS::CloudFormation::StackSet");
    expect(set).toMatchObject({
      PermissionModel: "SERVICE_MANAGED",
      CallAs: "SELF",
      AutoDeployment: { Enabled: true },
      ManagedExecution: { Active: true },
      OperationPreferences: { ConcurrencyMode: "SOFT_FAILURE_TOLERANCE", RegionConcurrencyType: "PARALLEL" },
    });
    expect(set.StackInstancesGroup).toEqual([
      { Regions: ["us-east-1", "eu-west-1"], DeploymentTargets: { OrganizationalUnitIds: ["r-ab12"] } },
    ]);
    expect(set.Parameters).toContainEqual({ ParameterKey: "RoleRegion", ParameterValue: "eu-west-1" });
    expect(set.TemplateBody.length).toBeLessThan(51_200);
    expect(set.TemplateBody).not.toContain("Token[");
    expect(JSON.parse(set.TemplateBody).Resources.Probe.Properties.Content).toEqual(
      resourcesOf(template, "AWS::SSM::Document")[0].Content,
    );
  });
});

it("adds nothing to a stack without `organization`", () => {
  const { template, watchdog } = inUserStack(() => ({}));
  expect(watchdog.stateMachine).toBeUndefined();
  const text = JSON.stringify(template);
  expect(text).not.toMatch(
    /StepFunctions|States|StackSet|organizations:|GetAccountSettings|DescribeRegions|runs\/|HubRole/,
  );
  expect(resourcesOf(template, "AWS::IAM::Role")).toHaveLength(1);
  expect(JSON.stringify(resourcesOf(template, "AWS::IAM::Policy"))).not.toContain("sts:");
});

it("takes tokens, a delegated administrator and accounts to leave out, and warns of a given bucket", () => {
  const { template, warnings } = inUserStack((stack) => ({
    bucket: Bucket.fromBucketName(stack, "Own", "own"),
    organization: {
      id: new CfnParameter(stack, "Org").valueAsString,
      ous: new CfnParameter(stack, "Units", { type: "CommaDelimitedList" }).valueAsList,
      excludeAccounts: ["999999999999"],
      delegatedAdmin: true,
    },
    metrics: { perInstance: "all" },
    lambda: { memoryMb: 512 },
  }));
  const [{ CallAs, StackInstancesGroup }] = resourcesOf(template, "AWS::CloudFormation::StackSet");
  expect([CallAs, StackInstancesGroup[0].DeploymentTargets]).toEqual([
    "DELEGATED_ADMIN",
    { OrganizationalUnitIds: { Ref: "Units" }, AccountFilterType: "DIFFERENCE", Accounts: ["999999999999"] },
  ]);
  expect(warnings).toEqual([expect.stringContaining("runs/")]);
  const [{ Environment, MemorySize }] = resourcesOf(template, "AWS::Lambda::Function");
  const refs = { Org: organization.id, Units: organization.ous, Topic: "topic" };
  expect(MemorySize).toBe(512);
  expect(fromEnvironment(resolve(Environment.Variables, refs)).settings).toMatchObject({
    organization,
    metrics: { perInstance: "all" },
    lambda: { memoryMb: 512 },
  });
});

it("leaves the members alone with `stackSet: false`, and refuses a role with the stack's name", () => {
  const { template } = inUserStack(() => ({ organization: { ...organization, stackSet: false } }));
  expect(resourcesOf(template, "AWS::CloudFormation::StackSet")).toEqual([]);
  expect(template.Outputs.HubRoleArn.Value["Fn::GetAtt"][0]).toMatch(/^WatchdogRole/);
  expect(() => inUserStack(() => ({ organization: { ...organization, roleName: "Ops" } }))).toThrow(
    "the stack's name too",
  );
});

it.each([
  [undefined, "eu-west-1", "eu-west-1"],
  [["us-east-1"], "eu-west-1", "us-east-1"],
  [["af-south-1", "us-east-1"], "af-south-1", "us-east-1"],
  [["af-south-1"], "eu-west-1", "af-south-1"],
])("makes the role for %j from %s in %s", (regions, home, expected) => {
  expect(roleRegionOf({ regions }, home)).toBe(expected);
});
