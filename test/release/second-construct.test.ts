import { Duration, RemovalPolicy } from "aws-cdk-lib";
import { Alarm } from "aws-cdk-lib/aws-cloudwatch";
import { SecurityGroup, Vpc } from "aws-cdk-lib/aws-ec2";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import { beforeAll, describe, expect, it } from "vitest";
import { inUserStack, resourcesOf } from "../support/stacks.js";
import { ADDED_SETTINGS, BASE_SETTINGS, ORGANIZATION } from "./second-settings.js";

const of = (type, Properties) => ({ Type: `AWS::${type}`, ...(Properties && { Properties }) });
const expiresAfter = (days) => ({
  LifecycleConfiguration: {
    Rules: expect.arrayContaining([
      expect.objectContaining({ Prefix: "incidents/", ExpirationInDays: days }),
    ]),
  },
});

describe("the construct with the watch and an organisation", () => {
  let watchdog;
  let template;
  beforeAll(() => {
    ({ watchdog, template } = inUserStack(() => ({ watch: { enabled: true }, organization: ORGANIZATION })));
  });

  it("keeps its logical ids and names", () => {
    expect(template.Resources).toMatchObject({
      WatchdogHistory3C4577A6: of("S3::Bucket", expiresAfter(400)),
      WatchdogScheduleD5E067EF: of("Events::Rule", { EventPattern: { source: ["aws.cloudformation"] } }),
      WatchdogWatchFunction32039FD1: of("Lambda::Function"),
      WatchdogWatchScheduleBFB152BF: of("Events::Rule", {
        ScheduleExpression: "rate(2 minutes)",
        Targets: [{ Input: '{"watch":"pass"}' }],
      }),
      WatchdogNoWatchFBCF889C: of("CloudWatch::Alarm", {
        AlarmName: "Ops-NoWatch",
        WarmUpConfiguration: expect.anything(),
      }),
      WatchdogStateMachineDC8AFC5A: of("StepFunctions::StateMachine"),
      WatchdogStateMachineRoleFE21410C: of("IAM::Role"),
      WatchdogMembersCDC22872: of("CloudFormation::StackSet", { StackSetName: "Ops-Members" }),
    });
    // CloudFormation replaces a resource that gains a name.
    expect(template.Resources.WatchdogWatchFunction32039FD1.Properties.FunctionName).toBeUndefined();
    expect(template.Resources.WatchdogStateMachineDC8AFC5A.Properties.StateMachineName).toBeUndefined();
  });

  it("keeps the member template's parameters and logical ids", () => {
    const member = JSON.parse(template.Resources.WatchdogMembersCDC22872.Properties.TemplateBody);
    expect(Object.keys(member.Parameters)).toEqual(
      expect.arrayContaining([
        "HubRoleArn",
        "OrganizationId",
        "RoleName",
        "RoleRegion",
        "ReadOnly",
        "RolePath",
        "PermissionsBoundary",
        "ExcludedAccounts",
      ]),
    );
    expect(member.Resources).toMatchObject({
      Role: of("IAM::Role", { RoleName: { Ref: "RoleName" } }),
      Probe: of("SSM::Document", {
        Name: { "Fn::Join": ["", ["AgentWatchdogProbe-", { Ref: "RoleName" }]] },
      }),
    });
  });

  // The released command line finds the bucket and the state machine by these descriptions.
  it("keeps its outputs", () => {
    expect(template.Outputs).toMatchObject({
      WatchdogBucketName83739F9F: {
        Description: "The agent watchdog's bucket",
        Value: { Ref: "WatchdogHistory3C4577A6" },
      },
      WatchdogStateMachineArn6DCDDB7A: {
        Description: "The agent watchdog's state machine",
        Value: { Ref: "WatchdogStateMachineDC8AFC5A" },
      },
      HubRoleArn: { Value: { "Fn::GetAtt": ["WatchdogRole42C06A58", "Arn"] } },
      CheckNow: { Value: expect.anything() },
    });
  });

  it("keeps its members", () => {
    expect(watchdog.watchFunction).toBeInstanceOf(Lambda);
    expect(watchdog.watchAlarm).toBeInstanceOf(Alarm);
    expect(watchdog.stateMachine).toBeInstanceOf(StateMachine);
  });

  it.each([
    ["metricHeartbeat", "Heartbeat"],
    ["metricWatchHeartbeat", "WatchHeartbeat"],
  ])("keeps %s", (helper, metricName) => {
    const metric = watchdog[helper]();
    expect(metric).toMatchObject({ namespace: "AgentWatchdog", metricName, statistic: "Sum" });
    expect([metric.period.toMinutes(), metric.dimensions]).toEqual([60, { StackName: "Ops" }]);
    expect(watchdog[helper]({ period: Duration.minutes(5) }).period.toMinutes()).toBe(5);
  });
});

describe("the construct", () => {
  it("takes every added setting", () => {
    const { template } = inUserStack(() => ({ ...BASE_SETTINGS, ...ADDED_SETTINGS }));
    expect(template.Resources).toMatchObject({
      WatchdogHistory3C4577A6: { Properties: expiresAfter(90) },
      WatchdogWatchScheduleBFB152BF: { Properties: { ScheduleExpression: "rate(5 minutes)" } },
    });
    expect(template.Resources.WatchdogScheduleD5E067EF.Properties.EventPattern).toBeUndefined();
    expect(template.Resources.WatchdogNoWatchFBCF889C.Properties.WarmUpConfiguration).toBeUndefined();
    expect(resourcesOf(template, "AWS::CloudFormation::StackSet")).toEqual([]);
    const permissions = JSON.stringify(resourcesOf(template, "AWS::IAM::Policy"));
    for (const resource of [
      "secret:ops/slack",
      "secret:ops/teams",
      "secret:payments/slack",
      "secret:payments/teams",
      "event-bus/ops",
      "role/platform/Watchdog",
      ADDED_SETTINGS.ses.sourceArn,
    ])
      expect(permissions).toContain(resource);
  });

  it("takes a bucket, a log group, a role and a VPC", () => {
    let own;
    const { watchdog, template } = inUserStack((stack) => {
      const vpc = new Vpc(stack, "Vpc", { maxAzs: 2 });
      own = {
        bucket: new Bucket(stack, "OwnBucket"),
        logGroup: new LogGroup(stack, "OwnLogs"),
        role: new Role(stack, "OwnRole", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") }),
        vpc,
        vpcSubnets: { subnets: vpc.privateSubnets.slice(1) },
        securityGroups: [new SecurityGroup(stack, "OwnGroup", { vpc })],
      };
      return own;
    });
    expect(watchdog.bucket).toBe(own.bucket);
    expect(template.Resources.WatchdogFunction79A09A6B.Properties).toMatchObject(
      watchdog.function.stack.resolve({
        Role: own.role.roleArn,
        LoggingConfig: { LogGroup: own.logGroup.logGroupName },
        VpcConfig: {
          SubnetIds: [own.vpc.privateSubnets[1].subnetId],
          SecurityGroupIds: [own.securityGroups[0].securityGroupId],
        },
      }),
    );
  });

  it("takes a key and a removal policy, and has no watch or state machine by default", () => {
    const { watchdog, template } = inUserStack((stack) => ({
      encryptionKey: new Key(stack, "OwnKey"),
      removalPolicy: RemovalPolicy.DESTROY,
    }));
    for (const id of ["History3C4577A6", "Topic81C9B143", "Logs0E38844B", "Function79A09A6B"])
      expect(JSON.stringify(template.Resources[`Watchdog${id}`].Properties), id).toContain("OwnKey");
    expect(template.Resources.WatchdogHistory3C4577A6.DeletionPolicy).toBe("Delete");
    expect([watchdog.watchFunction, watchdog.watchAlarm, watchdog.stateMachine].filter(Boolean)).toEqual([]);
  });
});
