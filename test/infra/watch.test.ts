import { Stack } from "aws-cdk-lib";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { beforeAll, expect, it } from "vitest";
import { parseSettings } from "../../functions/settings/schema.js";
import { buildTemplates } from "../../infra/template/template.js";
import { LONG } from "../support/long.js";
import { inUserStack, resourcesOf, synthesize } from "../support/stacks.js";

const WATCH = { watch: { enabled: true, everyMinutes: 3 } };

let off, on, added;
beforeAll(() => {
  [off, on] = [{}, WATCH].map((settings) => synthesize(settings).template);
  added = {
    Resources: Object.fromEntries(Object.entries(on.Resources).filter(([id]) => !(id in off.Resources))),
  };
});

it("adds a function, its rule and an alarm, and no permission", () => {
  expect(JSON.stringify(off)).not.toMatch(/WatchHeartbeat|WatchFunction|WatchSchedule/);
  expect(
    Object.values(added.Resources)
      .map(({ Type }) => Type.replace("AWS::", ""))
      .sort(),
  ).toEqual([
    "CloudWatch::Alarm",
    "Events::Rule",
    "Lambda::EventInvokeConfig",
    "Lambda::Function",
    "Lambda::Permission",
  ]);
  expect(resourcesOf(on, "AWS::IAM::Policy")).toEqual(resourcesOf(off, "AWS::IAM::Policy"));
});

it("ends a poll before the next begins, and retries none", () => {
  const [full, watch] = resourcesOf(on, "AWS::Lambda::Function");
  expect(watch).toEqual({ ...full, Description: expect.any(String), Timeout: 175 });
  expect(resourcesOf(added, "AWS::Lambda::EventInvokeConfig")).toMatchObject([
    { MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60 },
  ]);
  expect(resourcesOf(added, "AWS::Events::Rule")).toMatchObject([
    { ScheduleExpression: "rate(3 minutes)", Targets: [{ Input: '{"watch":"pass"}' }] },
  ]);
});

it("raises an alarm when the polls stop", () => {
  expect(resourcesOf(added, "AWS::CloudWatch::Alarm")).toMatchObject([
    {
      MetricName: "WatchHeartbeat",
      TreatMissingData: "breaching",
      Period: 300,
      EvaluationPeriods: 4,
      AlarmActions: [expect.anything()],
    },
  ]);
});

it("joins a VPC in the security group of the full runs", () => {
  const { template } = inUserStack((stack) => ({
    ...WATCH,
    vpc: new Vpc(stack, "Vpc", { restrictDefaultSecurityGroup: false }),
  }));
  const [full, watch] = resourcesOf(template, "AWS::Lambda::Function");
  expect(full.VpcConfig.SecurityGroupIds).toHaveLength(1);
  expect(watch.VpcConfig).toEqual(full.VpcConfig);
});

it("exposes its function to the user's app", () => {
  const { watchdog, template } = inUserStack(() => WATCH);
  const { Ref } = Stack.of(watchdog).resolve(watchdog.watchFunction.functionName);
  expect(template.Resources[Ref].Properties.Timeout).toBe(175);
});

it("needs the delivery check", () => {
  expect(() => parseSettings({ ...WATCH, delivery: { enabled: false } })).toThrow(
    "watch.enabled: needs delivery.enabled",
  );
});

it.runIf(LONG)("is in the plain template, on the one zip", () => {
  const [full, watch] = resourcesOf(
    JSON.parse(buildTemplates(parseSettings({ ...WATCH, to: "ops@example.com" })).template),
    "AWS::Lambda::Function",
  );
  expect(watch.Code).toEqual(full.Code);
});
