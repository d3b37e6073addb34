import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { idOf } from "../support/builders.js";
import { cli, deployed, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { LONG } from "../support/long.js";
import { failing, World } from "../support/world.js";

const stopped = { agent: { state: "stopped" } };

describe("check", () => {
  it.each([
    [[{}], 0],
    [[{}, stopped], 1],
    [[{}, { ssm: "ConnectionLost" }], 2],
    [[], 2],
  ])("sets the exit code from its findings, and mails and publishes nothing (%#)", async (nodes, code) => {
    const world = new World(nodes);
    expect((await command(world, "check")).code).toBe(code);
    expect([world.mails, world.account.metrics]).toEqual([[], []]);
  });

  it("selects by tag, prints JSON alone on stdout, and writes HTML", async () => {
    const world = new World([{ tags: { Env: "prod" } }, stopped]);
    const { stdout, stderr } = await command(world, "check --tag Env=prod --json --html out.html");
    expect(JSON.parse(stdout)).toMatchObject({
      schemaVersion: 1,
      instances: [{ instanceId: world.nodes[0].id }],
    });
    expect(stderr).toContain("Checking account 123456789012");
    expect(readFileSync(join(scratch, "out.html"), "utf8")).toContain("Partial check");
  });

  it("mails and publishes when asked", async () => {
    const world = new World([{}, stopped]);
    const { code } = await command(
      world,
      `check -i ${world.nodes[0].id} --publish --mail --from a@example.com --to b@example.com`,
    );
    expect([code, world.mails.length, world.published("AgentHealthy").length]).toEqual([0, 1, 1]);
  });

  it.each([
    [[{}, { region: "us-east-1" }], 0, /healthy .* running +not checked.*All clear: 2 nodes/s],
    [[{}, stopped], 1, /failing .* stopped .*healthy .* running/s],
  ])(
    "judges agents with nothing deployed, and says once what a deploy adds (%#)",
    async (nodes, exit, rows) => {
      const world = new World(nodes);
      world.account.regionsWithoutProbe = ["eu-west-1", "us-east-1"];
      const { code, stdout, stderr } = await command(world, "check --region eu-west-1,us-east-1");
      expect([code, stdout]).toEqual([exit, expect.stringMatching(rows)]);
      expect((stdout + stderr).match(/.*(deploy|probe).*/gi)).toEqual([
        expect.stringContaining("A deploy adds clocks"),
      ]);
    },
  );

  it.each([
    ["a deployment lacks its probe", deployed([{}]), "check"],
    ["only the probe may be sent", new World([{}]), "check --read-only"],
  ])("exits 2 when %s", async (_, world, args) => {
    world.account.regionsWithoutProbe = ["eu-west-1"];
    expect(await command(world, args)).toMatchObject({
      code: 2,
      stdout: expect.stringContaining("is missing"),
    });
  });

  it.each(["", " --json", " --markdown"])(
    "passes no escape code from a node to the terminal:%s",
    async (format) => {
      const { stdout } = await command(
        new World([{ ...stopped, tags: { Name: "a\u009b2J\u202eb" } }]),
        `check${format}`,
      );
      expect(stdout).toContain("2J");
      expect(stdout.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    },
  );
});

describe("a command that cannot run prints one line with the fix, and exits 2", () => {
  it.each([
    ["check", { AWS_REGION: undefined }, "Pass --region", cli],
    ["check", { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined }, "aws configure", cli],
    ["doctor --profile nowhere", {}, 'There is no AWS profile "nowhere"'],
    ["check --config a.json --config b.json", {}, "--config takes one value"],
    ["check --mail --from a@example.com --from b@example.com", {}, "--from takes one value"],
    ["invoke --stack A --stack B", {}, "--stack takes one value"],
    ["invoke --region eu-west-1 --region us-east-1", {}, "invoke takes one --region"],
    ["doctor --region eu-west-1,us-east-1", {}, "doctor takes one --region"],
    ["doctor --region all", {}, "doctor takes one --region"],
    ["check --region ,", {}, "--region is empty"],
    ["check", { AWS_CA_BUNDLE: "none.pem" }, 'Cannot use the CA bundle "none.pem"', cli],
    ["check", { HTTPS_PROXY: "ftp://127.0.0.1:1" }, "HTTPS_PROXY is not an address", cli],
    ["check --region frankfurt", {}, "is not a region name"],
    ["check -i web-1", {}, "is not an id"],
    ["check --tag prod", {}, "Key=Value"],
    ["check --mail", {}, "--from and --to"],
    ["check --json --markdown", {}, "cannot be used with"],
    ["invoke", {}, 'There is no stack "AgentWatchdog" in eu-west-1'],
  ])("%s with %j", async (args, env, fix, run = command) => {
    const { code, stdout, stderr } = await run(new World([]), args, env);
    expect([code, stdout, stderr.trim().split("\n")]).toEqual([2, "", [expect.stringContaining(fix)]]);
  });

  it("expired credentials", async () => {
    const world = new World([], {}, { fault: failing("bad-credentials", "sts:GetCallerIdentity") });
    expect(await command(world, "check")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^[^\n]*have expired[^\n]*Renew them[^\n]*\n$/),
    });
  });

  it("a syntax error in the settings", async () => {
    writeFileSync(join(scratch, "bad.json"), '{\n"to" 1}');
    expect(await command(new World([]), "check --config bad.json")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("bad.json, line 2"),
    });
  });
});

describe("invoke", () => {
  it("runs the deployed function, and shows its result", async () => {
    const world = deployed([stopped]);
    expect(await command(world, "invoke")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("stopped"),
    });
    expect(world.mails).toHaveLength(1);
  });

  it("does not run it again when the answer is lost", async () => {
    const world = deployed([{}]);
    world.fault = failing("drop-reply", "lambda:InvokeFunction");
    expect((await command(world, `invoke --no-mail -i ${idOf(1)}`)).code).toBe(2);
    expect(world.callsTo("lambda:InvokeFunction")).toHaveLength(1);
  });

  it("shows why the function failed", async () => {
    const world = deployed([{}]);
    world.account.ses.verified = [];
    expect(await command(world, "invoke")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("not verified"),
    });
  });
});

describe("doctor", () => {
  const statuses = ({ stdout }) =>
    JSON.parse(stdout).checks.map(({ check, status, fix }) => `${check}: ${status}${fix ? ", fix" : ""}`);

  it("passes a working deployment, and estimates its cost", async () => {
    const world = deployed([{}], { from: "a@mail.example.com" });
    world.account.subscriptions = [{ endpoint: "ops@example.com", confirmed: true }];
    await world.account.stack.invoke({ source: "aws.events" });
    expect(await command(world, "doctor")).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/cost: About \$6\.\d\d a month for 1 online node/),
    });
  });

  it("finds each reason why no mail would come, with its fix", async () => {
    const world = deployed([{}], { regions: ["eu-west-1", "us-east-1"] });
    Object.assign(world.account, {
      ses: { sandbox: true, verified: [] },
      subscriptions: [{ endpoint: "ops@example.com", confirmed: false }],
      regionsWithoutProbe: ["us-east-1"],
    });
    const outcome = await command(world, "doctor --json");
    expect([outcome.code, ...statuses(outcome)]).toEqual([
      1,
      "credentials: ok",
      "stack: ok",
      "sender: problem, fix",
      "recipients: problem, fix",
      "sending: ok",
      "topic: problem, fix",
      "probe in eu-west-1: ok",
      "nodes in eu-west-1: ok",
      "probe in us-east-1: problem, fix",
      "nodes in us-east-1: problem, fix",
      "heartbeat: problem, fix",
      "filters: ok",
      "cost: ok",
    ]);
  });

  it("continues without a stack, and after a denied call", async () => {
    const world = new World([{}], {}, { fault: failing("denied", "ses:GetSendQuota") });
    const outcome = await command(world, "doctor --json", {
      ALERT_EMAIL_FROM: "a@example.com",
      ALERT_EMAIL_TO: "b@example.com",
    });
    expect(statuses(outcome).slice(1, 4)).toEqual([
      "stack: problem, fix",
      "sender: ok",
      "recipients: unknown, fix",
    ]);
  });
});

it.runIf(LONG)("demo prints the report, writes the mail, and ignores the user's AWS settings", async () => {
  const world = new World([]);
  const { code, stdout } = await cli(world, "demo", { AWS_PROFILE: "nowhere" });
  expect([code, world.simulator.calls]).toEqual([0, []]);
  expect(stdout).toMatch(/^# FAILING.*This fleet is simulated/s);
  expect(readFileSync(/HTML mail is in (.*)/.exec(stdout)[1], "utf8")).toContain("Agent stopped");
});

it.each([
  ["check", 2],
  ["invoke --no-mail", 2],
  ["demo", 61, cli],
])("%s --csv prints a row for each node, and nothing else", async (args, nodes, run = command) => {
  const { stdout } = await run(deployed([{}, stopped]), `${args} --csv`);
  const [header, ...rows] = stdout.trimEnd().split("\n");
  expect(header).toMatch(/^account,region,instanceId,name,status,group,/);
  expect(rows).toEqual(Array(nodes).fill(expect.stringMatching(/^123456789012,eu-west-1,m?i-/)));
});
