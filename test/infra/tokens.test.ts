import { CfnParameter, Duration, Fn } from "aws-cdk-lib";
import { StringParameter } from "aws-cdk-lib/aws-ssm";
import { beforeAll, describe, expect, it } from "vitest";
import { fromEnvironment } from "../../functions/settings/deployment.js";
import { inUserStack, resolve, resourcesOf } from "../support/stacks.js";

const text = (stack, id) => new CfnParameter(stack, id).valueAsString;
const list = (stack, id) => new CfnParameter(stack, id, { type: "CommaDelimitedList" }).valueAsList;

function deploy(template, parameters) {
  const refs = { ...parameters, Partition: "aws", History: "bucket", Topic: "topic", Logs: "logs" };
  const [{ Environment }] = resourcesOf(template, "AWS::Lambda::Function");
  const { Statement } = resolve(resourcesOf(template, "AWS::IAM::Policy")[0].PolicyDocument, refs);
  return {
    settings: fromEnvironment(resolve(Environment.Variables, refs)).settings,
    mailPermissions: Statement.filter(({ Action }) => Action === "ses:SendEmail"),
    subscribed: Object.values(template.Resources)
      .filter(({ Type }) => Type === "AWS::SNS::Subscription")
      .filter(({ Condition }) => !Condition || resolve(template.Conditions[Condition], refs))
      .map(({ Properties }) => resolve(Properties.Endpoint, refs)),
  };
}

describe("parameters for from and to", () => {
  let template;
  beforeAll(() => {
    ({ template } = inUserStack((stack) => ({ from: text(stack, "Sender"), to: text(stack, "Readers") })));
  });

  it.each([
    ["a@example.com", "a@example.com"],
    ['"Ops, Europe" <a@example.com>', "a@example.com"],
    [" a@example.com ", "a@example.com"],
  ])("let the role send as %s only", (Sender, address) => {
    const { settings, mailPermissions } = deploy(template, { Sender, Readers: "b@example.com" });
    expect(settings.from).toBe(Sender.trim());
    expect(mailPermissions.map(({ Condition }) => Condition)).toEqual([
      { StringEqualsIgnoreCase: { "ses:FromAddress": address } },
      { StringLike: { "ses:FromAddress": `*<${address}>` } },
    ]);
  });

  it.each([
    ["a@x.org", "a", 1],
    ["a@x.org, b@x.org;c@x.org,", "abc", 3],
    ['"Doe, J" <a@x.org>, B <b@x.org>', "ab", 2],
    [[..."abcdefg"].map((name) => `${name}@x.org`).join(), "abcde", 7],
  ])("subscribe %s", (Readers, names, mailed) => {
    const { settings, subscribed } = deploy(template, { Sender: "a@example.com", Readers });
    expect(subscribed).toEqual([...names].map((name) => `${name}@x.org`));
    expect(settings.to).toHaveLength(mailed);
  });

  it("are checked by the function", () => {
    expect(() => deploy(template, { Sender: "nobody", Readers: "b@example.com" })).toThrow(/from: "nobody"/);
  });
});

it("carries list tokens, and tokens inside lists of objects", () => {
  const { template } = inUserStack((stack) => ({
    to: list(stack, "Readers"),
    excludeTags: { Stage: list(stack, "Stages") },
    mutes: [{ instanceIds: ["i-0123456789abcdef0", text(stack, "Node")], reason: text(stack, "Why") }],
    metrics: { namespace: text(stack, "Space") },
    ses: { sourceArn: text(stack, "Identity") },
  }));
  const Identity = "arn:aws:ses:us-west-2:999999999999:identity/example.com";
  const Readers = ["a@x.org", "b@x.org"];
  const Why = 'a "quoted", back\\slashed reason';
  const values = { Readers, Stages: ["dev", "qa"], Node: "i-11111111", Why, Space: "Ops", Identity };
  const { settings, subscribed, mailPermissions } = deploy(template, values);
  expect(settings).toMatchObject({
    to: Readers,
    excludeTags: { Stage: ["dev", "qa"] },
    mutes: [{ instanceIds: ["i-0123456789abcdef0", "i-11111111"], reason: Why }],
    metrics: { namespace: "Ops" },
  });
  expect(subscribed).toEqual(Readers);
  expect(mailPermissions[0].Resource).toEqual(
    expect.arrayContaining([Identity, "arn:aws:ses:us-west-2:123456789012:identity/*"]),
  );
});

it("puts no import into a condition, which CloudFormation would refuse", () => {
  const { template } = inUserStack(() => ({ to: `a@x.org,${Fn.importValue("OnCall")}` }));
  expect(JSON.stringify(template.Conditions)).not.toContain("OnCall");
  expect(resourcesOf(template, "AWS::SNS::Subscription")).toHaveLength(2);
});

it("passes the synth before lookups are answered, and takes the answers after", () => {
  const props = (stack) => {
    const value = (name) => StringParameter.valueFromLookup(stack, name);
    return {
      from: value("from"),
      schedule: value("when"),
      regions: [value("where")],
      sns: { topicArn: value("arn") },
    };
  };
  expect(resourcesOf(inUserStack(props).template, "AWS::Lambda::Function")).toHaveLength(1);
  const answers = {
    from: "a@x.org",
    when: "6h",
    where: "eu-west-1",
    arn: "arn:aws:sns:eu-west-1:123456789012:ops",
  };
  const context = Object.fromEntries(
    Object.entries(answers).map(([name, value]) => [
      `ssm:account=123456789012:parameterName=${name}:region=eu-west-1`,
      value,
    ]),
  );
  expect(deploy(inUserStack(props, { context }).template, {}).settings).toMatchObject({
    from: "a@x.org",
    schedule: "rate(6 hours)",
  });
});

it.each([
  [(stack) => ({ schedule: text(stack, "P") }), "schedule: holds a CDK token"],
  [(stack) => ({ regions: list(stack, "P") }), "regions: holds a CDK token"],
  [(stack) => ({ regions: ["eu-west-1", text(stack, "P")] }), "regions[1]: holds a CDK token"],
  [(stack) => ({ includeTags: { [text(stack, "P")]: "a" } }), "includeTags: holds a CDK token"],
  [
    (stack) => ({ lambda: { memoryMb: new CfnParameter(stack, "P", { type: "Number" }).valueAsNumber } }),
    "lambda.memoryMb: holds a CDK token",
  ],
  [(stack) => ({ to: ["a@x.org", ...list(stack, "P")] }), "to[1]: holds part of a list token"],
  [(stack) => ({ to: `nobody,${text(stack, "P")}` }), '"nobody" is not one e-mail address'],
  [
    (stack) => ({ sns: { topicArn: `arn:${stack.partition}:sqs:eu-west-1:123456789012:q` } }),
    "sns.topicArn:",
  ],
  [() => ({ reminderHours: Duration.hours(1) }), "reminderHours: takes no Duration"],
])("refuses by name (%#)", (props, message) => {
  expect(() => inUserStack(props)).toThrow(message);
});
