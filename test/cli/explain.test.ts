import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import wrapAnsi from "wrap-ansi";
import { HOUR, MINUTE } from "../../functions/time.js";
import { deployed, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { replay } from "../support/replay.js";
import { failing, World } from "../support/world.js";

const askedIn = (world) => world.callsTo("ssm:SendCommand").flatMap(({ input }) => input.InstanceIds);

function withChannel(line) {
  const delivery = `@@ telemetry 0\nlogs\nevent-logs\n@@ events 0\nchannels 1 0 5\nchannel ${line}\n@@ done 0\n`;
  return { platform: "Windows", probe: { delivery } };
}

/** A deployment whose schedule ran some hours ago. */
async function watched(nodes, settings) {
  const world = deployed(nodes, settings);
  Object.assign(world, { settings, now: Date.now() - 3 * HOUR });
  await world.tick();
  world.simulator.calls.length = 0;
  return world;
}

it("fits a healthy node on one screen, queries no other node, and writes nothing", async () => {
  const world = await watched([{}, {}]);
  const { code, stdout, stderr } = await command(world, "explain node-0");
  expect(code).toBe(0);
  expect(stdout).toMatch(/^node-0 \(i-\w+ in eu-west-1\): healthy/);
  expect(stdout).toMatch(/Metrics go to CWAgent in eu-west-1, every 60 s.*InstanceId=i-.*Last sample/s);
  expect(stdout).toMatch(/169\.254\.169\.123, through chrony.*offset 1 ms, error bound 10 ms, by default/s);
  expect(wrapAnsi(stderr + stdout, 80).split("\n").length).toBeLessThanOrEqual(24);
  expect(new Set(askedIn(world))).toEqual(new Set([world.nodes[0].id]));
  const others = world.simulator.calls.filter(
    ({ operation }) => !/:(Describe|List|Get|SendCommand)/.test(operation),
  );
  expect(others).toEqual([]);
});

it("shows each signal of a failing node, when the fault began, and the fix", async () => {
  const tags = {
    Name: "api\u001b[2J",
    Team: "shop",
    "watchdog:mute": "clock - lab",
    "watchdog:clock-threshold": "5ms",
  };
  const agent = { logFile: "stalled", logs: { kind: "denied", minutes: 29, latestAgoMs: MINUTE } };
  const world = await watched([{ tags, agent, metrics: { silentForMs: 30 * HOUR } }], {
    routes: [{ name: "shop", tags: { Team: "shop" }, to: "shop@example.com" }],
    rules: [{ tags: { Team: "shop" }, collect: ["logs"] }],
  });
  const { code, stdout, stderr } = await command(world, `explain ${world.nodes[0].id}`);
  expect(code).toBe(1);
  for (const line of [
    /Agent +silent\./,
    /Status +running since .*, configured, version 1\./,
    /No sample for \d+ hours or more/,
    /Sending metrics fails \(denied\) in 29 of the last 30 minutes/,
    /server\.log: sent to byte 4,000 of 9,000, written under a minute ago, last sent 2 hours ago/,
    /Clock limit +error bound 5 ms, by its tag/,
    /rules\[0\] asks for logs/,
    /Mutes +clock with no end, by the tag: lab/,
    /Routes +shop/,
    /History .* since .* UTC, 3 hours ago/,
    /\n {2}aws /,
  ])
    expect(stdout).toMatch(line);
  expect(stdout + stderr).not.toContain("\u001b");
});

it.each([
  [{ platform: "Windows" }, "169.254.169.123, through w32tm"],
  [{ hybrid: true, clock: { service: "timesyncd" } }, "192.0.2.7 (time.example.net), through timesyncd"],
  [{ clock: { service: "ntpd", source: "lost" } }, "ntpd names none"],
  [{ metrics: { overOtlp: true } }, "system.memory.utilization, with @resource.host.id=i-"],
  [withChannel("- 100 9000 140 2 600 0 - System"), "System: sent to record 100, 3 hours ago; events wait."],
  [withChannel("- - - - ? - 0 - Sytem"), "Sytem: does not exist."],
  [{ ssm: "ConnectionLost" }, "SSM has lost contact"],
])("explains %j", async (node, text) => {
  expect((await command(deployed([node]), "explain node-0")).stdout).toContain(text);
});

it("works with nothing deployed", async () => {
  const world = new World([{}]);
  world.account.probeDocuments = [];
  const { code, stdout } = await command(world, "explain node-0");
  expect([code, stdout]).toEqual([2, expect.stringMatching(/Agent +running.*probe document .* is missing/s)]);
  expect((await command(world, "explain node-0 --no-clocks")).code).toBe(0);
});

it.each([
  ["explain node-0", "excludeTags"],
  ["explain node-0 --region us-east-1", "excludeTags"],
  [
    "explain node-0 --region us-east-1",
    "not known which nodes it excludes",
    "lambda:GetFunctionConfiguration",
  ],
  ["explain node-1", "is stopped"],
])("%s sends no command: %s", async (args, why, denied) => {
  const world = deployed(
    [{ region: "us-east-1", tags: { Name: "node-0", Pci: "yes" } }, { state: "stopped" }],
    {
      regions: ["eu-west-1", "us-east-1"],
      excludeTags: { Pci: "*" },
    },
  );
  world.fault = failing("denied", denied);
  const { code, stdout } = await command(world, args);
  expect([code, askedIn(world)]).toEqual([2, []]);
  expect(stdout).toMatch(new RegExp(`not checked.*${why}`, "s"));
});

it("gives a verdict when the user may not read the history", async () => {
  const world = deployed([{}]);
  world.fault = failing("denied", "s3:GetObject");
  const { code, stdout } = await command(world, "explain node-0");
  expect([code, stdout]).toEqual([0, expect.stringMatching(/History .* could not be read: s3:GetObject/)]);
});

it("writes a file that reproduces the verdict and contains no address", async () => {
  const world = await watched([{ metrics: { silentForMs: 7 * HOUR }, clock: { offsetMs: 41.7 } }], {
    clock: { amazonTimeSyncMs: 20 },
  });
  // A restart alone proves nothing, so the verdict also depends on the open fault.
  world.nodes[0].agent.startedAgoMs = MINUTE;
  const file = join(scratch, "explained.json");
  writeFileSync(file, (await command(world, "explain node-0 --json")).stdout);

  const text = readFileSync(file, "utf8");
  const { instance, raw } = JSON.parse(text);
  expect(instance).toMatchObject({
    status: "failing",
    agent: { cause: "silent" },
    clock: { thresholdMs: 20 },
  });
  expect(replay(raw)).toEqual(instance);
  expect(text).not.toContain("@example.com");
});
