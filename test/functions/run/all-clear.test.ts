import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { DAY, MINUTE } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { Company } from "../../support/organization.js";
import { Timeline } from "../../support/timeline.js";
import { failing, World } from "../../support/world.js";

const STOPPED = { agent: { state: "stopped" } };
const TAGS = { Env: "prod", Team: "red" };
const REGIONS = ["eu-west-1", "us-west-2"];
const OU = "ou-ab12-prod0000";
const ROUTE = { name: "R&D équipe", tags: { Team: "red" }, to: "red@example.com" };
const mailTo = (mails, name) => mails.find(({ to }) => to[0].startsWith(name));
const verdictOf = ({ subject }) => /\] (.*?)( \(.*\))? - /.exec(subject)[1];

// Each blind spot stops a run from seeing that the member's second node loses data. An all-clear must then contain
// the text in `says`. If there is no `says`, there must be no all-clear.
const BLIND_SPOTS = {
  offline: { node: { ssm: "ConnectionLost" } },
  unmanaged: { node: { ssm: "absent" } },
  refusing: { node: { commands: "invalid" } },
  new: { node: { launchedAgoMs: MINUTE }, says: "too new to check" },
  muted: { node: STOPPED, tags: { "watchdog:mute": "true" }, says: "muted" },
  exempt: { node: { agent: { state: "absent" } }, tags: { "eks:cluster-name": "a" }, says: "skipped" },
  misspelt: { tags: { Env: "Prod" }, says: "narrowly missed" },
  mistyped: {
    tags: { Env: "stage" },
    settings: { includeTags: { Env: ["prod", "stgae"] } },
    says: "without a match",
  },
  unlisted: { fault: "ssm:DescribeInstanceInformation" },
  unsent: { fault: "ssm:SendCommand" },
  unread: { fault: "cloudwatch:GetMetricData", says: "delivery unverified" },
  probeless: { member: { regionsWithoutProbe: [REGIONS[1]] } },
  roleless: { member: { roles: {} } },
  closed: { member: { forbiddenRegions: [REGIONS[1]] }, says: "regions not covered" },
  shutOut: { member: { forbiddenRegions: REGIONS } },
  unasked: { isPartial: true },
};

function companyWith({ node, tags, settings, member, fault }, isHubOutside) {
  const hidden = {
    metrics: { silentForMs: DAY / 4 },
    region: REGIONS[1],
    ...node,
    tags: { ...TAGS, ...tags },
  };
  const company = new Company(
    [
      { ous: [OU], nodes: [{ tags: TAGS }] },
      { ous: [OU], nodes: [{ tags: TAGS }, hidden] },
    ],
    {
      regions: REGIONS,
      includeTags: { Env: "prod" },
      routes: [{ ...ROUTE, ous: [OU] }],
      organization: isHubOutside ? { ous: [OU] } : {},
      ...settings,
    },
  );
  Object.assign(company.members[1], member);
  const deny = failing("denied", fault);
  company.fault = (call) => (call.region === REGIONS[1] ? deny(call) : undefined);
  return company;
}

/** Combines the blind spots into one setup. If two set the same thing, the later one wins. */
function joined(blindSpots) {
  const merged = (part) => Object.assign({}, ...blindSpots.map((blindSpot) => blindSpot[part]));
  const [node, tags, settings, member] = ["node", "tags", "settings", "member"].map(merged);
  return { node, tags, settings, member, fault: blindSpots.findLast(({ fault }) => fault)?.fault };
}

async function holds(names, isHubOutside, isScheduled) {
  const blindSpots = names.map((name) => BLIND_SPOTS[name]);
  const company = companyWith(joined(blindSpots), isHubOutside);
  if (blindSpots.some(({ isPartial }) => isPartial))
    await company.run({ instanceIds: [company.members[0].nodes[0].id] });
  else await (isScheduled ? company.tick() : company.run());
  expect(company.mails).toHaveLength(2);
  for (const mail of company.mails.filter(({ subject }) => subject.includes("All clear"))) {
    const verdict = verdictOf(mail);
    expect(
      blindSpots.some(({ says }) => says && verdict.includes(says)),
      `${mail.to}: ${verdict}`,
    ).toBe(true);
    if (isHubOutside && mail.to[0].startsWith("ops")) expect(verdict).toContain("own account not checked");
  }
}

describe("a run that left something unchecked says All clear only if it also says what was unchecked", () => {
  it.runIf(LONG).each(Object.keys(BLIND_SPOTS))("with the blind spot %s", (name) =>
    holds([name], false, true),
  );

  it("with any combination of blind spots", { timeout: 300_000 }, () =>
    fc.assert(
      fc.asyncProperty(
        fc.subarray(Object.keys(BLIND_SPOTS), { minLength: 1, maxLength: 3 }),
        fc.boolean(),
        fc.boolean(),
        holds,
      ),
      { numRuns: LONG ? 30 : 3 },
    ),
  );
});

describe("in an organisation", () => {
  it.each([
    ["without its probe", { regionsWithoutProbe: ["eu-west-1"] }, "probe document"],
    [
      "that a policy blocks in every region",
      { forbiddenRegions: ["eu-west-1"] },
      "forbids every watched region",
    ],
  ])("an account %s makes the run incomplete, and FAILING still comes first", async (_, blindSpot, said) => {
    const company = new Company([{ nodes: [{}] }]);
    Object.assign(company.members[0], blindSpot);
    const [summary] = await company.tick();
    expect([verdictOf(summary), summary.text]).toEqual([
      expect.stringMatching(/^INCOMPLETE/),
      expect.stringContaining(said),
    ]);
    expect(company.published("InstancesFailing")).toEqual([]);
    company.nodes[0].agent.state = "stopped";
    expect(verdictOf((await company.tick())[0])).toMatch(/^FAILING: 1 of .*INCOMPLETE$/);
  });

  it("a hub outside the OUs is named, until it is excluded", async () => {
    const company = new Company([{ ous: [OU], nodes: [{}] }], { organization: { ous: [OU] } });
    const [summary] = await company.tick();
    expect(verdictOf(summary)).toBe("All clear: 1 node, own account not checked");
    expect(summary.text).toContain(`organization.ous leaves out ${company.account.id}`);
    company.settings.organization.excludeAccounts = [company.account.id];
    expect(verdictOf((await company.tick())[0])).toBe("All clear: 1 node");
  });
});

it("notifies a route, by mail and chat, of a node that nearly matches it", async () => {
  const nodes = [{ tags: TAGS }, { ...STOPPED, tags: { Team: "Red" } }];
  const world = new World(nodes, { routes: [{ ...ROUTE, slack: { secret: "chat" } }] });
  const { messages } = world.account.addWebhook("slack", "chat");
  const mails = await world.tick();
  expect(mailTo(mails, "red").subject).toContain(
    "All clear: 1 node, but 1 narrowly missed by a tag filter (summary) - R&D équipe, ",
  );
  for (const { text } of mails) expect(text).toContain("narrowly misses 1 node tagged `Team=Red`");
  expect(JSON.stringify(messages)).toContain("Team=Red");
  expect(world.result.filters).toMatchObject({
    nearlyIncluded: 0,
    warnings: [expect.stringContaining("R&D")],
  });
  const [, key] = /prefix=([\w%./-]+)\|/.exec(JSON.stringify(messages));
  expect(world.account.objects.has(decodeURIComponent(key))).toBe(true);
});

it.each([
  [{ checks: ["agent"] }, ["1 ops: All clear: 1 node, 1 muted (reminder)"]],
  [{ checks: ["agent"], tags: { Name: "*" } }, []],
])("reminds weekly of what the mute %j hides: %j", async (mute, reported) => {
  const fleet = await Timeline.of([STOPPED], { gapMs: 4 * DAY, mutes: [mute] });
  expect(await fleet.told(3)).toEqual(reported);
  expect(fleet.mails.at(-1).text.includes("of every node, with no end")).toBe(reported.length > 0);
});

it("names the mutes that have ended", async () => {
  const world = new World([{ tags: { "watchdog:mute": "2020-01-31" } }], {
    mutes: [{ until: "2020-01-31" }],
  });
  const [{ text }] = await world.tick();
  expect(text).toContain("- mutes[0] ended at `2020-02-01 00:00 UTC`");
  expect(text).toContain(`\`watchdog:mute\` has ended on 1 node, ${world.nodes[0].id}.`);
});
