import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CloudFormationValidatePlugin } from "aws-cdk-lib";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { ACCOUNT, HOME_REGION } from "../../simulator/node.js";
import { LONG } from "../support/long.js";
import { read, tokensOf } from "../support/manual.js";
import { scratch } from "../support/scratch.js";
import { inUserStack, newApp, resolve, resourcesOf } from "../support/stacks.js";
import { Story } from "../support/story.js";

const TEXT = readFileSync("examples/pager.yaml", "utf8");
const template = parse(TEXT);
const { Parameters, Resources, Outputs } = template;
const REFS = {
  Urgencies: Parameters.Urgencies.Default.split(","),
  WatchdogStack: "Ops",
  Bus: Parameters.Bus.Default,
  "AWS::Region": HOME_REGION,
  "AWS::AccountId": ACCOUNT,
};
const RULES = Object.entries(Resources).filter(([, { Type }]) => Type === "AWS::Events::Rule");

const matches = (pattern, value) =>
  Array.isArray(pattern)
    ? [value].flat().some((entry) => pattern.includes(entry))
    : Object.entries(pattern).every(([key, inner]) => matches(inner, value?.[key]));

/** What the rules post for an event. As in EventBridge, nothing is escaped. */
function postsFor({ source, type, detail }) {
  const event = { source, "detail-type": type, account: ACCOUNT, region: HOME_REGION, detail };
  const valueAt = (path) =>
    path
      .split(".")
      .slice(1)
      .reduce((value, key) => value[key], event);
  return RULES.map(([, { Properties }]) => Properties)
    .filter(({ EventPattern }) => matches(resolve(EventPattern, REFS), event))
    .map(({ Targets: [{ InputTransformer }] }) => {
      const { InputTemplate, InputPathsMap } = InputTransformer;
      expect(Object.values(InputPathsMap).map(valueAt)).not.toContain(undefined);
      return JSON.parse(InputTemplate.replace(/<(\w+)>/g, (_, name) => valueAt(InputPathsMap[name])));
    });
}

function expectPageAndResolve([trigger, ...later]) {
  const text = expect.stringMatching(/^.{1,255}$/);
  expect(trigger).toEqual({
    event_action: "trigger",
    dedup_key: text,
    payload: { summary: text, source: ACCOUNT, severity: "critical" },
  });
  expect(later).toEqual([{ event_action: "resolve", dedup_key: trigger.dedup_key }]);
}

const argumentsOf = (output) =>
  execFileSync("sh", ["-c", `aws() { printf '%s\\n' "$@"; }\n${resolve(Outputs[output].Value, REFS)}`], {
    encoding: "utf8",
  })
    .trimEnd()
    .split("\n");

it("pages for a stopped, uninstalled and unconfigured agent, whatever a group is called, and resolves each", async () => {
  const story = await Story.of(
    [
      { agent: { state: "stopped" }, tags: { "aws:autoscaling:groupName": 'a"b\\c\n<id>' } },
      { agent: { state: "absent" } },
      { agent: { state: "unconfigured" } },
      { ssm: "ConnectionLost" },
    ],
    { events: { enabled: true } },
  );
  await story.runs(2);
  for (const node of story.nodes) node.tags["watchdog:mute"] = "true";
  await story.tick();
  await story.run();

  const events = story.account.busEvents;
  const paged = events.filter((event) => postsFor(event)[0]?.event_action === "trigger");
  expect(paged.map(({ detail }) => detail.cause).sort()).toEqual([
    "not-configured",
    "not-installed",
    "stopped",
  ]);
  expect(events.map(({ type, detail }) => detail.cause ?? type)).toEqual(
    expect.arrayContaining(["offline", "Test"]),
  );
  for (const { detail } of paged)
    expectPageAndResolve(events.filter((event) => event.detail.id === detail.id).flatMap(postsFor));
  expect(
    paged
      .flatMap(postsFor)
      .map(({ payload }) => payload.summary)
      .join(),
  ).toContain("1 node of a_b_c _id_");
});

it("pages for the alarms on the watchdog itself, and not for those on the fleet", () => {
  const { template: stack, watchdog } = inUserStack(() => ({ fleetAlarms: true, watch: { enabled: true } }));
  const nameOf = (alarm) => alarm.node.defaultChild.alarmName;
  const own = [watchdog.heartbeatAlarm, watchdog.failedRunsAlarm, watchdog.watchAlarm].map(nameOf);
  for (const { AlarmName: alarmName } of resourcesOf(stack, "AWS::CloudWatch::Alarm")) {
    const posts = ["ALARM", "INSUFFICIENT_DATA", "OK"].flatMap((value) =>
      postsFor({
        source: "aws.cloudwatch",
        type: "CloudWatch Alarm State Change",
        detail: { alarmName, state: { value } },
      }),
    );
    if (own.includes(alarmName)) expectPageAndResolve(posts);
    else expect(posts).toEqual([]);
  }
  expect(argumentsOf("TestDeadWatchdog")).toContain(own[0]);
});

it("has test commands whose events open and resolve one alert", () => {
  const entries = ["TestPage", "TestResolve"].flatMap((output) => JSON.parse(argumentsOf(output).at(-1)));
  expectPageAndResolve(
    entries.flatMap(({ Source, DetailType, Detail }) =>
      postsFor({ source: Source, type: DetailType, detail: JSON.parse(Detail) }),
    ),
  );
});

it("says how to print the test commands without JSON's escapes", () => {
  const { text } = tokensOf("docs/destinations.md", "code").find(({ text }) => text.includes("OutputKey"));
  expect(text).toMatch(/--stack-name AgentWatchdog-Pager\b.*\.OutputValue" --output text$/s);
  expect(Outputs[/OutputKey=='(\w+)'/.exec(text)[1]].Description).toContain("--output text");
});

it("says that the test of a dead watchdog sends nothing while the alarm warms up", () => {
  const [, minutes] = /"WarmUpPeriodDurationInMinutes":(\d+)/.exec(
    JSON.stringify(inUserStack(() => ({})).template),
  );
  const caveat = new RegExp(`sends nothing while a new alarm .?warms up.* ${minutes} minutes`);
  expect(Outputs.TestDeadWatchdog.Description).toMatch(caveat);
  expect(read("docs/destinations.md")).toMatch(caveat);
});

it("keeps what any rule cannot deliver, and shows the key in none", () => {
  const [{ PolicyDocument }] = resourcesOf(template, "AWS::SQS::QueuePolicy");
  const [{ Resource, Condition }] = PolicyDocument.Statement;
  for (const [id, { Properties }] of RULES) {
    expect(Properties.Targets[0].DeadLetterConfig.Arn).toEqual(Resource);
    expect(Condition.ArnEquals["aws:SourceArn"]).toContainEqual({ "Fn::GetAtt": [id, "Arn"] });
  }
  expect(JSON.stringify([RULES, Outputs])).not.toMatch(/routing.?key/i);
  const isName = (value) => new RegExp(Parameters.RoutingKeySecret.AllowedPattern).test(value);
  expect(["ops/pagerduty", "0a".repeat(16)].map(isName)).toEqual([true, false]);
});

it.runIf(LONG)("passes CDK's validator with the default rules", () => {
  const violationsOf = (text) => {
    const templatePath = join(scratch, "pager.json");
    writeFileSync(templatePath, JSON.stringify(parse(text)));
    return new CloudFormationValidatePlugin().validate({
      templatePaths: [templatePath],
      stackTemplates: [{ templatePath, stackConstructPath: "Pager" }],
      appConstruct: newApp(),
    }).violations;
  };
  expect(violationsOf(TEXT)).toEqual([]);
  expect(JSON.stringify(violationsOf(TEXT.replace("HttpMethod", "HttpVerb")))).toContain("HttpVerb");
});
