import { expect, it } from "vitest";
import { MINUTE } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { Story } from "../../support/story.js";
import { failing } from "../../support/world.js";

const STOPPED = { agent: { state: "stopped" } };
const of = (Team, node = {}, tags = {}) => ({ ...node, tags: { Team, ...tags } });
const route = (name) => ({ name, tags: { Team: name }, to: `${name}@example.com` });
const ROUTES = { routes: [route("red"), route("blue")] };
const REGIONS = { regions: ["eu-west-1", "us-east-1"] };

/** The next runs' mails, by the name of their recipient. */
async function mailsByRecipient(story, runs = 1) {
  const mails = [];
  for (let run = 0; run < runs; run++) mails.push(...(await story.tick()));
  const byName = Object.fromEntries(mails.map((mail) => [mail.to[0].split("@")[0], mail]));
  expect(Object.keys(byName)).toHaveLength(mails.length);
  return byName;
}
const names = (mails) => Object.keys(mails).sort();

it("gives a route its own counts, reminder and all-clear", async () => {
  const story = await Story.of([of("red"), of("red"), of("blue"), {}], { ...ROUTES, reminderHours: 4 });
  const [red, , blue] = story.nodes;
  red.agent.state = "stopped";
  let mails = await mailsByRecipient(story, 2);
  expect(names(mails)).toEqual(["ops", "red"]);
  expect(mails.red.subject).toContain("1 of 2 nodes");
  expect(mails.ops.subject).toContain("1 of 4 nodes");

  blue.agent.state = "stopped";
  mails = await mailsByRecipient(story, 2);
  expect(names(mails)).toEqual(["blue", "ops"]);
  expect(mails.blue.text).not.toContain(red.id);
  mails = await mailsByRecipient(story);
  expect(names(mails)).toEqual(["red"]);
  expect(mails.red.subject).toMatch(/reminder/i);

  red.agent.state = "running";
  mails = await mailsByRecipient(story, 2);
  expect(mails.red.subject).toContain("All clear");
  expect(mails.ops.subject).toContain("FAILING");
  expect(story.account.objects.get("reports/routes/red/latest.csv").toString()).not.toContain(blue.id);
});

it.runIf(LONG)("notifies each route only of its own part of a group", async () => {
  const web = { "aws:autoscaling:groupName": "web" };
  const story = await Story.of(
    ["red", "red", "blue", "blue", "blue"].map((team) => of(team, {}, web)),
    ROUTES,
  );
  story.nodes[0].agent.state = "stopped";
  expect(names(await mailsByRecipient(story))).toEqual(["ops", "red"]);
  story.nodes[2].agent.state = "stopped";
  let mails = await mailsByRecipient(story);
  expect(names(mails)).toEqual(["blue", "ops"]);
  expect(mails.blue.text).toContain("1 of 3 nodes");
  story.nodes[0].agent.state = "running";
  mails = await mailsByRecipient(story, 3);
  expect(names(mails)).toEqual(["red"]);
  expect(mails.red.subject).toContain("All clear");
});

it("follows a node to another route, and reports it as fixed only there", async () => {
  const story = await Story.of([of("red", STOPPED), of("red"), of("blue")], ROUTES);
  story.nodes[0].tags.Team = "blue";
  const mails = await mailsByRecipient(story, 2);
  expect(names(mails)).toEqual(["blue"]);
  expect(mails.blue.subject).toContain("1 new");
  story.nodes[0].agent.state = "running";
  expect(names(await mailsByRecipient(story, 3))).toEqual(["blue", "ops"]);
});

it("names a route with no node in the summary, and never uses a tag as an address", async () => {
  const mails = await mailsByRecipient(new Story([of("red"), of("green@example.com", STOPPED)], ROUTES));
  expect(names(mails)).toEqual(["blue", "ops", "red"]);
  expect(mails.ops.text).toContain("routes[`blue`].tags `Team=blue` matches no watched node.");
});

it.runIf(LONG).each([
  ["ec2:DescribeInstances", {}],
  ["ssm:DescribeInstanceInformation", {}],
  ["ssm:SendCommand", {}],
  ["ssm:ListTagsForResource", { hybrid: true }],
])("notifies only the route whose nodes %s hid, and reports nothing twice", async (operation, kind) => {
  const far = { ...kind, region: "us-east-1" };
  const story = await Story.of([of("red"), of("blue", far), of("blue", { ...far, ...STOPPED })], {
    ...ROUTES,
    ...REGIONS,
  });
  story.fault = (call) =>
    call.region === "us-east-1" && call.operation === operation ? "denied" : undefined;
  const during = await mailsByRecipient(story, 3);
  expect(names(during)).toEqual(["blue", "ops"]);
  expect(during.blue.text).toContain(operation);
  expect(during.blue.subject).not.toMatch(/All clear|No nodes/);
  story.fault = undefined;
  const after = await mailsByRecipient(story, 3);
  expect(names(after)).toEqual(["blue", "ops"]);
  expect(after.blue.subject).toMatch(/FAILING.*\(1 resolved\)/);
});

it("links to the report of a route with a space in its name", async () => {
  const story = new Story([STOPPED], { routes: [{ name: "Data team", slack: { secret: "chat" } }] });
  const { messages } = story.account.addWebhook("slack", "chat");
  await story.tick();
  const [, key] = /prefix=([^\s|]+)\|/.exec(JSON.stringify(messages));
  expect(story.account.objects.has(key)).toBe(true);
});

function hundredRoutes(secretOf, settings) {
  const teams = Array.from({ length: 100 }, (_, index) => `t${index}`);
  const routes = teams.map((team) => ({ ...route(team), slack: { secret: secretOf(team) } }));
  const story = new Story(
    teams.map((team) => of(team, STOPPED)),
    { routes, ...settings },
    { latencyMs: () => 150 },
  );
  for (const secret of new Set(teams.map(secretOf))) story.account.addWebhook("slack", secret);
  return story;
}
const posted = (story) => story.account.webhooks.flatMap(({ messages }) => messages);

it.runIf(LONG).each([
  ["a webhook each and a low call rate", (team) => team, { maxCallsPerSecond: 5 }],
  ["one webhook between them", () => "shared", {}],
])("notifies 100 routes with %s in one run", { timeout: 120_000 }, async (_, secretOf, settings) => {
  const story = hundredRoutes(secretOf, settings);
  expect(await story.tick()).toHaveLength(101);
  expect(posted(story).filter((message) => JSON.stringify(message).includes("latest.html"))).toHaveLength(
    100,
  );
  expect(story.elapsedMs).toBeLessThan(5 * MINUTE);
});

it.runIf(LONG)("notifies 100 routes while the bucket hangs", { timeout: 120_000 }, async () => {
  const story = hundredRoutes((team) => team);
  story.fault = failing("hang", "s3:PutObject");
  await expect(story.tick()).rejects.toThrow("s3:PutObject");
  expect([story.mails.length, posted(story).length]).toEqual([101, 100]);
});
