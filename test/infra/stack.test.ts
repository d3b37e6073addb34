import { readFileSync } from "node:fs";
import { Stack } from "aws-cdk-lib";
import { Annotations, Match, Template } from "aws-cdk-lib/assertions";
import { Topic } from "aws-cdk-lib/aws-sns";
import { beforeAll, describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { heartbeatAllowanceMs } from "../../functions/settings/schedule.js";
import { DAY, HOUR } from "../../functions/time.js";
import { heartbeatWindow } from "../../infra/construct/alarms.js";
import * as exported from "../../infra/index.js";
import { newApp, resolve, resourcesOf, synthesize } from "../support/stacks.js";
import { START } from "../support/world.js";

const { AgentWatchdog } = exported;
const addresses = { from: "a@example.com", to: "b@example.com" };

describe("the default stack", () => {
  let json;
  let template;
  beforeAll(() => {
    json = synthesize().template;
    template = Template.fromJSON(json);
  });

  it("runs one Node 24 arm64 function, with no custom resource, VPC or reservation", () => {
    template.resourceCountIs("AWS::Lambda::Function", 1);
    template.hasResourceProperties("AWS::Lambda::Function", {
      Runtime: "nodejs24.x",
      Architectures: ["arm64"],
      Timeout: 600,
      VpcConfig: Match.absent(),
      ReservedConcurrentExecutions: Match.absent(),
    });
    template.hasResourceProperties("AWS::Lambda::EventInvokeConfig", { MaximumRetryAttempts: 0 });
    template.hasResourceProperties("AWS::Logs::LogGroup", { RetentionInDays: 30 });
    expect(JSON.stringify(json)).not.toMatch(/Custom::|arn:aws:/);
  });

  it("runs hourly, and when its own deploy ends", () => {
    template.hasResourceProperties("AWS::Events::Rule", {
      ScheduleExpression: "rate(1 hour)",
      EventPattern: { source: ["aws.cloudformation"], detail: { "stack-id": [{ Ref: "AWS::StackId" }] } },
    });
  });

  it("keeps the logical ids of the bucket and the topic", () => {
    const ids = (type) => Object.keys(template.findResources(type));
    expect([ids("AWS::S3::Bucket"), ids("AWS::SNS::Topic")]).toEqual([
      ["WatchdogHistory3C4577A6"],
      ["WatchdogTopic81C9B143"],
    ]);
  });

  it("keeps the history private, encrypted and retained", () => {
    template.hasResource("AWS::S3::Bucket", {
      DeletionPolicy: "Retain",
      Properties: {
        BucketEncryption: Match.anyValue(),
        PublicAccessBlockConfiguration: { RestrictPublicBuckets: true },
      },
    });
  });

  it("has a probe with no parameters, no double braces, and a step for each platform", () => {
    const [{ Content, UpdateMethod }] = resourcesOf(json, "AWS::SSM::Document");
    expect([Content.parameters, UpdateMethod]).toEqual([undefined, "NewVersion"]);
    expect(
      Content.mainSteps.map(({ action, precondition }) => [action, precondition?.StringEquals[1]]),
    ).toEqual(
      Array(2)
        .fill([
          ["aws:runShellScript", undefined],
          ["aws:runPowerShellScript", "Windows"],
        ])
        .flat(),
    );
    for (const { inputs } of Content.mainSteps) {
      expect(inputs.runCommand.join("\n")).not.toMatch(/\{\{|\}\}|[^ -~\n]/);
      expect(inputs.runCommand).toEqual([expect.stringMatching(/\nexit 0$/)]);
    }
  });

  it("lets alarms reach the recipients", () => {
    template.hasResourceProperties("AWS::SNS::Topic", { KmsMasterKeyId: Match.absent() });
    template.hasResourceProperties("AWS::SNS::Subscription", {
      Protocol: "email",
      Endpoint: "ops@example.com",
    });
    template.hasResourceProperties("AWS::SNS::TopicPolicy", {
      PolicyDocument: {
        Statement: Match.arrayWith([
          Match.objectLike({ Effect: "Allow", Principal: { Service: "cloudwatch.amazonaws.com" } }),
        ]),
      },
    });
    expect(resourcesOf(json, "AWS::CloudWatch::Alarm")).toMatchObject([
      {
        AlarmName: "AgentWatchdog-NoHeartbeat",
        TreatMissingData: "breaching",
        EvaluationPeriods: 18,
        WarmUpConfiguration: expect.anything(),
        AlarmActions: [expect.anything()],
      },
      {
        AlarmName: "AgentWatchdog-FailedRuns",
        MetricName: "Errors",
        Period: 1200,
        EvaluationPeriods: 1,
        DatapointsToAlarm: 1,
        AlarmActions: [expect.anything()],
      },
    ]);
  });

  it("alarms on its own runs only, with series that an upgraded stack already has", () => {
    const [{ Metrics }] = resourcesOf(json, "AWS::CloudWatch::Alarm");
    const [{ Expression }, ...series] = Metrics;
    const ownFunction = { Name: "FunctionName", Value: { Ref: "WatchdogFunction79A09A6B" } };
    expect(Expression).toBe("beats + fired * (runs - errors)");
    expect(
      series.map(({ Id, MetricStat: { Metric, Period, Stat } }) => [
        Id,
        Metric.MetricName,
        ...Metric.Dimensions,
        Period,
        Stat,
      ]),
    ).toEqual([
      ["beats", "Heartbeat", { Name: "StackName", Value: "AgentWatchdog" }, 300, "Sum"],
      ["fired", "Invocations", { Name: "RuleName", Value: { Ref: "WatchdogScheduleD5E067EF" } }, 300, "Sum"],
      ["runs", "Invocations", ownFunction, 300, "Sum"],
      ["errors", "Errors", ownFunction, 300, "Sum"],
    ]);
  });

  it("prints a check command that the AWS CLI will not time out or repeat", () => {
    expect(JSON.stringify(json.Outputs.CheckNow)).toMatch(
      /AWS_MAX_ATTEMPTS=1 aws lambda invoke .* --cli-read-timeout 630/,
    );
  });
});

describe("the example settings", () => {
  let synth;
  beforeAll(() => {
    synth = synthesize(JSON.parse(readFileSync("watchdog.example.json", "utf8")));
  });

  it("add a probe stack that needs no bootstrap for each further region", () => {
    const [probe, ...others] = synth.assembly.stacks.filter(({ stackName }) => stackName !== "AgentWatchdog");
    expect([probe.stackName, probe.environment.region, others]).toEqual([
      "AgentWatchdog-Probe-us-east-1",
      "us-east-1",
      [],
    ]);
    expect([probe.requiresBootstrapStackVersion, probe.assumeRoleArn, probe.template.Parameters]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    expect(resolve(resourcesOf(probe.template, "AWS::SSM::Document"), {})).toEqual(
      resourcesOf(synth.template, "AWS::SSM::Document"),
    );
    // Without a bootstrap bucket, the CDK CLI sends this text in the request. A tenth stays free.
    const body = stringify(probe.template, { schema: "yaml-1.1", lineWidth: 0 });
    expect(Buffer.byteLength(body)).toBeLessThanOrEqual(0.9 * 51_200);
  });

  it("synthesize without a warning", () => {
    expect(synth.artifact.messages.filter(({ level }) => level !== "info")).toEqual([]);
  });

  it("notify of the fleet through one composite alarm, and every alarm has a runbook", () => {
    const alarms = [
      ...resourcesOf(synth.template, "AWS::CloudWatch::Alarm"),
      ...resourcesOf(synth.template, "AWS::CloudWatch::CompositeAlarm"),
    ];
    const nameOf = ({ AlarmName }) => AlarmName.replace("AgentWatchdog-", "");
    expect(alarms.filter(({ AlarmActions }) => AlarmActions).map(nameOf)).toEqual([
      "NoHeartbeat",
      "FailedRuns",
      "Fleet",
    ]);
    for (const alarm of alarms)
      expect(readFileSync("docs/alerts.md", "utf8")).toMatch(new RegExp(`^###.*\`${nameOf(alarm)}\``, "m"));
  });

  it("graph the worst clocks of each region", () => {
    expect(
      JSON.stringify(resourcesOf(synth.template, "AWS::CloudWatch::Dashboard")).match(/ORDER BY MAX/g),
    ).toHaveLength(2);
  });
});

it.each(["cn-north-1", "us-gov-west-1"])("synthesizes for %s", (region) => {
  expect(JSON.stringify(synthesize({}, { region }).template)).not.toContain("arn:aws:");
});

it.each(["rate(1 minute)", "rate(23 hours)", "rate(1 day)", "cron(0 8 ? * MON-FRI *)", "rate(6 days)"])(
  "fits the heartbeat of %s into CloudWatch's limits",
  (schedule) => {
    const allowanceMs = heartbeatAllowanceMs(schedule, 600, START);
    const { periodMs, periods } = heartbeatWindow(allowanceMs);
    expect(periodMs * (periods - 1)).toBeGreaterThanOrEqual(allowanceMs);
    expect(periodMs * periods).toBeLessThanOrEqual(periodMs < HOUR ? DAY : 7 * DAY);
  },
);

it("says at synth when the schedule is too rare for a heartbeat alarm", () => {
  const { artifact, template } = synthesize({ schedule: "7d", dashboard: false });
  expect(JSON.stringify(artifact.messages)).toContain("too rare for a heartbeat alarm");
  expect([
    resourcesOf(template, "AWS::CloudWatch::Alarm").length,
    resourcesOf(template, "AWS::CloudWatch::Dashboard").length,
  ]).toEqual([1, 0]);
});

it.each([
  [{}, { to: "" }, "to: missing"],
  [{}, { readOnly: "true" }, "-c readOnly: cannot be set with -c"],
  [{}, { readonly: "true" }, 'Put "readOnly" in watchdog.json'],
  [{}, { region: "us-east-1" }, 'Did you mean "regions"?'],
  [{}, { stackName: "my_stack" }, "is not a stack name"],
  [{}, { schedule: "0 0 30 2 *" }, "never fires"],
  [{}, { schedule: "often" }, 'schedule: cannot read "often"'],
  [{ sns: { topicArn: "arn:aws:sns:us-east-1:123456789012:ops" } }, {}, "Use one in eu-west-1"],
])("stops the synth on bad settings (%#)", (settings, context, message) => {
  expect(() => synthesize(settings, { context })).toThrow(message);
});

describe("the construct", () => {
  it("is the package's only value", () => {
    expect(Object.keys(exported)).toEqual(["AgentWatchdog"]);
  });

  it("uses a given topic as it is, and exposes its parts", () => {
    const stack = new Stack(newApp(), "Own");
    const topic = new Topic(stack, "Ops");
    const watchdog = new AgentWatchdog(stack, "Watchdog", {
      ...addresses,
      topic,
      metrics: { clockNamespace: "TimeDrift", clockDimension: "Instance" },
    });
    expect(watchdog.topic).toBe(topic);
    expect(watchdog.metricClockErrorBound("i-1")).toMatchObject({
      namespace: "TimeDrift",
      dimensions: { Instance: "i-1" },
    });
    expect(watchdog.metricAgentHealthy("i-1")).toMatchObject({
      namespace: "AgentWatchdog",
      metricName: "AgentHealthy",
      dimensions: { InstanceId: "i-1" },
    });
    Template.fromStack(stack).resourceCountIs("AWS::SNS::Subscription", 0);
  });

  it("refuses a second watchdog, and probe stacks without a known region", () => {
    const stack = new Stack(newApp(), "Own");
    const watchdog = new AgentWatchdog(stack, "First", { ...addresses, regions: ["us-east-1"] });
    expect(() => watchdog.addProbeStacks()).toThrow("known region");
    expect(() => new AgentWatchdog(stack, "Second", addresses)).toThrow("can hold one");
  });

  it("warns of a mistyped region, and of regions without probe stacks", () => {
    const stack = new Stack(newApp(), "Own");
    new AgentWatchdog(stack, "Watchdog", { ...addresses, regions: ["us-esat-1"] });
    Annotations.fromStack(stack).hasWarning("*", Match.stringLikeRegexp("Did you mean us-(ea|we)st-1"));
    Annotations.fromStack(stack).hasWarning("*", Match.stringLikeRegexp("call addProbeStacks"));
  });
});
