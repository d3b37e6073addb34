import { join } from "node:path";
import { runSimulation, runUnsafeSimulation } from "@cloud-copilot/iam-simulate";
import { beforeAll, describe, expect, it } from "vitest";
import { BUCKET, TOPIC_ARN } from "../../simulator/account.js";
import { DEMO_SETTINGS, demoFleet } from "../../simulator/demo-fleet.js";
import { runBundle } from "../../simulator/lambda-process.js";
import { ACCOUNT, HOME_REGION, simulatedNode } from "../../simulator/node.js";
import { serve } from "../../simulator/server.js";
import { Simulator } from "../../simulator/simulator.js";
import { resolve, resourcesOf, synthesize } from "../support/stacks.js";

const REFS = {
  Partition: "aws",
  History: BUCKET,
  Topic: TOPIC_ARN,
  Logs: `arn:aws:logs:${HOME_REGION}:${ACCOUNT}:log-group:watchdog:*`,
};

function deploy(settings) {
  const { assembly, template } = synthesize(settings);
  const [{ Code, Environment }] = resourcesOf(template, "AWS::Lambda::Function");
  return {
    bundle: join(assembly.directory, `asset.${Code.S3Key.replace(".zip", "")}`, "index.mjs"),
    environment: resolve(Environment.Variables, REFS),
    policy: resolve(resourcesOf(template, "AWS::IAM::Policy")[0].PolicyDocument, REFS),
  };
}

/** Each resource that IAM would authorize a call against, with its condition keys. */
function requestsOf({ operation, region, input }) {
  const arn = (service, resource, account = ACCOUNT) => `arn:aws:${service}:${region}:${account}:${resource}`;
  const node = (id) =>
    id.startsWith("mi-") ? arn("ssm", `managed-instance/${id}`) : arn("ec2", `instance/${id}`);
  switch (operation) {
    case "ssm:SendCommand": {
      const oneOfEachKind = new Map(input.InstanceIds.map((id) => [id[0], node(id)]));
      return [
        arn("ssm", `document/${input.DocumentName}`, /^(AWS|Amazon)/.test(input.DocumentName) ? "" : ACCOUNT),
        ...oneOfEachKind.values(),
      ].map((resource) => [resource]);
    }
    case "ssm:ListTagsForResource":
      return [[node(input.ResourceId)]];
    case "cloudwatch:PutMetricData":
      return [["*", { "cloudwatch:namespace": input.Namespace }]];
    case "ses:SendEmail":
      return [
        `identity/${input.Source}`,
        "identity/example.com",
        ...input.Destination.ToAddresses.map((to) => `identity/${to}`),
        "configuration-set/default",
      ].map((resource) => [arn("ses", resource), { "ses:FromAddress": input.Source }]);
    case "sns:ListSubscriptionsByTopic":
    case "sns:Publish":
      return [[input.TopicArn]];
    default:
      return [
        [
          operation.startsWith("s3:")
            ? `arn:aws:s3:::${input.Bucket}${input.Key ? `/${input.Key}` : ""}`
            : "*",
        ],
      ];
  }
}

async function isAllowed(policy, call) {
  for (const [resource, contextVariables = {}] of requestsOf(call)) {
    const simulation = {
      request: {
        principal: `arn:aws:iam::${ACCOUNT}:role/watchdog`,
        action: call.operation,
        resource: { resource, accountId: ACCOUNT },
        contextVariables,
      },
      identityPolicies: [{ name: "watchdog", policy }],
      serviceControlPolicies: [],
      resourceControlPolicies: [],
    };
    // The library's validation knows no document ARN without an account, so those are only evaluated.
    const { errors, overallResult } = resource.includes("::document/")
      ? { overallResult: runUnsafeSimulation(simulation, {}) }
      : await runSimulation(simulation, {});
    expect(errors).toBeUndefined();
    if (overallResult !== "Allowed") return false;
  }
  return true;
}

const call = (operation, input) => ({ operation, region: HOME_REGION, input });
const send = (DocumentName) =>
  call("ssm:SendCommand", { DocumentName, InstanceIds: ["i-0123456789abcdef0"] });

describe("the synthesized bundle, with the synthesized environment", () => {
  let deployed;
  let run;
  const simulator = new Simulator([
    ...demoFleet(),
    simulatedNode(900, { region: "us-east-1", commands: "hangs" }),
    // Enough for their tags to be listed.
    ...Array.from({ length: 21 }, (_, index) => simulatedNode(901 + index, { hybrid: true })),
  ]);

  beforeAll(async () => {
    deployed = deploy({
      ...DEMO_SETTINGS,
      regions: [HOME_REGION, "us-east-1"],
      metrics: { clockNamespace: "TimeDrift" },
      sns: { everyReport: true },
    });
    simulator.account.objects.set("history.json", Buffer.from("damaged"));
    const faults = ["drop"];
    simulator.conditions.fault = ({ operation }) =>
      operation === "ssm:SendCommand" ? faults.shift() : undefined;
    const endpoint = await serve(simulator);
    run = await runBundle(
      deployed.bundle,
      { ...endpoint.env, ...deployed.environment },
      { source: "aws.events" },
      25_000,
    ).finally(endpoint.close);
  });

  it("checks the fleet over HTTP, mails, and logs JSON", () => {
    expect(run.error).toBeUndefined();
    expect(run.result.summary).toEqual({ total: 83, healthy: 65, failing: 13, unknown: 3, skipped: 2 });
    expect(simulator.account.mails).toHaveLength(1);
    expect(run.logLines.map((line) => JSON.parse(line)).at(-1)).toMatchObject({
      level: "INFO",
      message: "Run finished",
      summary: run.result.summary,
    });
  });

  it("publishes a heartbeat for its own stack, and in the series that all watchdogs share", () => {
    const beats = simulator.calls
      .flatMap(({ input }) => input.MetricData ?? [])
      .filter(({ MetricName }) => MetricName === "Heartbeat");
    expect(beats.map(({ Dimensions }) => Dimensions ?? [])).toEqual([
      [],
      [{ Name: "StackName", Value: "AgentWatchdog" }],
    ]);
  });

  it("makes only calls that the policy allows", async () => {
    const denied = [];
    for (const made of simulator.calls)
      if (!(await isAllowed(deployed.policy, made))) denied.push(made.operation);
    expect(denied).toEqual([]);
  });

  it("uses every action that the policy grants", () => {
    const used = new Set(simulator.calls.map(({ operation }) => operation));
    const unused = deployed.policy.Statement.flatMap(({ Action }) => Action).filter(
      (action) => !used.has(action),
    );
    expect(unused).toEqual(["logs:CreateLogStream", "logs:PutLogEvents", "s3:ListBucket"]);
  });

  it.each([
    send("AWS-RunShellScript"),
    send("SomeoneElsesDocument"),
    call("cloudwatch:PutMetricData", { Namespace: "CWAgent" }),
    call("ses:SendEmail", { Source: "ceo@example.com", Destination: { ToAddresses: [] } }),
    call("s3:GetObject", { Bucket: "another", Key: "history.json" }),
    call("s3:DeleteObject", { Bucket: BUCKET, Key: "history.json" }),
  ])("may not $operation with $input", async (forbidden) => {
    expect(await isAllowed(deployed.policy, forbidden)).toBe(false);
  });
});

it("lets a readOnly role send the probe, but not ManageAgent", async () => {
  const { policy } = deploy({ readOnly: true });
  expect(await isAllowed(policy, send("AgentWatchdogProbe-AgentWatchdog"))).toBe(true);
  expect(await isAllowed(policy, send("AmazonCloudWatch-ManageAgent"))).toBe(false);
});
