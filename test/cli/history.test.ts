import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parsePeriod } from "../../cli/period.js";
import { Reading } from "../../functions/record/reading.js";
import { nextRunAfter } from "../../functions/settings/schedule.js";
import { DAY, HOUR, MINUTE } from "../../functions/time.js";
import { deploy } from "../support/cli.js";
import { command } from "../support/command.js";
import { Timeline } from "../support/timeline.js";
import { failing } from "../support/world.js";

const STOPPED = { agent: { state: "stopped" } };
const BEGIN = Date.parse("2026-03-01T08:00:00Z");
const at = (hours, minutes = 0) => new Date(BEGIN + hours * HOUR + minutes * MINUTE).toISOString();

/** Its runs are dated in the past, because the command line uses the real clock. */
function fleetOf(nodes, settings) {
  return Timeline.of(nodes, settings, (fleet) => {
    fleet.now = BEGIN;
    deploy(fleet);
  });
}
const keysOf = ({ account }) =>
  [...account.objects.keys()].filter((key) => key.startsWith("incidents/")).sort();
const linesOf = (fleet) =>
  keysOf(fleet).flatMap((key) =>
    String(fleet.account.objects.get(key))
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
const run = (fleet, flags, until = fleet.now - MINUTE) =>
  command(
    fleet,
    `history --until ${new Date(until).toISOString()} ${flags.includes("--since") ? "" : `--since ${at(0)} `}${flags}`.trim(),
  );
const read = async (fleet, flags = "", until = undefined) =>
  JSON.parse((await run(fleet, `--json ${flags}`.trim(), until)).stdout);

/** An agent that stops 40 minutes before the second run, is then removed, and is running again at the fourth. */
async function outage(settings, before = () => {}) {
  const fleet = await fleetOf([{ tags: { Name: "=cmd|'/c calc'!A1" } }, {}], settings);
  const [node] = fleet.nodes;
  await fleet.told(4, (index) => {
    before(fleet, index);
    node.agent.state = ["stopped", "absent"][index] ?? "running";
    node.metrics.silentForMs = index < 2 ? (40 + 60 * index) * MINUTE : 0;
  });
  return fleet;
}
const OUTAGE = {
  account: "123456789012",
  region: "eu-west-1",
  check: "agent",
  cause: "stopped",
  causes: ["stopped", "not-installed"],
  startedAt: at(0, 20),
  startedBy: "last-sample",
  endedAt: at(3),
  resolution: "fixed",
  durationMinutes: 160,
};

it("records every run, and an outage from its last good sample until the check first passes", async () => {
  const fleet = await outage();
  const lines = linesOf(fleet);
  expect(lines.map(({ type }) => type).join(" ")).toBe("run opened run changed run run ended run");
  expect(await read(fleet)).toMatchObject({ incidents: [OUTAGE], runs: 5, gaps: [], damaged: [] });
  expect((await read(fleet, `-i ${fleet.nodes[1].id}`)).incidents).toEqual([]);
  expect((await run(fleet, "")).stdout).toMatch(
    /Agent stopped, then not-installed.*3 hours, from 2026-03-01 08:20 UTC \(last good sample\).*None was missed/s,
  );
  expect((await run(fleet, "--csv")).stdout.split("\n")[1]).toContain(",'=cmd|");

  const table = /EXTERNAL TABLE.*?PARTITIONED/s
    .exec(readFileSync("docs/evidence.md", "utf8"))[0]
    .replaceAll("`", "");
  const unlisted = [...new Set(lines.flatMap(Object.keys))].filter(
    (key) => !new RegExp(`\\b${key} (string|int|boolean)`).test(table),
  );
  expect(unlisted).toEqual(["version", "open"]);
});

it.each([
  ["its files", (key) => key?.startsWith("incidents/")],
  ["the history", (key) => key === "history.json"],
])("loses and duplicates nothing while %s cannot be written", async (_, isHit) => {
  const fleet = await outage({}, (one, index) => {
    one.fault = ({ operation, input }) =>
      index === 0 && operation === "s3:PutObject" && isHit(input.Key) ? "denied" : undefined;
  });
  expect(await read(fleet)).toMatchObject({ incidents: [OUTAGE], runs: 5, gaps: [] });
  expect(fleet.history.record.owed).toEqual([]);
});

it("says when a start time is only the first observation, and records no unconfirmed fault", async () => {
  const fleet = await fleetOf([{}, {}]);
  fleet.nodes[0].clock.source = "lost";
  await fleet.told(3, (index) => Object.assign(fleet.nodes[1], { ssm: index ? "Online" : "ConnectionLost" }));
  expect((await read(fleet)).incidents).toMatchObject([
    { check: "clock", startedAt: at(1), startedBy: "first-sighting", endedAt: null },
  ]);
});

it("names the periods without a run, and counts a run that had no history", async () => {
  const fleet = await fleetOf([{}]);
  fleet.now += 3 * HOUR;
  fleet.fault = failing("denied", "s3:GetObject");
  await fleet.next();
  fleet.fault = undefined;
  expect((await read(fleet, `--since ${at(-5)}`, BEGIN + 9 * HOUR)).gaps).toEqual([
    { from: at(-5), to: at(0) },
    { from: at(0), to: at(4) },
    { from: at(4), to: at(9) },
  ]);
});

it("counts only the incomplete runs as incomplete", async () => {
  const fleet = await fleetOf([{}]);
  await fleet.next();
  fleet.fault = failing("denied", "ssm:SendCommand");
  await fleet.next();
  fleet.fault = undefined;
  expect(await read(fleet)).toMatchObject({ runs: 3, incompleteRuns: 1 });
});

it("reads only the period's days, and still shows what was open through them", async () => {
  const fleet = await fleetOf([STOPPED], { gapMs: DAY });
  await fleet.told(5);
  fleet.simulator.calls.length = 0;
  const { incidents } = await read(fleet, "--since 2026-03-03", Date.parse("2026-03-04T23:00Z"));
  expect(incidents).toMatchObject([{ startedAt: at(-2), endedAt: null }]);
  expect(fleet.callsTo("s3:GetObject").map(({ input }) => input.Key.split("/")[1])).toEqual([
    "2026-03-03",
    "2026-03-04",
  ]);
});

it("shows one outage, not two, when it continues after a mute", async () => {
  const fleet = await fleetOf([{}]);
  const [node] = fleet.nodes;
  await fleet.told(5, (index) => {
    node.agent.state = index < 3 ? "stopped" : "running";
    node.metrics.silentForMs = index < 3 ? (40 + 60 * index) * MINUTE : 0;
    node.tags = index === 1 ? { "watchdog:mute": "true" } : {};
  });
  const whole = { startedAt: at(0, 20), causes: ["stopped"] };
  expect((await read(fleet)).incidents).toMatchObject([{ ...whole, endedAt: at(4), resolution: "fixed" }]);
});

it("keeps two outages separate when they have the same last sample", () => {
  const reading = new Reading({ from: at(0), to: at(9) });
  const fault = { ...OUTAGE, instanceId: "i-0123456789abcdef0" };
  for (const hour of [1, 5]) {
    reading.add({ ...fault, type: "opened", at: at(hour) });
    reading.add({ ...fault, type: "ended", at: at(hour + 2), endedAt: at(hour + 1) });
  }
  expect(reading.incidents()).toMatchObject([
    { startedAt: at(0, 20), endedAt: at(2) },
    { startedAt: at(5), startedBy: "first-sighting", endedAt: at(6) },
  ]);
});

it("shows what is open before the day's first run, and says when there is no record at all", async () => {
  const fleet = await fleetOf([STOPPED], { gapMs: DAY });
  expect(await read(fleet, "--since 2026-03-02", BEGIN + 20 * HOUR)).toMatchObject({
    incidents: [{ cause: "stopped", endedAt: null }],
    runs: 0,
    gaps: [],
  });
  expect((await run(fleet, "--since 2026-02-01", BEGIN - DAY)).stdout).toContain(
    "not show that all was well",
  );
});

it("names a damaged line, and reads the rest", async () => {
  const fleet = await outage();
  const [, key] = keysOf(fleet);
  fleet.account.objects.set(
    key,
    Buffer.from(String(fleet.account.objects.get(key)).replace('"opened"', '"ope')),
  );
  const { stdout, stderr, code } = await run(fleet, "--json");
  expect([code, stderr]).toEqual([0, expect.stringContaining(`${key}, line 1`)]);
  expect(JSON.parse(stdout)).toMatchObject({
    incidents: [{ startedAt: OUTAGE.startedAt, endedAt: OUTAGE.endedAt }],
    runs: 5,
  });
});

it("keeps no record with a retention of 0", async () => {
  const fleet = await fleetOf([STOPPED], { incidents: { retentionDays: 0 } });
  expect([keysOf(fleet), fleet.history.record]).toEqual([[], undefined]);
});

describe("times", () => {
  it.each([
    [{ since: "2h" }, at(-2), at(0)],
    [{ since: "9999y" }, "1970-01-01T00:00:00.000Z", at(0)],
    [{ since: "2026-02-27", until: "28 Feb 2026" }, at(-56), at(-8)],
    [{ until: "1 day ago" }, at(-31 * 24), at(-24)],
  ])("%j", (options, from, to) => expect(parsePeriod(options, BEGIN)).toEqual({ from, to }));

  it.each([{ since: "01/02/2026" }, { since: "yesterdy" }, { since: "1d", until: "2d" }])(
    "%j is refused",
    (options) => expect(() => parsePeriod(options, BEGIN)).toThrow("--since"),
  );

  it("of a weekday schedule do not count the weekend as missed runs", () => {
    expect(nextRunAfter("cron(0 8 ? * MON-FRI *)", "2026-02-27T08:00:20.000Z")).toBe(
      "2026-03-02T08:00:00.000Z",
    );
  });
});
