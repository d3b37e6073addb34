import { join } from "node:path";
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { CfnParameter } from "aws-cdk-lib";
import { Role } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { Topic } from "aws-cdk-lib/aws-sns";
import { beforeAll, describe, expect, it } from "vitest";
import { SETTINGS_QUERY } from "../../functions/event.js";
import { EVENT_SOURCE, fromEnvironment } from "../../functions/settings/deployment.js";
import { BUCKET, TOPIC_ARN } from "../../simulator/account.js";
import { runBundle } from "../../simulator/lambda-process.js";
import { ACCOUNT, HOME_REGION, simulatedNode } from "../../simulator/node.js";
import { serve } from "../../simulator/server.js";
import { Simulator } from "../../simulator/simulator.js";
import { LONG } from "../support/long.js";
import { inUserStack, resolve, resourcesOf, synthesize } from "../support/stacks.js";

const arn = (service, resource, region = HOME_REGION) =>
  `arn:aws:${service}:${region}:${ACCOUNT}:${resource}`;
const secretArn = (name, region) => arn("secretsmanager", `secret:${name}-a1B2c3`, region);
const REFS = {
  Partition: "aws",
  History: BUCKET,
  Topic: TOPIC_ARN,
  Logs: arn("logs", "log-group:watchdog:*"),
};
const DEFAULT_KEY_POLICY = {
  Version: "2012-10-17",
  Statement: [
    { Effect: "Allow", Principal: { AWS: `arn:aws:iam::${ACCOUNT}:root` }, Action: "kms:*", Resource: "*" },
  ],
};
const READ = "secretsmanager:GetSecretValue";

const policiesOf = (template, refs) =>
  ["Policy", "ManagedPolicy"]
    .flatMap((type) => resourcesOf(template, `AWS::IAM::${type}`))
    .map(({ PolicyDocument }) => resolve(PolicyDocument, { ...refs, ...REFS }));
const environmentOf = (template, refs) =>
  resolve(resourcesOf(template, "AWS::Lambda::Function")[0].Environment.Variables, { ...refs, ...REFS });
const parameter = (stack, name) => new CfnParameter(stack, name).valueAsString;

async function allows(policies, action, resource, contextVariables = {}) {
  const { errors, overallResult } = await runSimulation(
    {
      request: {
        principal: `arn:aws:iam::${ACCOUNT}:role/watchdog`,
        action,
        resource: { resource, accountId: ACCOUNT },
        contextVariables,
      },
      identityPolicies: policies.map((policy, index) => ({ name: `policy${index}`, policy })),
      resourcePolicy: action.startsWith("kms:") ? DEFAULT_KEY_POLICY : undefined,
      serviceControlPolicies: [],
      resourceControlPolicies: [],
    },
    {},
  );
  expect(errors).toBeUndefined();
  return overallResult === "Allowed";
}

const routes = (amount, secretOf = (name) => `agent-watchdog/webhooks/${name}`) =>
  Array.from({ length: amount }, (_, index) => ({
    name: `Team ${index}`,
    tags: { Team: `team-${index}` },
    to: `team-${index}@example.com`,
    slack: { secret: secretOf(`team-${index}/slack`) },
    teams: { secret: secretOf(`team-${index}/teams`) },
  }));

describe("the role", () => {
  it("has no permission for SES, secrets, keys or a bus with `to` alone, and SES's regions do not matter", () => {
    const { template, artifact } = synthesize({}, { context: { from: undefined }, region: "ap-east-1" });
    expect(JSON.stringify(policiesOf(template))).not.toMatch(/"(ses|secretsmanager|kms|events):/);
    expect(artifact.messages.filter(({ level }) => level !== "info")).toEqual([]);
    expect(resourcesOf(template, "AWS::SNS::Subscription")).toMatchObject([{ Endpoint: "ops@example.com" }]);
  });

  it("reads the named secrets, decrypts only through Secrets Manager, and sends only our events", async () => {
    const policies = policiesOf(
      synthesize({
        slack: { secret: "ops/slack" },
        teams: { secret: secretArn("teams", "us-east-1") },
        routes: [{ name: "web", slack: { secret: arn("secretsmanager", "secret:team-alerts") } }],
        events: { bus: "ops" },
      }).template,
    );
    const put = (bus, source) => [
      "events:PutEvents",
      arn("events", `event-bus/${bus}`),
      { "events:source": [source] },
    ];
    const decrypt = (context) => ["kms:Decrypt", arn("kms", "key/1"), context];
    for (const [expected, request] of [
      [true, [READ, secretArn("ops/slack")]],
      [true, [READ, secretArn("teams", "us-east-1")]],
      [true, [READ, secretArn("team-alerts")]],
      [false, [READ, secretArn("ops/slack-admin")]],
      [false, [READ, secretArn("teams")]],
      [true, put("ops", EVENT_SOURCE)],
      [false, put("ops", "billing")],
      [false, put("default", EVENT_SOURCE)],
      [true, decrypt({ "kms:ViaService": "secretsmanager.eu-west-1.amazonaws.com" })],
      [false, decrypt({ "kms:ViaService": "s3.eu-west-1.amazonaws.com" })],
      [false, decrypt({})],
    ])
      expect(await allows(policies, ...request), JSON.stringify(request)).toBe(expected);
  });

  it.each([
    ["hook", "ops", HOME_REGION],
    [secretArn("hook", "us-east-1"), arn("events", "event-bus/ops", "us-east-1"), "us-east-1"],
  ])("follows tokens that resolve to %s and %s", async (Hook, Bus, region) => {
    const { template } = inUserStack((stack) => {
      const slack = { secret: parameter(stack, "Hook") };
      return { slack, events: { bus: parameter(stack, "Bus") }, routes: [{ name: "web", slack }] };
    });
    const policies = policiesOf(template, { Hook, Bus });
    expect(await allows(policies, READ, secretArn("hook", region))).toBe(true);
    expect(await allows(policies, READ, secretArn("other", region))).toBe(false);
    const source = { "events:source": [EVENT_SOURCE] };
    expect(await allows(policies, "events:PutEvents", arn("events", "event-bus/ops", region), source)).toBe(
      true,
    );
    expect(fromEnvironment(environmentOf(template, { Hook, Bus })).settings).toMatchObject({
      events: { enabled: true, bus: Bus },
      routes: [{ slack: { secret: Hook } }],
    });
  });

  it.each([
    [true, 4],
    [false, 0],
  ])("of your own, mutable: %s, gets %i managed policies for 200 secrets", (mutable, amount) => {
    const { template } = inUserStack((stack) => ({
      role: Role.fromRoleArn(stack, "Own", `arn:aws:iam::${ACCOUNT}:role/own`, { mutable }),
      routes: routes(100),
    }));
    expect(resourcesOf(template, "AWS::IAM::ManagedPolicy").map(({ Roles }) => Roles)).toEqual(
      Array(amount).fill(["own"]),
    );
  });
});

it("accepts a topic of your own in place of from and to, and gives the doctor its key", () => {
  const { template } = inUserStack((stack) => ({
    from: undefined,
    to: undefined,
    topic: new Topic(stack, "Topic", { masterKey: new Key(stack, "Cipher") }),
    includeTags: [{ Name: "tag:Env", Values: ["prod"] }],
  }));
  expect(fromEnvironment(environmentOf(template, { Cipher: "the key" }))).toMatchObject({
    topicKeyArn: "the key",
    settings: { includeTags: { Env: ["prod"] } },
  });
});

it.each([
  [() => ({ from: undefined, to: undefined }), "alarms would reach nobody"],
  [() => ({ routes: routes(200, (name) => name.padEnd(200, "x")) }), "a role takes 10"],
  [(stack) => ({ routes: routes(20, (name) => parameter(stack, name)) }), "too many CDK tokens"],
])("refuses what cannot work (%#)", (props, cause) => {
  expect(() => inUserStack(props)).toThrow(cause);
});

describe("100 routes", () => {
  let template;
  let invoke;
  const simulator = new Simulator([simulatedNode(1, { tags: { Team: "team-99" } })]);

  beforeAll(() => {
    const all = routes(100);
    const built = synthesize({ routes: all });
    template = built.template;
    const [{ Code }] = resourcesOf(template, "AWS::Lambda::Function");
    const bundle = join(built.assembly.directory, `asset.${Code.S3Key.replace(".zip", "")}`, "index.mjs");
    invoke = async (event) => {
      const endpoint = await serve(simulator);
      for (const route of all)
        for (const service of ["slack", "teams"])
          simulator.account.addWebhook(service, route[service].secret, endpoint.env.AWS_ENDPOINT_URL);
      return runBundle(bundle, { ...endpoint.env, ...environmentOf(template) }, event, 600_000).finally(
        endpoint.close,
      );
    };
  });

  it.each([
    ["name", undefined],
    ["ARN", (name) => secretArn(`agent-watchdog/webhooks/${name}`)],
  ])("fit the limits of Lambda and IAM, with 200 secrets by %s", async (_, secretOf) => {
    const { template } = synthesize({ routes: routes(100, secretOf) });
    expect(JSON.stringify(environmentOf(template)).length).toBeLessThan(4096);
    expect(JSON.stringify(template)).not.toMatch(/Custom::|CustomResource/);
    const policies = policiesOf(template);
    const [inline, ...managed] = policies.map((policy) => JSON.stringify(policy).length);
    expect(inline).toBeLessThan(10_240);
    expect(managed.length).toBeLessThanOrEqual(10);
    expect(Math.max(...managed)).toBeLessThan(6144);
    for (const name of ["team-0/slack", "team-99/teams"])
      expect(await allows(policies, READ, secretArn(`agent-watchdog/webhooks/${name}`))).toBe(true);
  });

  it("are given to the command line without a call to AWS", async () => {
    expect((await invoke(SETTINGS_QUERY)).result.settings.routes).toHaveLength(100);
    expect(simulator.calls).toEqual([]);
  });

  it.runIf(LONG)("run from the asset, with the template's environment", async () => {
    const { error } = await invoke({ source: "aws.events" });
    expect(error).toBeUndefined();
    expect(simulator.account.webhooks.slice(-2).map(({ messages }) => messages.length)).toEqual([1, 1]);
    const mailed = simulator.calls.flatMap(({ input }) => input.Destination?.ToAddresses ?? []);
    expect(mailed).toEqual(expect.arrayContaining(["ops@example.com", "team-99@example.com"]));
  });
});
