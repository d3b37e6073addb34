import { expect, it } from "vitest";
import { monthlyCost } from "../../../cli/cost.js";
import { composeMail } from "../../../functions/destinations/mail.js";
import { slackMessage } from "../../../functions/destinations/slack.js";
import { filesOf } from "../../../functions/report/files.js";
import { tallyAccounts } from "../../../functions/run/check.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { brokenAgent, nodeResult, resultOf } from "../../support/builders.js";
import { healthy, World } from "../../support/world.js";

const idOf = (index) => String(200000000000 + index);
const stoppedIn = (index, serial) => ({
  ...nodeResult(serial, brokenAgent()),
  account: idOf(index),
});

function reportOf(names, nodes, errors = [], notCovered = []) {
  const accounts = names.map((name, index) => ({ id: idOf(index), name }));
  const organization = { accounts: tallyAccounts(accounts, nodes, errors), notCovered };
  const complete = errors.every(({ affects }) => affects !== "checks");
  return { result: { ...resultOf(nodes), complete, errors, organization } };
}
const wholeOf = (report, wanted) =>
  filesOf(report)
    .find(({ format }) => format === wanted)
    .body.toString();
const teams = (amount) => Array.from({ length: amount }, (_, index) => `team-${index}`);

it("names the account of every row and command, worst first", () => {
  const report = reportOf(["shop", "data", "idle"], [stoppedIn(0, 1), stoppedIn(1, 2), stoppedIn(1, 3)]);
  const { subject, text } = composeMail(report);
  expect(subject).toMatch(/FAILING: 3 of 3 nodes - organisation, 3 accounts$/);
  expect(text).toMatch(/\| Cause .*\| Account .*`data` 200000000001 +\| +2 .*`shop`.*`idle`/s);
  expect(text).toContain("For 2 nodes in `data` 200000000001:");
  expect(text).toContain("For 1 node in `shop` 200000000000:");
  expect(wholeOf(report, "csv")).toMatch(/account,accountName,region.*\n200000000000,shop,/s);
  expect(JSON.stringify(slackMessage(report))).toContain("2 in data (200000000001), 1 in shop");
});

it("says once what 200 accounts were denied, and hides no failing account behind them", () => {
  const errors = teams(200).flatMap((_, index) =>
    ["eu-west-1", "us-east-1"].map((region) => ({
      account: idOf(index),
      region,
      operation: "ssm:SendCommand",
      affects: "checks",
      message: `ssm:SendCommand in ${region} was denied (AccessDenied: arn:aws:ssm:${region}:${idOf(index)}:x)`,
    })),
  );
  const report = reportOf(teams(201), [stoppedIn(200, 1)], errors);
  const { text } = composeMail(report);
  const whole = wholeOf(report, "md");
  for (const body of [text, whole, JSON.stringify(slackMessage(report))])
    expect(body.match(/in 2 regions was denied/g)).toHaveLength(1);
  expect(text).toMatch(/× 200 accounts .*\n\| `team-200`/);
  expect(text).toContain("(eu-west-1, us-east-1) and 197 more accounts");
  expect(whole).toContain("  - `team-199` 200000000199 (eu-west-1, us-east-1)");
  expect(whole.match(/^\| ×/gm)).toHaveLength(200);
});

it("lists the regions that are not covered by what they share", () => {
  const uncovered = teams(30).flatMap((_, index) =>
    ["af-south-1", "ap-east-1"].map((region) => ({ account: idOf(index), region, because: "not-enabled" })),
  );
  uncovered.push({ account: idOf(4), region: "us-west-1", because: "forbidden" });
  const { text } = composeMail(reportOf(teams(30), [stoppedIn(0, 1)], [], uncovered));
  expect(text).toContain("- af-south-1, ap-east-1: not enabled in every account\n");
  expect(text).toContain("- us-west-1: forbidden by a service control policy in `team-4`");
  expect(text).toContain("29 more accounts, with no finding.");
});

it("shows an account's name as plain text", () => {
  const report = reportOf(["=a\\| [x](https://e.example) `<b>\n# y"], [stoppedIn(0, 1)]);
  const { html, subject } = composeMail(report);
  expect(html).not.toMatch(/href="https:\/\/e\.example|<b>/);
  expect(subject).not.toContain("example");
  expect(wholeOf(report, "csv")).toContain("'=a");
});

it("counts a muted node as muted in a notification mail", async () => {
  const muted = { agent: { state: "stopped" }, tags: { "watchdog:mute": "agent" } };
  const world = new World([...healthy(1, muted), ...healthy(2)]);
  await world.tick();
  world.nodes.at(-1).agent.state = "stopped";
  const [{ text }] = await world.tick();
  expect(text).toContain("**1** failing, **1** healthy, **1** muted\n");
});

it("prices an organisation's workers and files, and metrics only for nodes with problems", () => {
  const settings = parseSettings({ organization: { id: "o-a1b2c3d4e5", ous: ["r-ab12"] } });
  const { items } = monthlyCost(settings, { online: 100_000, hybrid: 0, accounts: 200 }, Date.now());
  expect(items.metrics).toBeCloseTo(5007 * 0.3);
  expect(items["Step Functions"]).toBeCloseTo(730 * 125 * 0.000025, 1);
  expect(items.S3).toBeCloseTo(0.73, 1);
});
