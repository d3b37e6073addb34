import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parseHistory } from "../../../functions/alerts/formats/parse.js";
import { HOUR } from "../../../functions/time.js";
import { ACCOUNT } from "../../../simulator/node.js";
import { decide, runAt } from "../../support/alerts.js";
import { idOf } from "../../support/builders.js";
import { START, World } from "../../support/world.js";

// The fixtures are what released code wrote. Never regenerate one.

const stored = (format) => readFileSync(`test/fixtures/history-v${format}.json`, "utf8");
const stateOf = ({ end, confirmedAs, waitingSince, passingSince }) =>
  end?.as.replace("lapsed", "moot") ??
  (!confirmedAs ? "suspected" : waitingSince ? "waiting" : passingSince ? "recovering" : "open");
const idsOf = (records) => records.map(({ finding }) => finding.instanceId);

it("migrates format 1 whole", () => {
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

it("goes on from format 1: what was owed is sent, and what was mailed is not", () => {
  const { history } = parseHistory(stored(1), ACCOUNT);
  const { news } = decide(history, runAt(6, ["stopped", "drift", "ok", "muted"], { settings: "later" }));
  // Its fingerprint cannot be compared, and the same deploy may have changed the recipients.
  expect(news).toMatchObject({ isSummary: true, ongoing: [{ since: "2027-03-01T09:00:00.000Z" }] });
  expect([news.ongoing, news.fresh, news.resolved].map(idsOf)).toEqual([[idOf(0)], [idOf(1)], ["", idOf(2)]]);
  expect([news.repairs.length, news.notices.map(({ text }) => text)]).toEqual([
    1,
    ["The alert history is not valid JSON."],
  ]);
});

it("announces no finding of format 1 again when its node turns out to be in a group", () => {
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
    expect(step.news?.fresh ?? []).toEqual([]);
    history = step.history;
  }
  expect(history.findings).toMatchObject([{ confirmedAs: "stopped", finding: { instanceId: idOf(2) } }]);
});

it("opens format 2 whole", () => {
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

it("goes on from format 2: each destination gets what it was owed, and nothing that it had", async () => {
  const stopped = { agent: { state: "stopped" } };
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

  // A release with a further setting sends summaries, so only the counts are compared.
  expect(mail.subject).toMatch(/\b1 new, 1 resolved/);
  // Slack was down in the fixture's last run.
  expect(slack.messages).toMatchObject([{ text: expect.stringMatching(/\b2 new, \d resolved/) }]);
  expect(JSON.stringify(teams.messages)).not.toMatch(/\d new/);
  expect(account.busEvents.map(({ detail }) => [detail.change, detail.nodes[0].instanceId]).sort()).toEqual([
    ["closed", nodes[3].id],
    ["opened", nodes[7].id],
  ]);
});
