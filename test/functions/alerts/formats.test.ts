import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parseHistory } from "../../../functions/history/parse.js";
import { HOUR, MINUTE } from "../../../functions/time.js";
import { ACCOUNT } from "../../../simulator/node.js";
import { decide, runAt } from "../../support/alerts.js";
import { idOf } from "../../support/builders.js";
import { gist } from "../../support/timeline.js";
import { failing, START, World } from "../../support/world.js";

// The fixtures are what released code wrote. Never regenerate one.

const stored = (format) => readFileSync(`test/fixtures/history-v${format}.json`, "utf8");
const stateOf = ({ end, confirmedAs, waitingSince, passingSince }) =>
  end?.as.replace("lapsed", "moot") ??
  (!confirmedAs ? "suspected" : waitingSince ? "waiting" : passingSince ? "recovering" : "open");
const idsOf = (records) => records.map(({ finding }) => finding.instanceId);

const stopped = { agent: { state: "stopped" } };
const drifting = { clock: { offsetMs: 30 } };
const terminated = { state: "terminated" };
const inGroup = (name, node = {}) => ({ ...node, tags: { "aws:autoscaling:groupName": name, ...node.tags } });
const red = (node = {}) => ({ ...node, tags: { Team: "red" } });
const RED = { routes: [{ name: "red", tags: { Team: "red" }, to: ["red@example.com"] }] };

/** The fleet of a fixture, some time after its last run. */
function upgraded(fixture, nodes, settings = {}, afterMs = HOUR) {
  const world = new World(nodes, { events: { enabled: true }, ...settings });
  world.account.objects.set("history.json", Buffer.from(stored(fixture)));
  world.now = Date.parse(JSON.parse(stored(fixture)).lastRun.startedAt) + afterMs;
  return world;
}

/** The events of the next run, as "closed fixed 4,5", with the nodes' numbers. */
async function eventsOfRun(world) {
  await world.tick(`later-${world.now}`);
  const numberOf = ({ instanceId }) => world.nodes.findIndex(({ id }) => id === instanceId);
  return world.account.busEvents
    .splice(0)
    .map(
      ({ detail }) =>
        `${detail.change} ${detail.resolution ?? detail.cause} ${detail.nodes?.map(numberOf).sort()}`,
    )
    .sort();
}

it("migrates all of format 1", () => {
  const old = JSON.parse(stored(1));
  const { history } = parseHistory(stored(1), ACCOUNT);
  const records = [...history.findings, ...history.closed];
  expect(records.map(stateOf)).toEqual(["open", "suspected", "recovering", "fixed", "muted"]);
  for (const { finding, since } of old.findings)
    expect(records).toContainEqual(
      expect.objectContaining({ finding: { ...finding, account: ACCOUNT }, since }),
    );
  expect(history).toMatchObject({
    lastRun: old.lastRun,
    places: { [`${ACCOUNT}/eu-west-1`]: { backlog: [idOf(9)] } },
    destinations: { mail: { lastMessage: { at: old.lastMailAt } } },
  });
  expect(parseHistory(JSON.stringify(history), ACCOUNT)).toEqual({ history });
});

it("continues from format 1: sends the unsent notifications, and does not repeat the sent ones", () => {
  const { history } = parseHistory(stored(1), ACCOUNT);
  const { notification } = decide(
    history,
    runAt(6, ["stopped", "drift", "ok", "muted"], { settings: "later" }),
  );
  // Its fingerprint cannot be compared, and the same deploy may have changed the recipients.
  expect(notification).toMatchObject({ isSummary: true, ongoing: [{ since: "2027-03-01T09:00:00.000Z" }] });
  expect([notification.ongoing, notification.fresh, notification.resolved].map(idsOf)).toEqual([
    [idOf(0)],
    [idOf(1)],
    ["", idOf(2)],
  ]);
  expect([notification.repairs.length, notification.notices.map(({ text }) => text)]).toEqual([
    1,
    ["The alert history is not valid JSON."],
  ]);
});

it("does not report a format 1 finding again when its node turns out to be in a group", () => {
  const old = JSON.parse(stored(1));
  let { history } = parseHistory(
    JSON.stringify({ ...old, findings: old.findings.slice(0, 1), repairs: [], notices: [] }),
    ACCOUNT,
  );
  for (const [hour, states] of [
    ["stopped", "ok"],
    ["gone", "ok", "stopped"],
  ].entries()) {
    const run = runAt(6 + hour, states);
    for (const node of run.regions[0].instances)
      Object.assign(node, { group: "web", groupKind: "auto-scaling-group" });
    const step = decide(history, run);
    expect(step.notification?.fresh ?? []).toEqual([]);
    history = step.history;
  }
  expect(history.findings).toMatchObject([{ confirmedAs: "stopped", finding: { instanceId: idOf(2) } }]);
});

it("reads all of format 2", () => {
  const { history } = parseHistory(stored(2), ACCOUNT);
  const old = JSON.parse(stored(2));
  const records = [...history.findings, ...history.closed].map((fault) => ({
    ...fault,
    state: stateOf(fault),
  }));
  for (const { finding, since, state } of [...old.findings, ...old.closed])
    expect(records).toContainEqual(expect.objectContaining({ finding, since, state }));
  expect(parseHistory(JSON.stringify(history), ACCOUNT)).toEqual({ history });
  expect(new Set(records.map(({ state }) => state))).toEqual(
    new Set(["suspected", "open", "recovering", "waiting", "muted", "fixed", "moot", "gone"]),
  );
});

it("continues from format 2: each destination gets its unsent notifications, and no repeats", async () => {
  const web = { tags: { "aws:autoscaling:groupName": "web", Team: "red" } };
  const world = new World(
    [
      { ...stopped, ...web },
      web,
      { ...stopped, state: "stopped" },
      {},
      { ...stopped, tags: { "watchdog:mute": "true" } },
      {},
      { state: "terminated" },
      { clock: { offsetMs: 30 } },
      { clock: { source: "lost", service: "none" } },
      {},
      { agent: { state: "absent" } },
    ],
    {
      rules: [{ tags: { Tier: "app" }, minVersion: "9.0" }],
      slack: { secret: "slack" },
      events: { enabled: true },
      routes: [{ name: "red", tags: { Team: "red" }, teams: { secret: "teams" } }],
    },
  );
  const { account, nodes } = world;
  const [slack, teams] = ["slack", "teams"].map((service) => account.addWebhook(service, service));
  account.objects.set("history.json", Buffer.from(stored(2)));
  world.now = START + 3 * HOUR;
  const [mail] = await world.tick("later");

  // The upgrade alone does not cause a summary.
  expect(mail.subject).toMatch(/\b1 new, 1 resolved/);
  // Slack was down in the fixture's last run.
  expect(slack.messages).toMatchObject([{ text: expect.stringMatching(/\b2 new, \d resolved/) }]);
  expect(JSON.stringify(teams.messages)).not.toMatch(/\d new/);
  expect(account.busEvents.map(({ detail }) => [detail.change, detail.nodes[0].instanceId]).sort()).toEqual([
    ["closed", nodes[3].id],
    ["opened", nodes[7].id],
  ]);
});

it("reports as resolved a finding that format 1 could not mail, and that was already passing", async () => {
  const [{ text }] = await upgraded("1-unsent", [{}, stopped, {}, terminated, {}]).tick("later");
  expect(text).toMatch(/Agent stopped \| +1 \| +1 \|/);
  expect(text).toMatch(/## Gone.*node-3/s);
  expect(text.match(/node-\d(?=.*Fixed)/g)).toEqual(["node-0", "node-2"]);
});

describe("after an upgrade from format 2", () => {
  it("closes every alert that the old release opened, by its id, and opens none", async () => {
    const pages = JSON.parse(readFileSync("test/fixtures/events-v2-pages.json", "utf8"));
    const eks = { ...stopped, tags: { "eks:nodegroup-name": "ng", "eks:cluster-name": "c" } };
    const fleet = [
      inGroup("web", stopped),
      inGroup("web", red(stopped)),
      red(stopped),
      { ssm: "ConnectionLost" },
      eks,
    ];
    const world = upgraded("2-pages", fleet, RED);
    world.fault = failing("denied", "ssm:SendCommand");
    await world.tick("later").catch(() => {});
    expect(world.account.busEvents).toEqual([]);

    world.fault = undefined;
    for (const node of world.nodes)
      Object.assign(node, { ssm: "Online", agent: { ...node.agent, state: "running" } });
    await world.tick("mended");
    await world.tick("still mended");
    // A group, an EKS node group, a node, both checks of an unreachable node, and the region.
    expect(pages).toHaveLength(6);
    expect(world.account.busEvents.map(({ detail }) => `${detail.resolution} ${detail.id}`).sort()).toEqual(
      pages.map(({ id }) => `fixed ${id}`).sort(),
    );
  });

  it("reports how each fault ended to a destination that missed it, and reports a fixed node that breaks again", async () => {
    const world = upgraded("2-missed", [
      // Fixed while its group's incident stayed open.
      inGroup("web", stopped),
      inGroup("web", stopped),
      // Fixed, and then pending again.
      {},
      { ...stopped, tags: { "watchdog:mute": "true" } },
      // The first was fixed in the run that found the second gone.
      inGroup("db"),
      terminated,
      // Replaced by a node with the same fault.
      terminated,
      inGroup("api"),
      inGroup("api", drifting),
    ]);
    expect(await eventsOfRun(world)).toEqual(["changed stopped 0,1", "closed fixed 4,5", "closed muted 3"]);
    expect(await eventsOfRun(world)).toEqual(["closed fixed 2"]);
  });

  it("keeps a group's incident open until the replacement node is checked", async () => {
    const world = upgraded(
      "2-replaced",
      [terminated, inGroup("web"), inGroup("web", drifting)],
      {},
      5 * MINUTE,
    );
    expect([await eventsOfRun(world), await eventsOfRun(world)]).toEqual([[], []]);
    expect(world.history.findings).toMatchObject([{ confirmedAs: "drifting", isFromBirth: true }]);
  });

  it("sends only the events that the bus had refused", async () => {
    const world = upgraded("2-in-part", [{}, {}, stopped, stopped]);
    expect(await eventsOfRun(world)).toEqual(["closed fixed 1", "opened stopped 3"]);
  });

  it("notifies a route of a region's fault that began and ended while its mail was down", async () => {
    const mails = await upgraded("2-region", [red(), {}], RED).tick("later");
    expect(mails.map(gist)).toContain("red: All clear: 1 node (1 resolved)");
  });

  it("sends the unsent notifications of a history that came from format 1 and has had no message since", async () => {
    const world = upgraded("2-from-v1", [inGroup("web", stopped), inGroup("web"), {}, {}]);
    const [{ text }] = await world.tick("later");
    expect(text).toMatch(/Agent stopped \| +- \| +1 \|/);
    expect(text.match(/node-\d(?=.*Fixed)/g)).toEqual(["node-2", "node-3"]);
  });
});

it("reads all of format 3", () => {
  expect(parseHistory(stored(3), ACCOUNT)).toEqual({ history: JSON.parse(stored(3)) });
});
