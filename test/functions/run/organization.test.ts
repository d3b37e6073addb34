import { describe, expect, it } from "vitest";
import { HOUR, MINUTE, sleep } from "../../../functions/time.js";
import { LONG, sample } from "../../support/long.js";
import { Company } from "../../support/organization.js";
import { failing, healthy } from "../../support/world.js";

const STOPPED = { agent: { state: "stopped" } };
const PRODUCTION = "ou-ab12-prod0000";
const PAYMENTS = "ou-ab12-payments";
const TWO_REGIONS = { regions: ["eu-west-1", "us-west-2"] };
const MEMBERS = [
  { name: "shop", ous: [PRODUCTION], nodes: [STOPPED, {}, { region: "us-west-2" }] },
  { name: "payments", ous: [PRODUCTION, PAYMENTS], nodes: [STOPPED, {}] },
  { name: "sandbox", nodes: [{}] },
];

const brokenNodeOf = ({ nodes }) => nodes[0].id;
const times = (text, part) => text.split(part).length - 1;
const mailsTo = (mails, address) => mails.filter(({ to }) => to.includes(address));
const sizesIn = ({ places }) =>
  Object.entries(places)
    .map(([key, { watched }]) => `${key} ${watched}`)
    .sort();
const scheduled = (id) => ({ source: "aws.events", id });

/** An organisation whose first summary has been sent. */
async function settled(settings = {}, members = MEMBERS) {
  const company = new Company(members, { ...TWO_REGIONS, ...settings });
  await company.tick();
  return company;
}

describe("a run", () => {
  it("sends one report for every account, and then nothing while nothing changes", async () => {
    const company = new Company(MEMBERS, TWO_REGIONS);
    const [shop, payments] = company.members;
    const mails = await company.tick();
    expect(company.result).toMatchObject({ complete: true, summary: { total: 7, failing: 2, unknown: 0 } });
    expect(mails).toHaveLength(1);
    expect(company.callsTo("sts:AssumeRole")).toHaveLength(3);
    for (const member of [shop, payments])
      for (const part of [member.id, brokenNodeOf(member)]) expect(mails[0].text).toContain(part);
    expect((await company.inspect()).organization.accounts.map(({ name }) => name).sort()).toEqual([
      "management",
      "payments",
      "sandbox",
      "shop",
    ]);
    expect([await company.tick(), await company.tick()]).toEqual([[], []]);
  });

  it("sends members nothing but the probe, and writes only in the hub's home region", async () => {
    const company = await settled({}, [...MEMBERS, { nodes: [{ ...STOPPED, region: "us-west-2" }] }]);
    const documents = company.callsTo("ssm:SendCommand").map(({ input }) => input.DocumentName);
    expect(documents.filter((name) => !name.startsWith("AgentWatchdogProbe-"))).toEqual([]);
    const writes = company.simulator.calls.filter(({ operation }) => /:(Put|SendEmail)/.test(operation));
    expect(new Set(writes.map(({ account, region }) => `${account} ${region}`))).toEqual(
      new Set([`${company.account.id} eu-west-1`]),
    );
    const measured = company.account.metrics.flatMap(({ dimensions }) => dimensions.InstanceId ?? []);
    expect(measured.sort()).toEqual(company.openNodes);
    expect(measured).toHaveLength(3);
    expect(company.published("Heartbeat")).toHaveLength(1);
  });

  it.runIf(LONG)("repairs in a member once organization.readOnly is false", async () => {
    const roles = { AgentWatchdogMember: "manage-agent" };
    const company = await settled(
      { organization: { readOnly: false }, repair: { enabled: true } },
      MEMBERS.map((member) => ({ ...member, roles })),
    );
    await company.tick();
    expect(company.members.map(({ nodes }) => nodes[0].agent.state)).toEqual([
      "running",
      "running",
      "running",
    ]);
    expect(company.result).toMatchObject({ complete: true, summary: { failing: 0 } });
  });

  it("on demand leaves its result in the bucket, and the history and the heartbeat alone", async () => {
    const company = new Company(MEMBERS);
    const wanted = brokenNodeOf(company.members[1]);
    const { complete, result } = await company.run({ instanceIds: [wanted] });
    const { instances } = JSON.parse(company.account.objects.get(result.key).toString());
    expect([complete, instances]).toMatchObject([
      true,
      [{ instanceId: wanted, account: company.members[1].id }],
    ]);
    expect(company.mails).toHaveLength(1);
    expect([company.account.objects.has("history.json"), company.published("Heartbeat")]).toEqual([
      false,
      [],
    ]);
  });

  it("fails on a mistyped input, and checks nothing", async () => {
    const company = new Company(MEMBERS);
    await expect(company.run({ instanceId: "i-0123456789abcdef0" })).rejects.toThrow("instanceIds");
    expect([company.simulator.calls, company.mails]).toEqual([[], []]);
  });

  it.each([true, false])(
    "reads more than one page of accounts and selects by OU, with paths: %s",
    async (hasPaths) => {
      const outside = Array.from({ length: 41 }, () => ({ ous: ["ou-ab12-elsewhere"] }));
      const company = new Company([...outside, ...MEMBERS], { organization: { ous: [PRODUCTION] } });
      company.organization.hasPaths = hasPaths;
      const faults = ["empty-page", "throttle", undefined, "empty-page"];
      company.fault = ({ operation }) =>
        operation.startsWith("organizations:") ? faults.shift() : undefined;
      expect((await company.inspect()).organization.accounts.map(({ name }) => name).sort()).toEqual([
        "payments",
        "shop",
      ]);
    },
  );

  it.runIf(LONG)(
    "stays within a Lambda concurrency of 10, and waits when two executions share it",
    async () => {
      const company = new Company(Array.from({ length: 12 }, () => ({ nodes: [{}] })));
      company.account.lambdaConcurrency = 10;
      await company.tick();
      expect(company.lambda.throttles).toBe(0);
      const outputs = await company.during(() =>
        Promise.all([company.start(scheduled("a")), company.start(scheduled("b"))]),
      );
      expect(company.lambda.throttles).toBeGreaterThan(0);
      expect(outputs).toMatchObject(Array(2).fill({ complete: true, summary: { total: 13 } }));
    },
  );

  it("reaches a member that has no STS in the hub's region", async () => {
    const company = await settled({}, [{ regionsWithoutSts: ["eu-west-1"], nodes: [STOPPED] }]);
    expect(company.result).toMatchObject({ complete: true, summary: { failing: 1 } });
  });
});

describe("an account that cannot be checked", () => {
  const MISHAPS = {
    "has lost its role": [(_, member) => Object.assign(member, { roles: {} }), "StackSet"],
    "has a dead worker": [(company, member) => company.killWorkerOf(member), "lambda.memoryMb"],
    "never answers": [
      (company, { id }) =>
        Object.assign(company, { fault: ({ account }) => (account === id ? "hang" : undefined) }),
      "ssm:DescribeInstanceInformation in 2 regions failed on every try",
    ],
  };

  it.each(sample(Object.keys(MISHAPS), 3))(
    "because it %s does not affect the others, and is named once",
    async (mishap) => {
      const [cause, fix] = MISHAPS[mishap];
      const company = await settled();
      const [shop, payments, sandbox] = company.members;
      const open = company.openNodes;
      cause(company, shop);
      const mails = [...(await company.tick()), ...(await company.tick()), ...(await company.tick())];

      expect(company.result).toMatchObject({
        complete: false,
        summary: { total: 4, failing: 1, unknown: 0 },
      });
      expect(
        (await company.inspect()).organization.accounts.filter(({ complete }) => !complete),
      ).toMatchObject([{ id: shop.id }]);
      expect(company.openNodes).toEqual(open);
      expect(mails).toHaveLength(1);
      expect(mails[0].text).toContain(shop.id);
      expect(times(mails[0].text.replace(/\s+/g, " "), fix)).toBe(1);
      expect(company.published("Heartbeat")).toHaveLength(4);

      // Notifications about the other accounts are still sent.
      sandbox.nodes[0].agent.state = "stopped";
      payments.nodes[0].agent.state = "running";
      for (let run = 0; run < 3; run++) await company.tick();
      expect(company.openNodes).toEqual([shop, sandbox].map(brokenNodeOf).sort());
    },
  );

  it.runIf(LONG)("does not affect the accounts that share its worker", async () => {
    const company = await settled({ organization: { maxConcurrency: 1 } });
    company.fault = ({ account }) => (account === company.members[0].id ? "hang" : undefined);
    await company.tick();
    expect(company.result).toMatchObject({ complete: false, summary: { total: 4, unknown: 0 } });
  });

  it.runIf(LONG)("does not have its findings reported again when it is back", async () => {
    const company = await settled();
    const [shop] = company.members;
    const { roles } = shop;
    shop.roles = {};
    await company.tick();
    shop.roles = roles;
    const mails = [...(await company.tick()), ...(await company.tick()), ...(await company.tick())];
    expect(mails.map(({ subject }) => subject)).toEqual([expect.stringMatching(/\(1 resolved\)/)]);
  });
});

describe("a region", () => {
  it.runIf(LONG).each([
    ["not-enabled", { enabledRegions: ["eu-west-1", "us-east-1"] }],
    ["forbidden", { forbiddenRegions: ["us-west-2"] }],
  ])("that is %s is not covered, and leaves the run complete", async (because, closure) => {
    const company = await settled({}, [...MEMBERS, { ...closure, nodes: [{}] }]);
    expect(await company.inspect()).toMatchObject({
      complete: true,
      errors: [],
      summary: { total: 8 },
      organization: { notCovered: [{ account: company.members[3].id, region: "us-west-2", because }] },
    });
    expect(await company.tick()).toEqual([]);
  });

  it.each([
    ["not-enabled", { enabledRegions: ["us-west-2", "us-east-1"] }],
    ["forbidden", { forbiddenRegions: ["eu-west-1"] }],
  ])("that is %s may be the hub's own", async (because, closure) => {
    const company = await settled({}, [{ ...closure, nodes: [{ region: "us-west-2" }] }]);
    expect(await company.inspect()).toMatchObject({
      complete: true,
      summary: { total: 2 },
      organization: { notCovered: [{ region: "eu-west-1", because }] },
    });
  });

  it.runIf(LONG)(
    "that is forbidden with nodes in it is reported once, to their routes too, and resolves nothing",
    async () => {
      const routes = ["west", "other"].map((Name) => ({
        name: Name,
        tags: { Name },
        to: `${Name}@example.com`,
      }));
      const nodes = [
        { ...STOPPED, region: "us-west-2", tags: { Name: "west" } },
        { tags: { Name: "other" } },
      ];
      const company = await settled({ routes }, [{ nodes }]);
      company.members[0].forbiddenRegions = ["us-west-2"];
      const mails = [...(await company.tick()), ...(await company.tick()), ...(await company.tick())];
      expect(mails.flatMap(({ to }) => to).sort()).toEqual(["ops@example.com", "west@example.com"]);
      for (const { subject, text } of mails) {
        expect(text).toContain("service control policy");
        expect(subject).toMatch(/\] UNKNOWN: some nodes are no longer covered, \d nodes? found - /);
      }
    },
  );

  it.runIf(LONG)("that is down does not affect other regions, and causes one short mail", async () => {
    const company = await settled({}, [...MEMBERS, ...healthy(20, { nodes: [{}] })]);
    company.simulator.conditions.deadRegions = ["us-west-2"];
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(company.result).toMatchObject({ complete: false, summary: { total: 26, failing: 2, unknown: 0 } });
    expect(mails).toHaveLength(1);
    expect(times(mails[0].text.replace(/\s+/g, " "), "no answer within")).toBeLessThanOrEqual(2);
  });
});

describe("the list of accounts", () => {
  it.runIf(LONG)("follows those that join, leave or are suspended", async () => {
    const company = await settled();
    const [shop, payments] = company.members;
    const joined = company.organization.join({ nodes: [STOPPED] });
    company.organization.leave(shop);
    payments.state = "SUSPENDED";
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(company.result).toMatchObject({ complete: true, summary: { total: 3 } });
    expect(company.openNodes).toEqual([brokenNodeOf(joined)]);
    expect(mails.map(({ subject }) => subject).join()).not.toContain("resolved");
  });

  it.each([
    [
      "is denied",
      (company) => Object.assign(company.organization, { hubIs: "member" }),
      "delegated administrator",
    ],
    [
      "hangs",
      (company) => Object.assign(company, { fault: failing("hang", "organizations:ListAccounts") }),
      "ListAccounts",
    ],
    [
      "is lost with the planning step",
      ({ lambda }) =>
        Object.assign(lambda, { onStart: ({ event, kill }) => event.organizationStep === "plan" && kill() }),
      "planning step failed",
    ],
  ])("resolves nothing when it %s", async (_, cause, said) => {
    const company = await settled();
    const { openNodes, history } = company;
    cause(company);
    const mails = [...(await company.tick()), ...(await company.tick()), ...(await company.tick())];
    expect(company.result.complete).toBe(false);
    expect([company.openNodes, sizesIn(company.history)]).toEqual([openNodes, sizesIn(history)]);
    expect(mails).toHaveLength(1);
    expect(mails[0].text.replace(/\s+/g, " ")).toContain(said);
  });

  it("keeps an account's own fault open while the list cannot be read", async () => {
    const company = await settled({}, [{ roles: {} }]);
    company.organization.hubIs = "member";
    const mails = [...(await company.tick()), ...(await company.tick())];
    company.organization.hubIs = "management";
    mails.push(...(await company.tick()), ...(await company.tick()), ...(await company.tick()));
    expect(mails.map(({ subject }) => /\(([^()]*)\) - /.exec(subject)[1])).toEqual(["1 new", "1 resolved"]);
  });
});

describe("executions that overlap", () => {
  it.runIf(LONG)(
    "lose nothing when the older one ends last, and knows neither a new account nor a new fault",
    async () => {
      const company = await settled({}, [...MEMBERS, { nodes: [{ commands: "hangs" }] }]);
      await company.tick();
      const before = company.mails.length;
      const [, , sandbox, slow] = company.members;
      let joined;
      const ended = [];
      await company.during(async () => {
        const older = company.start(scheduled("older")).then(() => ended.push("older"));
        await sleep(MINUTE);
        slow.nodes[0].commands = "answers";
        sandbox.nodes[0].agent.state = "stopped";
        joined = company.organization.join({ nodes: [STOPPED] });
        await company.start(scheduled("newer")).then(() => ended.push("newer"));
        await older;
      });
      expect(ended).toEqual(["newer", "older"]);
      expect(company.openNodes).toEqual(expect.arrayContaining([sandbox, joined].map(brokenNodeOf)));
      expect(Object.keys(company.history.places)).toContain(`${joined.id}/eu-west-1`);
      company.now += HOUR;
      await company.tick();
      const announcing = company.mails.slice(before).filter(({ subject }) => /\bnew\b/.test(subject));
      expect(announcing).toHaveLength(1);
    },
  );
});

describe("routes", () => {
  const routes = [
    { name: "production", ous: [PRODUCTION], to: "production@example.com" },
    { name: "payments", accounts: ["200000000002"], to: "payments@example.com" },
    { name: "sandbox", accounts: ["200000000003"], to: "sandbox@example.com" },
  ];

  it("are notified only of their own accounts and OUs", async () => {
    const company = await settled({ routes });
    const [shop, payments] = company.members;
    const [[production], [own]] = routes.map(({ to }) => mailsTo(company.mails, to));
    for (const member of [shop, payments]) expect(production.text).toContain(brokenNodeOf(member));
    expect(own.text).toContain(brokenNodeOf(payments));
    for (const foreign of [shop.id, brokenNodeOf(shop)]) expect(own.text + own.html).not.toContain(foreign);
  });

  it.each([
    ["from the first run", false],
    ["later", true],
  ])("are notified when their account cannot be checked %s", async (_, isSettled) => {
    const company = isSettled ? await settled({ routes }) : new Company(MEMBERS, { routes });
    company.members[1].roles = {};
    const mails = [...(await company.tick()), ...(await company.tick())];
    const reported = mails.filter(({ text }) => text.includes("AgentWatchdogMember")).flatMap(({ to }) => to);
    expect(reported.sort()).toEqual(["ops@example.com", "payments@example.com", "production@example.com"]);
  });

  it.runIf(LONG)("are notified when an account that joins their OU cannot be checked", async () => {
    const company = await settled({ routes });
    company.organization.join({ ous: [PRODUCTION], roles: {}, nodes: [STOPPED] });
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(mails.flatMap(({ to }) => to).sort()).toEqual(["ops@example.com", "production@example.com"]);
  });

  it("are notified when nothing could be listed, and get no false recovery", async () => {
    const company = await settled({ routes });
    company.organization.hubIs = "member";
    const mails = [...(await company.tick()), ...(await company.tick())];
    expect(mailsTo(mails, "payments@example.com")).toHaveLength(1);
    expect(mails.map(({ subject }) => subject).join()).not.toMatch(/resolved|All clear/);
  });
});
