import { describe, expect, it } from "vitest";
import { permits } from "../../cli/diagnoses/policy.js";
import { SETTINGS_QUERY } from "../../functions/event.js";
import { fromEnvironment, withSettingsFile } from "../../functions/settings/deployment.js";
import { ROLE_ARN, TOPIC_ARN } from "../../simulator/account.js";
import { deployed } from "../support/cli.js";
import { command } from "../support/command.js";
import { failing } from "../support/world.js";

const KEY = "arn:aws:kms:eu-west-1:123456789012:key/1234";
const ALARMS = { Service: "cloudwatch.amazonaws.com" };
const ROOT = { AWS: "arn:aws:iam::123456789012:root" };
const allow = (Principal, Action, Condition) => ({
  Effect: "Allow",
  Principal,
  Action,
  Resource: "*",
  Condition,
});
const TLS_ONLY = { ...allow("*", "sns:Publish", { Bool: { "aws:SecureTransport": false } }), Effect: "Deny" };
const OPEN_KEY = [allow(ROOT, "kms:*"), allow(ALARMS, ["kms:Decrypt", "kms:GenerateDataKey*"])];

const nothing = () => {};
const verified =
  (...names) =>
  ({ account }) =>
    Object.assign(account.ses, { verified: names });
const mailing =
  (change) =>
  ({ account }) =>
    Object.assign(account.mailing, change);
const topic =
  (change) =>
  ({ account }) =>
    Object.assign(account.topicAttributes, change);
const policy = (...Statement) => topic({ Policy: JSON.stringify({ Statement }) });
const fault =
  (...args) =>
  (world) => {
    world.fault = failing(...args);
  };
const key =
  (Statement, rest) =>
  ({ account }) => {
    account.topicAttributes.KmsMasterKeyId = KEY;
    account.key = { arn: KEY, policy: { Statement }, ...rest };
  };
const both =
  (...changes) =>
  (world) =>
    changes.map((change) => change(world));
const variables =
  (values) =>
  ({ account }) =>
    Object.assign(account.stack.environment, values);
const secret =
  (value) =>
  ({ account }) =>
    account.secrets.set("hook", value);
const HOOKED = { slack: { secret: "hook" } };
const team = (rest) => ({ routes: [{ name: "web", to: "web@example.com", ...rest }] });
const KEYED = { sns: { topicArn: TOPIC_ARN, keyArn: KEY } };
const source = (name) => ({ ses: { sourceArn: `arn:aws:ses:eu-west-1:999999999999:identity/${name}` } });

async function examine(settings, change, nodes = [{ tags: { Env: "Prod" } }, { tags: { Env: "prod" } }]) {
  const world = deployed(nodes, settings);
  world.account.subscriptions = [{ endpoint: "ops@example.com", confirmed: true }];
  change(world);
  const { checks } = JSON.parse((await command(world, "doctor --json")).stdout);
  return { world, ...Object.fromEntries(checks.map((line) => [line.check, line])) };
}

describe("doctor", () => {
  it.each([
    ["sender", "problem", "not signed with DKIM", {}, verified("watchdog@example.com")],
    ["sender", "ok", "signed with DKIM", {}, verified("watchdog@example.com", "example.com")],
    [
      "sender",
      "problem",
      "not signed",
      {},
      mailing({
        identities: { "example.com": { DkimAttributes: { Status: "FAILED", SigningEnabled: true } } },
      }),
    ],
    [
      "sender",
      "ok",
      "MAIL FROM",
      {},
      mailing({
        identities: {
          "example.com": {
            DkimAttributes: {},
            MailFromAttributes: { MailFromDomain: "b.example.com", MailFromDomainStatus: "SUCCESS" },
          },
        },
      }),
    ],
    ["sender", "unknown", "ses:GetEmailIdentity", {}, fault("denied", "ses:GetEmailIdentity")],
    ["sender", "unknown", "account 999999999999", source("example.com"), verified()],
    ["sender", "problem", "does not cover", source("example.org"), nothing],
    [
      "recipients",
      "ok",
      "every recipient is verified",
      { to: "me+label@example.org" },
      ({ account }) => Object.assign(account.ses, { sandbox: true, verified: ["me@example.org"] }),
    ],
    [
      "recipients",
      "problem",
      "ops@example.com (bounce)",
      {},
      both(mailing({ suppressed: ["ops@example.com"] }), fault("denied", "ses:GetSendQuota")),
    ],
    [
      "recipients",
      "unknown",
      "permission ses:GetSuppressedDestination",
      {},
      fault("denied", "ses:GetSuppressedDestination"),
    ],
    ["sending", "problem", "paused", {}, mailing({ paused: true })],
    ["sending", "problem", "no configuration set gone", { ses: { configurationSet: "gone" } }, nothing],
    [
      "sending",
      "problem",
      "paused for the configuration set own",
      {},
      mailing({
        configurationSets: { own: { paused: true } },
        identities: { "example.com": { ConfigurationSetName: "own" } },
      }),
    ],
    [
      "sending",
      "problem",
      "no SES in ap-east-1",
      { ses: { region: "ap-east-1" } },
      fault("drop", "ses:GetAccount"),
    ],
    ["topic", "problem", "does not let alarms", {}, policy(TLS_ONLY)],
    [
      "topic",
      "ok",
      "publish",
      {},
      policy(
        TLS_ONLY,
        allow(ALARMS, "sns:Publish", {
          ArnLike: { "aws:SourceArn": "arn:aws:cloudwatch:eu-west-1:123456789012:alarm:*" },
        }),
      ),
    ],
    [
      "topic",
      "problem",
      "does not let the function",
      {},
      policy(allow(ALARMS, "sns:*"), { ...allow({ AWS: ROLE_ARN }, "*"), Effect: "Deny" }),
    ],
    [
      "topic",
      "unknown",
      "conditions",
      {},
      policy(allow(ALARMS, "sns:*", { StringEquals: { "aws:SourceOrgID": "o-1" } })),
    ],
    ["topic", "problem", "FIFO", {}, topic({ FifoTopic: "true" })],
    ["topic", "problem", "AWS-managed key", {}, topic({ KmsMasterKeyId: "alias/aws/sns" })],
    ["topic", "problem", "AWS-managed key", KEYED, key(OPEN_KEY, { manager: "AWS" })],
    ["topic", "problem", "key's policy does not let alarms", KEYED, key([allow(ROOT, "kms:*")])],
    ["topic", "problem", "Disabled", KEYED, key(OPEN_KEY, { state: "Disabled" })],
    ["topic", "ok", "publish", KEYED, key(OPEN_KEY)],
    ["topic", "unknown", "function's role", {}, key(OPEN_KEY)],
    ["topic", "unknown", "kms:GetKeyPolicy", KEYED, both(key(OPEN_KEY), fault("denied", "kms:GetKeyPolicy"))],
    ["topic", "ok", "publish", {}, both(key(OPEN_KEY), variables({ WATCHDOG_TOPIC_KEY: KEY }))],
    ["secrets", "problem", "hook could not be read", HOOKED, nothing],
    ["secrets", "unknown", "from here", HOOKED, fault("denied", "secretsmanager:GetSecretValue")],
    ["bus", "ok", "default is there", { events: { enabled: true } }, nothing],
    ["bus", "problem", "no bus gone", { events: { bus: "gone" } }, nothing],
    [
      "recipients",
      "problem",
      "web@example.com (bounce)",
      team(),
      mailing({ suppressed: ["web@example.com"] }),
    ],
    [
      "routes",
      "problem",
      'routes["web"].tags "Env=test" matches no',
      team({ tags: { Env: "test" } }),
      nothing,
    ],
    [
      "routes",
      "problem",
      "999999999999 matches no watched account",
      team({ accounts: ["999999999999"] }),
      nothing,
    ],
    ["settings", "problem", "of every node, with no end", { mutes: [{ checks: ["agent"] }] }, nothing],
    ["settings", "ok", "mutes[0] ended at", { mutes: [{ until: "2020-01-31" }] }, nothing],
    ["filters", "problem", "matches no node", { excludeTags: { Team: "lab" } }, nothing],
  ])("%s is %s: %s (%#)", async (check, status, detail, settings, change) => {
    expect((await examine(settings, change))[check]).toMatchObject({
      status,
      detail: expect.stringContaining(detail),
    });
  });

  it("does not print any part of a secret that it rejects", async () => {
    const { secrets } = await examine(HOOKED, secret("http://hooks.example.com/T0KEN"));
    expect(secrets).toMatchObject({ status: "problem", detail: expect.stringContaining("https") });
    expect(JSON.stringify(secrets)).not.toMatch(/T0KEN|hooks\./);
  });

  it("does not call SES if `from` is not set", async () => {
    const { world, sender, sending } = await examine({ from: undefined }, verified());
    expect([sender.status, sending]).toEqual(["ok", undefined]);
    expect(world.simulator.calls.filter(({ operation }) => operation.startsWith("ses:"))).toEqual([]);
  });

  it("gets 100 routes from the function, summarizes them in two lines, and posts nothing", async () => {
    const routes = Array.from({ length: 100 }, (_, index) => ({
      name: `t${index}`,
      slack: { secret: `s${index}` },
    }));
    const asked = [];
    const { world, ...lines } = await examine({ routes }, ({ account }) => {
      for (const { slack } of routes) account.addWebhook("slack", slack.secret);
      const { settings } = fromEnvironment(account.stack.environment);
      account.stack.environment = withSettingsFile(account.stack.environment).environment;
      account.stack.invoke = async (event) => asked.push(event) && { settings };
    });
    expect(asked).toEqual([SETTINGS_QUERY]);
    expect(lines).toMatchObject({
      secrets: { status: "ok", detail: expect.stringContaining("100 secrets") },
      routes: { status: "ok", detail: expect.stringContaining("100 routes") },
    });
    expect(Object.keys(lines).length).toBeLessThan(15);
    expect(JSON.stringify(lines)).not.toContain("T0KEN");
    expect(world.account.webhooks.flatMap(({ messages }) => messages)).toEqual([]);
  });

  it("reads the stack's own heartbeat, not the one that all watchdogs share", async () => {
    const { world } = await examine({}, variables({ WATCHDOG_STACK: "Second" }));
    expect(world.callsTo("cloudwatch:GetMetricStatistics").map(({ input }) => input.Dimensions)).toEqual([
      [{ Name: "StackName", Value: "Second" }],
    ]);
  });

  it("asks SES in ses.region only", async () => {
    const { world } = await examine({ ses: { region: "us-east-1" } }, nothing);
    const regions = world.simulator.calls
      .filter(({ operation }) => operation.startsWith("ses:"))
      .map(({ region }) => region);
    expect(new Set(regions)).toEqual(new Set(["us-east-1"]));
  });

  it("warns of the files that a fast schedule leaves on the nodes", async () => {
    const { schedule } = await examine({ schedule: "5m" }, nothing);
    expect(schedule).toMatchObject({
      status: "ok",
      detail: expect.stringContaining("100,800 files"),
      fix: expect.stringContaining("OrchestrationDirectoryCleanup"),
    });
    expect(await examine({}, nothing)).not.toHaveProperty("schedule");
  });

  it("says how many nodes the watch covers and at what price, once a full run has found their series", async () => {
    const settings = { watch: { enabled: true } };
    const { world, watch } = await examine(settings, nothing, [{}, { agent: { state: "absent" } }]);
    expect(watch).toMatchObject({ status: "problem", detail: expect.stringContaining("until a full run") });
    world.settings = settings;
    await world.run({ source: "aws.events" });
    const { checks } = JSON.parse((await command(world, "doctor --json")).stdout);
    expect(checks.find(({ check }) => check === "watch").detail).toMatch(
      /covers 1 node\. Left to the full runs: 1 failing or not checked\. A poll every 2 minutes costs about \$0\.98/,
    );
  });

  it("prices only the nodes that watch.tags selects", async () => {
    const nodes = [{ tags: { Env: "prod" } }, ...Array(9).fill({})];
    const priceWith = async (tags) => {
      const { cost } = await examine({ watch: { enabled: true, tags } }, nothing, nodes);
      return /watch \$(\d+\.\d\d)/.exec(cost.detail)[1];
    };
    // Each node costs $0.22 a month, and the rest $0.76.
    expect([await priceWith({ Env: "prod" }), await priceWith(undefined)]).toEqual(["0.98", "2.96"]);
  });

  it("counts the nodes left out, and lets a filter match in any region", async () => {
    const settings = { regions: ["eu-west-1", "us-east-1"], excludeTags: { Team: "lab" } };
    const { filters } = await examine(settings, nothing, [
      {},
      { region: "us-east-1", tags: { Team: "lab" } },
    ]);
    expect(filters).toMatchObject({ status: "ok", detail: "The tag filters leave out 1 running node." });
  });
});

it.each([
  ["arn:aws:cloudwatch:*:1:*", "yes"],
  ["arn:aws:cloudwatch:eu-west-1:1:alarm:Team-*", "maybe"],
  ["arn:aws:cloudwatch:eu-west-1:1:alarm:One", "maybe"],
  ["arn:aws:cloudwatch:us-east-1:1:alarm:*", "no"],
])("a policy for the alarms %s lets ours publish: %s", (pattern, answer) => {
  const text = JSON.stringify({
    Statement: allow(ALARMS, "SNS:Publish", { ArnLike: { "AWS:SourceArn": pattern } }),
  });
  const context = { "aws:sourcearn": "arn:aws:cloudwatch:eu-west-1:1:alarm:*" };
  expect(
    permits(text, { principals: [ALARMS.Service], action: "sns:Publish", resource: TOPIC_ARN, context }),
  ).toBe(answer);
});
