import { CfnDynamicReference, CfnDynamicReferenceService, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import { Schedule } from "aws-cdk-lib/aws-events";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Alias, Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Bucket } from "aws-cdk-lib/aws-s3";
import { Topic } from "aws-cdk-lib/aws-sns";
import { StringParameter } from "aws-cdk-lib/aws-ssm";
import { describe, expect, it } from "vitest";
import { inUserStack, resourcesOf } from "../support/stacks.js";

const KEY_ARN = "arn:aws:kms:eu-west-1:123456789012:key/1234abcd-12ab-34cd-56ef-1234567890ab";
const TOPIC_ARN = "arn:aws:sns:eu-west-1:123456789012:ops";

const statementsOf = (template, type) =>
  resourcesOf(template, type).flatMap(
    ({ PolicyDocument, KeyPolicy }) => (PolicyDocument ?? KeyPolicy).Statement,
  );
const servicesIn = (template, type) =>
  JSON.stringify(statementsOf(template, type).map(({ Principal }) => Principal.Service));
const keysOfRole = (template) =>
  statementsOf(template, "AWS::IAM::Policy").find(({ Sid }) => Sid === "UseKeys").Resource;

describe("a topic of the user's", () => {
  it("is opened to the alarms and the function, with its key", () => {
    const { template, warnings } = inUserStack((stack) => ({
      topic: new Topic(stack, "Own", { masterKey: new Key(stack, "Key"), enforceSSL: true }),
    }));
    expect(servicesIn(template, "AWS::SNS::TopicPolicy")).toContain("cloudwatch.amazonaws.com");
    expect(servicesIn(template, "AWS::KMS::Key")).toContain("cloudwatch.amazonaws.com");
    expect(keysOfRole(template)).toEqual({ "Fn::GetAtt": [expect.stringMatching(/^Key/), "Arn"] });
    expect(warnings).toEqual([]);
  });

  it("keeps SNS's default policy, which its other publishers may need", () => {
    const { template } = inUserStack((stack) => ({ topic: new Topic(stack, "Own") }));
    expect(resourcesOf(template, "AWS::SNS::TopicPolicy")).toEqual([]);
  });

  it("causes a warning if its policies cannot be changed", () => {
    const { template, warnings } = inUserStack(() => ({ sns: { topicArn: TOPIC_ARN, keyArn: KEY_ARN } }));
    expect(warnings).toEqual([
      expect.stringContaining("topicPolicy"),
      expect.stringContaining("topicKeyPolicy"),
    ]);
    expect(keysOfRole(template)).toBe(KEY_ARN);
  });
});

it("takes a topic, key, role and bucket from another stack without a cycle", () => {
  let shared;
  const { watchdog, warnings } = inUserStack((stack) => {
    shared = new Stack(stack.node.root, "Shared", { env: { account: stack.account, region: stack.region } });
    const encryptionKey = new Key(shared, "Key");
    return {
      encryptionKey,
      topic: new Topic(shared, "Topic", { masterKey: encryptionKey, enforceSSL: true }),
      role: new Role(shared, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") }),
      bucket: new Bucket(shared, "Bucket"),
    };
  });
  const { template } = shared.node.root.synth().getStackByName("Shared");
  expect(servicesIn(template, "AWS::SNS::TopicPolicy")).toContain("cloudwatch.amazonaws.com");
  expect(Stack.of(watchdog.bucket).stackName).toBe("Shared");
  expect(warnings.join()).not.toContain("agent-watchdog:");
});

it("leaves an immutable role alone", () => {
  const { template } = inUserStack((stack) => ({
    role: Role.fromRoleName(stack, "Own", "watchdog", { mutable: false }),
  }));
  expect(JSON.stringify(template)).not.toMatch(/AWS::IAM::|WatchdogRights/);
});

it("encrypts what it creates, and follows the removal policy", () => {
  const { template } = inUserStack((stack) => ({
    encryptionKey: new Key(stack, "Key"),
    removalPolicy: RemovalPolicy.DESTROY,
  }));
  for (const type of ["S3::Bucket", "SNS::Topic", "Logs::LogGroup", "Lambda::Function"])
    expect(JSON.stringify(resourcesOf(template, `AWS::${type}`))).toMatch(/"Fn::GetAtt":\["Key/);
  expect(servicesIn(template, "AWS::KMS::Key")).toMatch(/cloudwatch\.amazonaws.*logs\.eu-west-1/);
  expect(template.Resources.WatchdogHistory3C4577A6.DeletionPolicy).toBe("Delete");
});

it("warns of an imported key, whose policy it cannot change", () => {
  const { warnings } = inUserStack((stack) => ({ encryptionKey: Key.fromKeyArn(stack, "Key", KEY_ARN) }));
  expect(warnings).toEqual([
    expect.stringContaining("topicKeyPolicy"),
    expect.stringContaining("logKeyPolicy"),
  ]);
});

it("takes a Schedule, and does without the run after a deploy and the warm-up", () => {
  const { template } = inUserStack(() => ({
    schedule: Schedule.rate(Duration.hours(6)),
    runAfterDeploy: false,
    alarmWarmUp: false,
    lambda: { logRetentionDays: 2557 },
  }));
  expect(resourcesOf(template, "AWS::Events::Rule")[0].ScheduleExpression).toBe("rate(6 hours)");
  expect(resourcesOf(template, "AWS::Logs::LogGroup")[0].RetentionInDays).toBe(2557);
  expect(JSON.stringify(template)).not.toMatch(/EventPattern|WarmUpConfiguration/);
});

it("warns where SES does not exist, until ses.region says where it does", () => {
  const region = "eu-south-2";
  expect(inUserStack(() => ({}), { region }).warnings).toEqual([expect.stringContaining("Set ses.region")]);
  const { template, warnings } = inUserStack(() => ({ ses: { region: "eu-west-1" } }), { region });
  expect(warnings).toEqual([]);
  expect(JSON.stringify(statementsOf(template, "AWS::IAM::Policy"))).toContain(":ses:eu-west-1:");
});

it.each([
  [(stack) => ({ topic: new Topic(stack, "Own", { fifo: true }) }), "topic: alarms cannot notify a FIFO"],
  [
    (stack) => ({ topic: Topic.fromTopicArn(stack, "Own", TOPIC_ARN.replace("west", "north")) }),
    "Use one in eu-west-1",
  ],
  [(stack) => ({ logGroup: new LogGroup(stack, "Own"), lambda: { logRetentionDays: 7 } }), "does not apply"],
  [
    () => ({ ses: { region: "eu-west-1", sourceArn: "arn:aws:ses:us-east-1:999999999999:identity/x.org" } }),
    /ses\..*us-east-1/,
  ],
])("refuses what would not work (%#)", (props, message) => {
  expect(() => inUserStack(props)).toThrow(message);
});

it.each([
  ["encryptionKey", (_, encryptionKey) => ({ encryptionKey })],
  ["topic.masterKey", (stack, masterKey) => ({ topic: new Topic(stack, "Own", { masterKey }) })],
  [
    "bucket.encryptionKey",
    (stack, encryptionKey) => ({
      bucket: Bucket.fromBucketAttributes(stack, "Own", { bucketName: "own", encryptionKey }),
    }),
  ],
])("refuses an alias as %s", (prop, propsWith) => {
  const given = (keyIn) => () => inUserStack((stack) => propsWith(stack, keyIn(stack)));
  const advice = new RegExp(`^${prop}: is an alias.*Key.fromLookup`);
  expect(given((stack) => Alias.fromAliasName(stack, "Key", "alias/ops"))).toThrow(advice);
  expect(given((stack) => new Key(stack, "Key").addAlias("alias/ops"))).toThrow(advice);
  expect(given((stack) => Key.fromKeyArn(stack, "Key", KEY_ARN.replace(/key.*/, "alias/ops")))).toThrow(
    advice,
  );
  expect(given((stack) => Alias.fromAliasName(stack, "Key", "alias/aws/sns"))).toThrow(
    "alarms cannot publish",
  );
});

it("warns of a dynamic reference as an address, and not of the parameter that it recommends", () => {
  const reference = () => new CfnDynamicReference(CfnDynamicReferenceService.SSM, "/ops/mail").toString();
  expect(inUserStack(() => ({ from: reference(), to: reference() })).warnings).toEqual([
    expect.stringMatching(/^from: .*valueForStringParameter/),
    expect.stringMatching(/^to: .*valueForStringParameter/),
  ]);
  expect(
    inUserStack((stack) => ({ to: StringParameter.valueForStringParameter(stack, "/ops/mail") })).warnings,
  ).toEqual([]);
});

it("warns of settings that have no effect", () => {
  const props = { repair: { tags: { Env: "prod" } }, rules: [{ minVersion: "1.30007" }] };
  expect(inUserStack(() => props).warnings).toEqual([
    expect.stringMatching(/^repair\.tags has no effect/),
    expect.stringContaining("every agent meets it"),
  ]);
});

it("sends the reader of a fleet alarm to the deployed watchdog", () => {
  const { template } = inUserStack(() => ({ fleetAlarms: true }));
  expect(JSON.stringify(template).match(/fresh list, run: agent-watchdog invoke/g)).toHaveLength(3);
});
