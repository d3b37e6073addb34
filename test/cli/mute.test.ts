import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { muteValueOf } from "../../cli/nodes/mute-value.js";
import { NODE_CHECKS } from "../../functions/checks/result.js";
import { MUTE_TAG } from "../../functions/fleet/mute-tag.js";
import { HOUR } from "../../functions/time.js";
import { BUILT_CLI } from "../support/built.js";
import { deployed } from "../support/cli.js";
import { command } from "../support/command.js";
import { failing, START, World } from "../support/world.js";

const named = (Name, node = {}) => ({ ...node, tags: { Name, ...node.tags } });
const writes = (world) =>
  world.simulator.calls
    .map(({ operation }) => operation)
    .filter((name) => !/:(Describe|List|Get)/.test(name));

describe("the tag's value", () => {
  const now = START + 30_000;

  it.each([
    [
      { for: "4h" },
      "all until 2027-03-01T12:01Z",
      { checks: NODE_CHECKS, until: "2027-03-01T12:01:00.000Z" },
    ],
    [{ for: "ever", check: ["Agent,clock", "agent"] }, "agent clock", { checks: ["agent", "clock"] }],
    [
      { until: "2027-03-02", check: ["clock"], reason: " CHG-1 -  because 2031-01-01 für\tagent " },
      "clock until 2027-03-03T00:00Z - CHG-1 - because 2031-01-01 für agent",
      {
        checks: ["clock"],
        until: "2027-03-03T00:00:00.000Z",
        reason: "CHG-1 - because 2031-01-01 für agent",
      },
    ],
  ])("for %j is %s, and reads back", (request, value, mute) => {
    expect(muteValueOf(request, now)).toBe(value);
    expect(MUTE_TAG.parse(value, now)).toEqual({ source: "tag", ...mute });
  });

  it("fits a tag with every check and the longest reason", () => {
    const reason = "x".repeat(200);
    const value = muteValueOf({ for: "1w", check: NODE_CHECKS, reason }, now);
    expect(value.length).toBeLessThanOrEqual(256);
    expect(MUTE_TAG.parse(value, now).reason).toBe(reason);
  });

  it.each([
    [{}, "Say when the mute ends"],
    [{ for: "4" }, '--for: cannot use "4"'],
    [{ for: "0h" }, '--for: cannot use "0h"'],
    [{ for: "9000y" }, "--for: cannot use"],
    [{ until: "01/02/2030" }, "--until: cannot read"],
    [{ until: "2027-03-01T07:00" }, "2027-03-01 07:00 UTC has passed"],
    [{ for: "1h", check: ["disk"] }, '"disk" is not one of agent, clock'],
    [{ for: "1h", check: [""] }, '"" is not one of'],
    [{ for: "1h", reason: "disk (#7)" }, 'cannot hold "(" or "#" or ")"'],
    [{ for: "1h", reason: "x".repeat(201) }, "201 characters, and 200 fit"],
  ])("refuses %j", (request, message) => {
    expect(() => muteValueOf(request, now)).toThrow(message);
  });
});

it("mutes and unmutes EC2 and hybrid nodes across the deployment's regions, and writes only the tag", async () => {
  const stopped = { agent: { state: "stopped" } };
  const world = deployed(
    [named("web", stopped), named("rack", { ...stopped, hybrid: true, region: "us-east-1" }), named("other")],
    { regions: ["eu-west-1", "us-east-1"] },
  );
  const [web, rack] = world.nodes;
  const { code, stdout } = await command(world, `mute ${web.id} rack web --for 4h --reason CHG-1`);
  const value = web.tags["watchdog:mute"];
  expect([code, value]).toEqual([0, expect.stringMatching(/^all until \S+Z - CHG-1$/)]);
  expect(stdout).toContain(`rack (${rack.id} in us-east-1)\n  set watchdog:mute = ${value}\nMuted 2 nodes.`);
  expect(writes(world)).toEqual(["ec2:CreateTags", "ssm:AddTagsToResource"]);
  const { stdout: checked } = await command(world, "check --region eu-west-1,us-east-1 --json");
  expect(JSON.parse(checked).summary).toMatchObject({ skipped: 2, failing: 0 });

  expect((await command(world, "unmute web rack other")).stdout).toContain("Removed the tag from 2 nodes.");
  expect(world.nodes.map(({ tags }) => tags)).toEqual([{ Name: "web" }, { Name: "rack" }, { Name: "other" }]);
});

it("keeps the existing spelling of a mute tag when it changes it, and says what stays muted", async () => {
  const world = deployed([named("web", { tags: { "Watchdog-Mute": "no\u001b[2J" } })], {
    mutes: [{ checks: ["clock"], reason: "lab" }],
  });
  expect((await command(world, "mute web --for ever")).stdout).toContain("in place of: no [2J");
  expect(world.nodes[0].tags).toEqual({ Name: "web", "Watchdog-Mute": "all" });
  const { stdout } = await command(world, "unmute web");
  expect(stdout).toContain("stays muted: clock with no end, by the settings: lab");
  expect(world.nodes[0].tags).toEqual({ Name: "web" });
});

it.each([
  [
    "mute database twin --for 1h",
    /2 nodes are named "twin".*\n {2}i-\w+ in eu-west-1.*\n {2}mi-\w+ in us-east-1/,
  ],
  ["mute database databse --for 1h", /no node "databse".*Did you mean "database"/],
  ["mute database --for 1h --until 2099-01-01", /cannot be used with/],
  ["mute database --for 1h", /Cannot tell which node "database" is.*denied/, "us-east-1"],
])("%s does nothing", async (args, message, deniedIn) => {
  const nodes = [named("database"), named("twin"), named("twin", { hybrid: true, region: "us-east-1" })];
  const world = deployed(nodes, { regions: ["eu-west-1", "us-east-1"] });
  world.fault = ({ region }) => (region === deniedIn ? "denied" : undefined);
  const { code, stderr } = await command(world, args);
  expect([code, writes(world)]).toEqual([2, []]);
  expect(stderr).toMatch(message);
});

it("continues after tagging one node is denied, and names the permission", async () => {
  const world = new World([named("web"), named("rack", { hybrid: true })]);
  world.fault = failing("denied", "ec2:CreateTags");
  const { code, stdout, stderr } = await command(world, "mute web rack --for ever");
  expect([code, world.nodes[1].tags["watchdog:mute"]]).toEqual([2, "all"]);
  expect(stderr).toContain("it needs the permission ec2:CreateTags");
  expect(stdout).toContain("Muted 1 node. 1 failed.");
});

it("closes the finding of a node that is stopped and then muted, for the muted check only", async () => {
  const world = new World([{ agent: { state: "stopped" }, clock: { source: "lost" } }, {}]);
  world.now = Date.now() - 1.5 * HOUR;
  await world.tick();
  world.nodes[0].state = "stopped";
  await world.tick();
  expect((await command(world, "mute node-0 --for ever --check agent")).code).toBe(0);
  await world.tick();
  const { findings, closed } = world.history;
  expect(closed).toMatchObject([{ finding: { check: "agent" }, end: { as: "muted" } }]);
  expect(findings).toMatchObject([{ finding: { check: "clock" } }]);
});

it("keeps the tagging calls out of the function's code", () => {
  const tags = (bundle) =>
    /"(CreateTags|DeleteTags|AddTagsToResource|RemoveTagsFromResource)"/.test(readFileSync(bundle, "utf8"));
  expect([tags(BUILT_CLI), tags("dist/handler/index.mjs")]).toEqual([true, false]);
});
