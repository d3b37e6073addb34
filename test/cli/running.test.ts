import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Connections } from "../../functions/aws/clients.js";
import { parseSettings } from "../../functions/settings/schema.js";
import { sweepRegion } from "../../functions/sweep/region.js";
import { Deadline, MINUTE, SECOND } from "../../functions/time.js";
import { HANDLER_DIRECTORY } from "../../infra/paths.js";
import { PROBE_DOCUMENT } from "../../simulator/account.js";
import { inProcess } from "../../simulator/in-process.js";
import { deployed, inShell, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { LONG } from "../support/long.js";
import { failing, healthy, START, World } from "../support/world.js";

describe("check", () => {
  it.each([
    ["--region us-east-1 --region EU-WEST-1", {}, ["us-east-1", "eu-west-1"]],
    ["--region all", { AWS_REGION: undefined }, ["eu-west-1", "us-east-1", "us-west-2"]],
  ])("%s finds the failure in any of them", async (flags, env, regions) => {
    const world = new World([{}, { region: "us-east-1", agent: { state: "stopped" } }]);
    const { code, stdout } = await command(world, `check --json ${flags}`, env);
    expect([code, JSON.parse(stdout).regions]).toEqual([1, regions]);
  });

  it("combines repeated recipients and repeated values of a tag", async () => {
    const world = new World(["a", "b", "a,b", "c", "d"].map((Env) => ({ tags: { Env } })));
    const mail = "--mail --from a@example.com --to b@example.com --to c@example.com";
    const { stdout } = await command(world, `check --json -t Env=a,b -t Env=c ${mail}`);
    expect([JSON.parse(stdout).summary.total, world.mails[0].to]).toEqual([
      4,
      ["b@example.com", "c@example.com"],
    ]);
  });

  it("names its settings, and warns only of deployed ones that differ", async () => {
    const settings = { readOnly: true, excludeTags: { Env: ["pci"] } };
    const world = deployed([{}], settings);
    writeFileSync(join(scratch, "same.json"), JSON.stringify(settings));
    writeFileSync(join(scratch, "other.json"), '{"launchGraceMinutes":1}');
    expect((await command(world, "check")).stderr).toMatch(
      /^Settings: the defaults.*\nKept from .*\nChecking/,
    );
    expect((await command(world, "check --config other.json")).stderr).toMatch(
      /^Settings: other.json.*\nKept from .*excludeTags, readOnly.*\nWarning: .*launchGraceMinutes.*invoke/,
    );
    expect((await command(world, "check --config same.json")).stderr).toMatch(
      /^Settings: same.json.\nChecking/,
    );
    world.fault = failing("denied", "cloudformation:DescribeStacks");
    expect(await command(world, "check")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("cannot be read without cloudformation:DescribeStacks"),
    });
  });
});

it("counts the nodes that have answered while one hangs, and each once", async () => {
  const world = new World([...healthy(3), { commands: "hangs" }]);
  const answeredAfter = [];
  const onProgress = (step, nodes) =>
    step === "answered" && answeredAfter.push(...Array(nodes).fill(Date.now() - START));
  const plan = {
    settings: parseSettings({}),
    probeDocument: PROBE_DOCUMENT,
    scope: { kind: "full" },
    onProgress,
  };
  const aws = new Connections("123456789012", 20, inProcess(world.simulator)).in("eu-west-1");
  await world.during(() => sweepRegion(aws, Deadline.in(30 * MINUTE), plan));
  expect(answeredAfter.map((ms) => ms < 10 * SECOND)).toEqual([true, true, true, false]);
});

describe.runIf(existsSync("/dev/full")).concurrent("in a shell", () => {
  it
    .runIf(LONG)
    .each([
      "$CLI check > /dev/full",
      "$CLI doctor > /dev/full",
      "ulimit -f 1; $CLI demo --json --html /dev/null > cut.json",
    ])("%s is one line and exit 2", async (script) => {
    const { code, stderr } = await inShell(new World([{}]), script);
    expect([code, stderr.match(/Cannot write the output|^ +at /gm)]).toEqual([
      2,
      ["Cannot write the output"],
    ]);
  });

  it("Ctrl-C on invoke says that the run continues", async () => {
    const world = deployed([{}]);
    const outcome = await inShell(world, "exec $CLI invoke", {}, (child) => {
      world.account.stack.invoke = () => new Promise(() => child.kill("SIGINT"));
    });
    expect(outcome).toMatchObject({ code: "SIGINT", stderr: expect.stringContaining("The run goes on") });
  });
});

it("keeps the command line's own packages out of the function", () => {
  const packages = readFileSync(join(HANDLER_DIRECTORY, "THIRD-PARTY-LICENSES.txt"), "utf8");
  expect(packages).toContain("@aws-sdk/client-ssm ");
  expect(packages).not.toMatch(/proxy-agent|credential-providers|client-sesv2|client-kms/);
});
