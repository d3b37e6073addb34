import { execFile, execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { resolve as absolute, join } from "node:path";
import { App, CloudFormationValidatePlugin } from "aws-cdk-lib";
import { unzipSync } from "fflate";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { FUNCTION_OUTPUT_DESCRIPTION, fromEnvironment } from "../../functions/settings/deployment.js";
import { parseSettings } from "../../functions/settings/schema.js";
import { buildScript } from "../../infra/probe/scripts.js";
import { LATE_STACK_NAME, templateText } from "../../infra/template/text.js";
import { zipOf } from "../../infra/template/zip.js";
import { BUCKET, TOPIC_ARN } from "../../simulator/account.js";
import { demoFleet } from "../../simulator/demo-fleet.js";
import { runBundle } from "../../simulator/lambda-process.js";
import { ACCOUNT, HOME_REGION } from "../../simulator/node.js";
import { serve } from "../../simulator/server.js";
import { Simulator } from "../../simulator/simulator.js";
import { BUILT_CLI } from "../support/built.js";
import { LONG } from "../support/long.js";
import { resourcesOf } from "../support/stacks.js";

/** CI points it at the installed package too. */
const CLI = absolute(process.env.TEMPLATE_CLI ?? BUILT_CLI);
const scratch = fs.mkdtempSync(join(tmpdir(), "watchdog-template-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

/** With no credentials, and an endpoint where nothing listens. CDK's validator takes seconds to start, so only one run has it. */
function run(args, { cli = CLI, env } = {}) {
  const base = { AWS_ENDPOINT_URL: "http://127.0.0.1:1", AWS_EC2_METADATA_DISABLED: "true", TMPDIR: scratch };
  return new Promise((done) => {
    execFile(
      process.execPath,
      [cli, ...args],
      { cwd: scratch, env: { ...base, CDK_VALIDATION: "false", ...env } },
      (error, stdout, stderr) => done({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

function configOf(name, settings) {
  fs.writeFileSync(join(scratch, `${name}.json`), JSON.stringify(settings));
  return ["--config", `${name}.json`];
}

async function generate(name, args = [], env = {}) {
  const out = join(scratch, `it's $my ${name}`);
  const { code, stdout, stderr } = await run(["template", "--out", out, ...args], { env });
  expect(code, stderr).toBe(0);
  const path = join(out, "stack.json");
  const text = fs.readFileSync(path, "utf8");
  const template = JSON.parse(text);
  return { out, path, text, template, stdout, stderr, zip: join(out, template.Parameters.CodeKey.Default) };
}

/** The arguments that a shell would hand to the AWS CLI. */
function commandsOf(script) {
  const lines = execFileSync("sh", ["-c", `aws() { printf '%s\\t' "$@"; echo; }\n${script}`], {
    encoding: "utf8",
  });
  return lines
    .trimEnd()
    .split("\t\n")
    .map((line) => line.split("\t"));
}

/** The template as a deploy would see it. It throws at a reference to nothing, and at a function it does not know. */
function deploy(template, parameters) {
  const values = {
    "AWS::Partition": "aws",
    "AWS::Region": HOME_REGION,
    "AWS::AccountId": ACCOUNT,
    "AWS::StackName": "AgentWatchdog",
    "AWS::StackId": "stack-id",
    "AWS::NoValue": null,
    ...parameters,
  };
  for (const [name, { Default, AllowedPattern }] of Object.entries(template.Parameters)) {
    values[name] ??= Default;
    expect(values[name], name).toMatch(new RegExp(AllowedPattern));
  }
  const known = (table, name) => {
    if (table?.[name] === undefined) throw new Error(`${name} is not defined`);
    return table[name];
  };
  const holds = (condition) => evaluate(known(template.Conditions, condition));
  const attribute = ([id, name]) => `${known(created, id).Type}/${id}.${name}`;
  const ref = (id) => known(values, id);
  const functions = {
    Ref: ref,
    "Fn::GetAtt": attribute,
    "Fn::Sub": (text) =>
      text.replace(/\$\{(.*?)\}/g, (_, id) => (id.includes(".") ? attribute(id.split(".")) : ref(id))),
    "Fn::Join": ([separator, list]) => list.join(separator),
    "Fn::Split": ([separator, text]) => text.split(separator),
    "Fn::Select": ([index, list]) => known(list, index),
    "Fn::Equals": ([a, b]) => a === b,
    "Fn::Not": ([value]) => !value,
    "Fn::If": ([condition, yes, no]) => (holds(condition) ? yes : no),
  };
  function evaluate(value) {
    if (Array.isArray(value)) return value.map(evaluate);
    if (typeof value !== "object") return value;
    const entries = Object.entries(value).map(([key, inner]) => [key, evaluate(inner)]);
    const [name = "", argument] = entries[0] ?? [];
    return /^(Ref$|Fn::)/.test(name) ? known(functions, name)(argument) : Object.fromEntries(entries);
  }
  const created = Object.fromEntries(
    Object.entries(template.Resources).filter(([, { Condition }]) => !Condition || holds(Condition)),
  );
  for (const [id, { Type, DependsOn = [] }] of Object.entries(created)) {
    values[id] = { "AWS::S3::Bucket": BUCKET, "AWS::SNS::Topic": TOPIC_ARN }[Type] ?? id;
    for (const other of DependsOn) known(created, other);
  }
  return evaluate({ Resources: created, Outputs: template.Outputs ?? {} });
}

const SAMPLE = {
  From: "Watchdog <watchdog@example.com>",
  To: "ops@example.com, oncall@example.com",
  CodeBucket: "my-code",
};
const environmentOf = (stack) => resourcesOf(stack, "AWS::Lambda::Function")[0].Environment.Variables;
const settingsOf = (stack, { zip }) =>
  fromEnvironment(environmentOf(stack), (name) =>
    Buffer.from(unzipSync(fs.readFileSync(zip))[name]).toString(),
  ).settings;
const probeOf = (stack) => resourcesOf(stack, "AWS::SSM::Document")[0];

let plain;
let example;
beforeAll(async () => {
  plain = await generate("plain", [], { CDK_VALIDATION: process.env.CDK_VALIDATION });
  example = await generate(
    "example",
    ["--config", absolute("watchdog.example.json"), "--bucket", "my-code"],
    {
      TZ: "Pacific/Auckland",
    },
  );
}, 300_000);

describe("the template", () => {
  it("needs nothing of CDK, and names no region, account or partition", () => {
    expect(plain.text).not.toMatch(/cdk|Bootstrap|"Transform"|Custom::|CustomResource|"Metadata"/i);
    expect(plain.text).not.toMatch(/arn:aws|\b\d{12}\b|\b[a-z]{2}-[a-z]+-\d\b/);
    expect(plain.text + example.text).not.toContain(LATE_STACK_NAME);
  });

  it.runIf(LONG)("passes CDK's validator with the default rules", () => {
    const validate = (...templatePaths) =>
      new CloudFormationValidatePlugin().validate({
        templatePaths,
        stackTemplates: templatePaths.map((templatePath) => ({ templatePath, stackConstructPath: "Stack" })),
        appConstruct: new App({ outdir: join(scratch, "app") }),
      }).violations;
    expect(validate(plain.path, example.path, join(example.out, "probe.json"))).toEqual([]);

    const broken = join(scratch, "broken.json");
    fs.writeFileSync(broken, plain.text.replace('"MemorySize"', '"MemorySise"'));
    expect(JSON.stringify(validate(broken))).toContain("MemorySise");
  });

  it("resolves every reference, and lets invoke and doctor find the function", () => {
    for (const { template } of [plain, example]) {
      const { Resources, Outputs } = deploy(template, SAMPLE);
      const { Value } = Object.values(Outputs).find(
        ({ Description }) => Description === FUNCTION_OUTPUT_DESCRIPTION,
      );
      expect(Resources[Value].Properties.Code).toEqual({
        S3Bucket: "my-code",
        S3Key: template.Parameters.CodeKey.Default,
      });
    }
  });

  it("holds the probe as plain text", () => {
    const { Content } = probeOf(plain.template);
    expect(Content.mainSteps.flatMap(({ inputs }) => inputs.runCommand)).toEqual(
      ["status.sh", "status.ps1", "delivery.sh", "delivery.ps1"].map((file) => buildScript(file)),
    );
  });

  it("names the probe and the alarms after the stack, here and in further regions", () => {
    const stack = deploy(example.template, { ...SAMPLE, "AWS::StackName": "Second" });
    const further = deploy(JSON.parse(fs.readFileSync(join(example.out, "probe.json"), "utf8")), {
      WatchdogStack: "Second",
    });
    expect(probeOf(stack).Name).toBe("AgentWatchdogProbe-Second");
    expect(probeOf(further)).toEqual(probeOf(stack));
    expect(environmentOf(stack).WATCHDOG_PROBE_DOCUMENT).toBe(probeOf(stack).Name);
    expect(JSON.stringify(resourcesOf(stack, "AWS::IAM::Policy"))).toContain(
      `document/${probeOf(stack).Name}"`,
    );
    for (const { AlarmName } of resourcesOf(stack, "AWS::CloudWatch::Alarm"))
      expect(AlarmName).toMatch(/^Second-/);
  });

  it.each([1, 2, 5, 6])("subscribes up to five of %i recipients", (count) => {
    const to = Array.from({ length: count }, (_, index) => `ops${index}@example.com`);
    const stack = deploy(plain.template, { ...SAMPLE, To: to.join(" , ") });
    expect(resourcesOf(stack, "AWS::SNS::Subscription").map(({ Endpoint }) => Endpoint)).toEqual(
      to.slice(0, 5),
    );
    expect(settingsOf(stack, plain).to).toEqual(to);
  });

  it("deploys the file's settings, with from and to as defaults", () => {
    const stack = deploy(example.template, { CodeBucket: "my-code" });
    expect(settingsOf(stack, example)).toMatchObject({
      ...parseSettings(JSON.parse(fs.readFileSync("watchdog.example.json", "utf8"))),
    });
  });

  it.each([
    [
      "From",
      ["a@example.com", "A B <a@example.com>", '"B, A" <a+b@Example.com>'],
      ["a@example.com>", "A <a@example.com", "a@example.com,b@example.com"],
    ],
    [
      "To",
      ["a@example.com", "o'b@example.com, c@example.co.uk"],
      [
        "",
        "a@example.com,",
        "a@example.com;b@example.com",
        "A <a@example.com>",
        "a@example.comb@example.com",
      ],
    ],
  ])("accepts as %s only what the function accepts", (name, good, bad) => {
    const pattern = new RegExp(plain.template.Parameters[name].AllowedPattern);
    for (const value of good)
      expect(() => settingsOf(deploy(plain.template, { ...SAMPLE, [name]: value }), plain)).not.toThrow();
    expect(
      [...bad, "a", "a@b", "a..b@example.com", "YOUR_SENDER"].filter((value) => pattern.test(value)),
    ).toEqual([]);
  });

  it("grants the permission to mail only with From", () => {
    const without = deploy(plain.template, { ...SAMPLE, From: undefined });
    expect(JSON.stringify(without)).not.toContain("ses:");
    expect(settingsOf(without, plain).from).toBeUndefined();
    expect(JSON.stringify(deploy(plain.template, SAMPLE))).toContain("ses:SendEmail");
  });

  it.runIf(LONG)("needs From for a route's mail, and no To with a topic of your own", async () => {
    const settings = { sns: { topicArn: TOPIC_ARN }, routes: [{ name: "web", to: "web@example.com" }] };
    const own = await generate("own", configOf("own", settings));
    expect("").not.toMatch(new RegExp(own.template.Parameters.From.AllowedPattern));
    expect(commandsOf(own.stdout).at(-1)).toEqual(expect.arrayContaining(["From=YOUR_SENDER", "To="]));
    expect(settingsOf(deploy(own.template, { ...SAMPLE, To: undefined }), own).to).toBeUndefined();
  });

  it("keeps text that Fn::Sub would read out of it", () => {
    const joins = [
      ["$", "{Name}"],
      [["$", "{Name}"].join(""), { Ref: "Name" }],
    ].map((parts) => ({ "Fn::Join": ["", parts] }));
    expect(JSON.parse(templateText({ Resources: { A: { joins } } })).Resources.A.joins).toEqual(joins);
  });
});

describe("the zip", () => {
  it.runIf(LONG)("checks a fleet and mails, with the template's environment", async () => {
    const code = fs.mkdtempSync(join(scratch, "code-"));
    for (const [name, bytes] of Object.entries(unzipSync(fs.readFileSync(plain.zip))))
      fs.writeFileSync(join(code, name), bytes);
    const simulator = new Simulator(demoFleet());
    const endpoint = await serve(simulator);
    const env = { ...endpoint.env, ...environmentOf(deploy(plain.template, SAMPLE)) };
    const { error, result } = await runBundle(
      join(code, "index.mjs"),
      env,
      { source: "aws.events" },
      60_000,
    ).finally(endpoint.close);

    expect(error).toBeUndefined();
    expect(result.complete).toBe(true);
    expect(result.summary.failing).toBeGreaterThan(0);
    expect(simulator.account.mails).toHaveLength(1);
    expect(simulator.calls.find(({ operation }) => operation === "ses:SendEmail").input).toMatchObject({
      Source: '"Watchdog" <watchdog@example.com>',
      Destination: { ToAddresses: ["ops@example.com", "oncall@example.com"] },
    });
  });

  it.runIf(LONG)(
    "is the same at another time and in another time zone, until a setting changes",
    async () => {
      const again = await generate("again", [], { TZ: "Pacific/Auckland" });
      expect(fs.readFileSync(again.zip).equals(fs.readFileSync(plain.zip))).toBe(true);
      expect(example.template.Parameters.CodeKey.Default).not.toBe(plain.template.Parameters.CodeKey.Default);
    },
  );

  it("takes a new name when any file of the folder changes", () => {
    const folder = fs.mkdtempSync(join(scratch, "folder-"));
    fs.mkdirSync(join(folder, "inner"));
    const [first, second, again] = ["a", "b", "a"].map((text) => {
      fs.writeFileSync(join(folder, "inner/settings.json"), text);
      return zipOf(folder);
    });
    expect(Object.keys(unzipSync(first.bytes))).toEqual(["inner/settings.json"]);
    expect(second.name).not.toBe(first.name);
    expect(again).toEqual(first);
  });
});

describe("the command", () => {
  it("prints two commands that survive a shell", () => {
    const key = plain.template.Parameters.CodeKey.Default;
    expect(commandsOf(plain.stdout)).toEqual([
      ["s3", "cp", plain.zip, `s3://YOUR_BUCKET/${key}`],
      [
        ...["cloudformation", "deploy", "--template-file", plain.path, "--stack-name", "AgentWatchdog"],
        ...["--parameter-overrides", "From=", "To=YOUR_RECIPIENTS", "CodeBucket=YOUR_BUCKET"],
        ...[`CodeKey=${key}`, "--capabilities", "CAPABILITY_IAM", "--s3-bucket", "YOUR_BUCKET"],
      ],
    ]);
    expect(fs.readdirSync(plain.out).sort()).toEqual([key, "stack.json", "template.json"]);
  });

  // Users have these commands in their pipelines. Only the zip's name comes from the output, as each release changes it.
  it("still supports the released commands, which upload only the zip and send template.json in the request", () => {
    const key = example.template.Parameters.CodeKey.Default;
    const released = commandsOf(`
      aws cloudformation deploy --template-file probe.json --stack-name AgentWatchdog-Probe-us-east-1 --parameter-overrides WatchdogStack=AgentWatchdog --region us-east-1
      aws s3 cp ${key} s3://my-code/${key} --region eu-west-1
      aws cloudformation deploy --template-file template.json --stack-name AgentWatchdog --parameter-overrides 'From="Agent watchdog" <watchdog@example.com>' To=ops@example.com CodeBucket=my-code CodeKey=${key} --capabilities CAPABILITY_IAM --region eu-west-1`);
    const [further, home] = [released[0], released[2]].map((words) => {
      const body = fs.readFileSync(join(example.out, words[3]), "utf8");
      expect(Buffer.byteLength(body)).toBeLessThanOrEqual(51_200);
      // Each would need another upload or another capability.
      expect(body).not.toMatch(/Transform"|TemplateURL|"(RoleName|ManagedPolicyName)"/);
      const given = Object.fromEntries(
        words.filter((word) => word.includes("=")).map((word) => word.split("=")),
      );
      const template = JSON.parse(body);
      expect(Object.keys(template.Parameters)).toEqual(expect.arrayContaining(Object.keys(given)));
      return deploy(template, given);
    });
    const [{ Code }] = resourcesOf(home, "AWS::Lambda::Function");
    expect(`s3://${Code.S3Bucket}/${Code.S3Key}`).toBe(released[1][3]);
    expect(fs.existsSync(join(example.out, released[1][2]))).toBe(true);
    expect(probeOf(further).Name).toBe(probeOf(home).Name);
    expect(Object.keys(home.Resources)).toEqual(
      Object.keys(deploy(example.template, { CodeBucket: "my-code" }).Resources),
    );
  });

  it("deploys the probe first, and not to the watchdog's own region", () => {
    const commands = commandsOf(example.stdout);
    expect(commands.map((words) => words.at(-1))).toEqual(["us-east-1", "eu-west-1", "eu-west-1"]);
    expect(commands[0]).toContain(join(example.out, "probe.json"));
    expect(commands[2]).toContain('From="Agent watchdog" <watchdog@example.com>');
    expect(example.stderr).not.toContain("Warning");
  });

  it("warns when template.json is too large for a request, and says what to do", async () => {
    const settings = JSON.parse(fs.readFileSync("watchdog.example.json", "utf8"));
    const { out, stdout, stderr } = await generate(
      "watch",
      configOf("watch", { ...settings, watch: { enabled: true } }),
    );
    expect(fs.statSync(join(out, "template.json")).size).toBeGreaterThan(51_200);
    expect(stderr).toMatch(/^Warning: template\.json is over the 51,200 bytes.*stack\.json.*--s3-bucket/m);
    expect(commandsOf(stdout).at(-1)).toEqual(
      expect.arrayContaining([join(out, "stack.json"), "--s3-bucket"]),
    );
  });

  it.runIf(LONG)("sends a large template through S3, and says who gets no alarms", async () => {
    const regions = ["eu", "us"].flatMap((area) => ["west-1", "west-2"].map((part) => `${area}-${part}`));
    regions.push(
      "eu-west-3",
      "eu-north-1",
      "eu-central-1",
      "us-east-1",
      "us-east-2",
      "ap-south-1",
      "sa-east-1",
    );
    const to = [..."abcdef"].map((name) => `${name}@example.com`);
    const large = await generate("large", [
      ...configOf("large", { regions, to, fleetAlarms: true }),
      "--region",
      "ca-central-1",
    ]);
    expect(large.text.length).toBeGreaterThan(51_200);
    expect(commandsOf(large.stdout)).toHaveLength(regions.length + 2);
    expect(commandsOf(large.stdout).at(-1)).toContain("--s3-bucket");
    expect(large.stderr).toContain("only the first 5 get the alarms");
  });

  it.runIf(LONG).each([
    [{ shedule: "rate(1 hour)" }, [], "shedule"],
    [{ sns: { topicArn: TOPIC_ARN } }, ["--region", "ca-central-1"], "sns.topicArn"],
    [{}, ["--bucket", "s3://my-code"], "without s3://"],
  ])("refuses %j %j and writes nothing", async (settings, args, cause) => {
    const { code, stderr } = await run([
      "template",
      "--out",
      "refused",
      ...configOf("bad", settings),
      ...args,
    ]);
    expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
    expect(fs.existsSync(join(scratch, "refused"))).toBe(false);
  });

  it.runIf(LONG)("says what to install when CDK is absent, which no other command needs", async () => {
    fs.cpSync(join(CLI, "../.."), join(scratch, "alone/dist"), { recursive: true });
    const cli = join(scratch, "alone/dist/cli/main.mjs");
    expect(await run(["template", "--out", "alone"], { cli })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("npm install aws-cdk-lib constructs"),
    });
    expect((await run(["check", "--help"], { cli })).code).toBe(0);
  });
});

it.runIf(LONG)(
  "writes an organisation's templates, and the members' command as a comment",
  async () => {
    const organization = { id: "o-a1b2c3d4e5", ous: ["r-ab12"] };
    const explicit = { metrics: { perInstance: "all" }, lambda: { memoryMb: 512 } };
    const config = configOf("organization", {
      organization,
      regions: [HOME_REGION, "us-east-1"],
      ...explicit,
    });
    const written = await generate("organization", [
      ...config,
      "--bucket",
      "my-code",
      "--region",
      "us-east-1",
    ]);
    const stack = deploy(written.template, SAMPLE);
    const member = fs.readFileSync(join(written.out, "member.json"), "utf8");
    const [{ TemplateBody, StackSetName, Parameters }] = resourcesOf(stack, "AWS::CloudFormation::StackSet");
    expect([TemplateBody, StackSetName]).toEqual([member, "AgentWatchdog-Members"]);
    expect(settingsOf(stack, written)).toMatchObject({ organization, ...explicit });
    const [{ DefinitionString }] = resourcesOf(stack, "AWS::StepFunctions::StateMachine");
    expect(JSON.parse(DefinitionString).States.Plan).toMatchObject({
      Resource: expect.stringMatching(/^AWS::Lambda::Function.*Arn$/),
      Parameters: { "runId.$": "$$.Execution.Name" },
    });
    expect(commandsOf(written.stdout).at(-1)).toContain("--s3-bucket");

    const commands = commandsOf(written.stdout.match(/(?<=^# {3})aws .*/gm).join("\n"));
    const given = Object.fromEntries(
      commands[0].filter((word) => word.includes("=")).map((word) => word.split("=")),
    );
    const HubRoleArn = "arn:aws:iam::111111111111:role/hub";
    expect(commands.map((words) => words.filter(Boolean).at(-1))).toEqual(["us-east-1", HOME_REGION]);
    for (const { ParameterKey, ParameterValue } of Parameters.slice(1))
      expect(given[ParameterKey]).toBe(ParameterValue);
    const madeIn = (region) =>
      Object.keys(deploy(JSON.parse(member), { ...given, HubRoleArn, "AWS::Region": region }).Resources);
    expect([madeIn(HOME_REGION), madeIn("us-east-1")]).toEqual([["Role", "Probe"], ["Probe"]]);
    expect(fs.existsSync(join(plain.out, "member.json"))).toBe(false);
  },
  300_000,
);
