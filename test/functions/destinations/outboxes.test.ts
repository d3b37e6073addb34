import { expect, it } from "vitest";
import { LONG } from "../../support/long.js";
import { Story } from "../../support/story.js";
import { failing } from "../../support/world.js";

const EVERYWHERE = {
  slack: { secret: "slack" },
  teams: { secret: "teams" },
  events: { enabled: true },
  routes: [{ name: "all", teams: { secret: "route" } }],
};

function everywhere() {
  const story = new Story([{}, {}], EVERYWHERE);
  const { account } = story;
  const boxes = {
    mail: account.mails,
    slack: account.addWebhook("slack", "slack").messages,
    teams: account.addWebhook("teams", "teams").messages,
    route: account.addWebhook("teams", "route").messages,
    events: account.busEvents,
  };
  const counts = () => Object.fromEntries(Object.entries(boxes).map(([name, box]) => [name, box.length]));
  return { story, account, boxes, counts };
}
const onHook = (index, fault) => (story) => {
  story.fault = ({ input }) => (input.path === story.account.webhooks[index].path ? fault : undefined);
};

it.each([
  ["slack", "HTTP 429", onHook(0, "throttle")],
  ["slack", "HTTP 404 no_service", ({ account }) => Object.assign(account.webhooks[0], { isRevoked: true })],
  ["teams", "HTTP 500", onHook(1, "server-error")],
  ["teams", "The secret teams could not be read", ({ account }) => account.secrets.delete("teams")],
  ["route", "of the route all: The Teams webhook in the secret route gave no answer", onHook(2, "hang")],
  [
    "events",
    "events:PutEvents",
    (story) => Object.assign(story, { fault: failing("denied", "events:PutEvents") }),
  ],
  ["mail", "paused", ({ account }) => Object.assign(account.mailing, { paused: true })],
])(
  "%s fails the run with %s, and only that destination is sent the message later",
  async (down, message, breakIt) => {
    const { story, account, boxes, counts } = everywhere();
    await story.tick();
    const before = counts();
    const after = { mail: 2, slack: 2, teams: 2, route: 2, events: 1 };
    breakIt(story);
    story.nodes[0].agent.state = "stopped";
    for (let run = 0; run < 2; run++) {
      await expect(story.tick()).rejects.toThrow(message);
      expect(counts()).toEqual({ ...after, [down]: before[down] });
    }
    story.fault = undefined;
    account.mailing.paused = false;
    account.webhooks[0].isRevoked = false;
    account.secrets.set("teams", account.webhooks[1].address);
    await story.runs(2);
    expect(counts()).toEqual(after);
    expect(JSON.stringify(boxes[down].at(-1))).toContain(story.nodes[0].id);
    expect(account.topicMessages).toHaveLength(down === "mail" ? 1 : 0);
  },
);

it("waits as long as Retry-After says", async () => {
  const { story, account, counts } = everywhere();
  const times = [];
  story.fault = ({ input }) =>
    input.path === account.webhooks[0].path && times.push(Date.now()) === 1 ? "throttle" : undefined;
  await story.tick();
  expect([times[1] - times[0], counts().slack]).toEqual([7000, 1]);
});

it.runIf(LONG)("sends the topic only what was not mailed, each time SES refuses", async () => {
  const story = await Story.of([{ agent: { state: "stopped" } }, {}, {}]);
  const { mailing, topicMessages } = story.account;
  for (const index of [1, 2]) {
    mailing.paused = true;
    story.nodes[index].agent.state = "stopped";
    for (let run = 0; run < 3; run++) await expect(story.tick()).rejects.toThrow("paused");
    mailing.paused = false;
    expect(await story.runs(2)).toBe("new -");
  }
  expect(topicMessages.map(({ subject }) => /\((.*)\)/.exec(subject)[1])).toEqual(["1 new", "1 new"]);
});

it("reports through the topic without a sender, and never calls SES", async () => {
  const story = await Story.of([{}], { from: undefined });
  story.nodes[0].agent.state = "stopped";
  await story.runs(2);
  story.nodes[0].agent.state = "running";
  await story.runs(3);
  expect(story.account.topicMessages.map(({ subject }) => /FAILING|All clear/.exec(subject)[0])).toEqual([
    "All clear",
    "FAILING",
    "All clear",
  ]);
  expect(story.callsTo("ses:SendEmail")).toEqual([]);
});

it("tests every destination in a manual run, and leaves the history alone", async () => {
  const { story, account, counts } = everywhere();
  await story.run({ notify: false });
  await story.run({});
  expect(counts()).toEqual({ mail: 1, slack: 1, teams: 1, route: 1, events: 1 });
  expect(account.busEvents[0].type).toBe("Test");
  expect(account.objects.has("history.json")).toBe(false);
});

it("includes new findings in a digest's open count, and names a fixed group once", async () => {
  const { story, boxes } = everywhere();
  for (const node of story.nodes) node.tags["aws:autoscaling:groupName"] = "web";
  await story.tick();
  await story.runs(2, (run) => Object.assign(story.nodes[run].agent, { state: "stopped" }));
  for (const { agent } of story.nodes) agent.state = "running";
  await story.runs(2);
  for (const box of [boxes.slack, boxes.teams])
    expect(JSON.stringify(box)).toMatch(
      /stopped: 1 new.*stopped: 2 open, 1 of them new.*Resolved: 2 nodes of web/,
    );
});
