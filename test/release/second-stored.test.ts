import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { cli, deployed } from "../support/cli.js";
import { Timeline } from "../support/timeline.js";
import { passes, start, startPass } from "../support/watch.js";

// Commit 0db1013 wrote these fixtures against the simulator, on the morning below. Never regenerate them.
//
//   08:00  Run. The logs of node-3 are stalled.
//   08:50  Poll. The agents of web-1 and node-1 have stopped.
//   09:00  Run. The agent of node-1 is running again. That of web-1 was removed, but its metrics are still recent.
//   09:02  Poll. The fault of web-1 changes to "not-installed".
//   09:14  Poll. The fault of node-1 is closed. SSM has lost contact with node-2, whose fault is pending.

const MINUTE = 60_000;
const DAY = "incidents/2026-03-01";
const HISTORY = readFileSync("test/fixtures/history-v3-watch.json");
const RECORD = readdirSync(`test/fixtures/record-v1/${DAY}`).map((name) => [
  `${DAY}/${name}`,
  readFileSync(`test/fixtures/record-v1/${DAY}/${name}`),
]);
const at = (time) => `2026-03-01T${time}:00.000Z`;

function withFixtures(world) {
  for (const [key, bytes] of [["history.json", HISTORY], ...RECORD]) world.account.objects.set(key, bytes);
  return world;
}

/** The fleet and the bucket as that morning left them. */
function resumedAt(time) {
  const fleet = new Timeline(
    [
      {
        tags: { Name: "web-1", Team: "red", App: "shop" },
        agent: { state: "absent" },
        metrics: { names: ["disk_used_percent", "mem_used_percent"], silentForMs: 40 * MINUTE },
      },
      {},
      { ssm: "ConnectionLost", metrics: { silentForMs: 8 * MINUTE } },
      { agent: { logFile: "stalled" } },
    ],
    {
      gapMs: 2 * MINUTE,
      schedule: "1h",
      watch: { enabled: true },
      events: { enabled: true },
      slack: { secret: "slack" },
      groupByTags: ["App"],
      routes: [{ name: "red", tags: { Team: "red" }, to: "red@example.com", teams: { secret: "teams" } }],
    },
  );
  for (const kind of ["slack", "teams"]) fleet.account.addWebhook(kind, kind);
  fleet.now = Date.parse(at(time));
  return withFixtures(fleet);
}

const notificationsOf = ({ mails, account }) => [
  ...mails,
  ...account.busEvents,
  ...account.webhooks.flatMap(({ messages }) => messages),
];
const newLinesOf = ({ account }) =>
  [...account.objects]
    .filter(([key]) => key.startsWith("incidents/") && !RECORD.some(([stored]) => stored === key))
    .flatMap(([, bytes]) => String(bytes).trimEnd().split("\n"))
    .map((line) => JSON.parse(line));

describe("the stored history", () => {
  it("is read whole, and a run that continues from it repeats no notification and no record line", async () => {
    const fleet = resumedAt("09:18");
    await fleet.next();
    expect(fleet.result).toMatchObject({ complete: true, summary: { failing: 2, unknown: 1 } });
    expect(notificationsOf(fleet)).toEqual([]);
    expect([...fleet.account.objects.keys()].filter((key) => key.startsWith("set-aside/"))).toEqual([]);
    expect(newLinesOf(fleet)).toMatchObject([{ type: "run" }]);

    // A later format may store all this differently. The tests below then show that nothing was lost.
    if (fleet.history.version !== 3) return;
    const renewed = ["lastRun", "listedAt", "seenAt", "reason"];
    const stored = JSON.parse(HISTORY, (key, value) => (renewed.includes(key) ? undefined : value));
    const byNode = (one, other) => one.finding.instanceId.localeCompare(other.finding.instanceId);
    const sorted = (history) => ({ ...history, findings: history.findings.toSorted(byNode) });
    expect(sorted(fleet.history)).toMatchObject(sorted(stored));
  });

  it("lets the watch poll before the next run, and repeat no notification", async () => {
    const fleet = resumedAt("09:18");
    expect(await fleet.during(() => startPass(fleet))).toMatchObject({ watched: 4, read: 4 });
    expect([notificationsOf(fleet), newLinesOf(fleet)]).toEqual([[], []]);
  });

  it("has its pending fault confirmed, with the time at which it was first seen", async () => {
    const fleet = resumedAt("09:40");
    await passes(fleet, 1);
    expect(fleet.details).toMatchObject([
      { change: "opened", cause: "offline", since: at("09:14"), nodes: [{ name: "node-2" }] },
    ]);
  });

  it("has an open fault closed under the event id and the start that it was reported with", async () => {
    const fleet = resumedAt("10:00");
    fleet.nodes[2].ssm = "Online";
    start(fleet.nodes[2]);
    fleet.nodes[3].agent.logFile = "shipping";
    await fleet.next();
    fleet.now = Date.parse(at("11:00"));
    await fleet.next();
    expect(fleet.mails).toMatchObject([
      { to: ["ops@example.com"], subject: expect.stringContaining("1 resolved") },
    ]);
    expect(fleet.details).toMatchObject([
      { change: "closed", resolution: "fixed", id: "e0c4f17a2256f7a4385e4b359e9dd2ce" },
    ]);
    expect(newLinesOf(fleet).filter(({ type }) => type !== "run")).toMatchObject([
      { type: "ended", name: "node-3", startedAt: at("08:00"), endedAt: at("10:00") },
    ]);
  });
});

describe.concurrent("the stored record", () => {
  const history = (format) =>
    cli(withFixtures(deployed([])), `history --since ${at("08:00")} --until ${at("11:00")} ${format}`);

  it("is read whole by history --json, which keeps its fields", async () => {
    const { code, stdout } = await history("--json");
    expect([code, JSON.parse(stdout)]).toMatchObject([
      0,
      {
        since: at("08:00"),
        until: at("11:00"),
        runs: 2,
        incompleteRuns: 0,
        gaps: [{ from: at("09:00"), to: at("11:00") }],
        damaged: [],
        incidents: [
          { name: "node-3", cause: "silent-logs-stalled", startedBy: "first-sighting", endedAt: null },
          {
            account: "123456789012",
            region: "eu-west-1",
            instanceId: "i-03c6ef372fe94f82a",
            name: "node-1",
            check: "agent",
            cause: "stopped",
            title: expect.any(String),
            causes: ["stopped"],
            reason: "The agent is configured, but not running.",
            startedAt: at("08:46"),
            startedBy: "last-sample",
            endedAt: at("09:00"),
            resolution: "fixed",
            durationMinutes: 14,
          },
          { name: "web-1", group: "App=shop", causes: ["stopped", "not-installed"], resolution: null },
        ],
      },
    ]);
  });

  it("is printed by history --csv, which keeps its columns", async () => {
    const [header, ...rows] = (await history("--csv")).stdout.trimEnd().split("\n");
    expect(header).toMatch(
      /^account,region,instanceId,name,group,check,cause,causes,startedAt,startedBy,endedAt,resolution,durationMinutes,reason/,
    );
    expect(rows).toHaveLength(3);
  });
});
