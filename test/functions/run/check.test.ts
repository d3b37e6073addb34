import { describe, expect, it } from "vitest";
import { MINUTE } from "../../../functions/time.js";
import { DEMO_SETTINGS, demoFleet } from "../../../simulator/demo-fleet.js";
import { idOf } from "../../support/builders.js";
import { LONG } from "../../support/long.js";
import { failing, healthy, World } from "../../support/world.js";

const stopped = { agent: { state: "stopped" } };
const sentTo = (world) => new Set(world.callsTo("ssm:SendCommand").flatMap(({ input }) => input.InstanceIds));

describe("the demo fleet", () => {
  const verdicts = async (settings) => {
    const world = new World([], { ...DEMO_SETTINGS, ...settings });
    world.account.nodes = demoFleet();
    return { world, result: await world.run() };
  };

  it("gets the right verdict on every node", async () => {
    const { result } = await verdicts();
    const byName = Object.fromEntries(
      result.instances.map(({ name, status, ssm, agent, clock }) => [
        name,
        `${status} ${ssm} ${agent.state} ${clock.state}`,
      ]),
    );
    expect(byName).toMatchObject({
      "web-1": "failing online stopped ok",
      "checkout-1": "failing online not-installed ok",
      "search-1": "failing online not-configured ok",
      "api-1": "failing online silent ok",
      "reports-win": "failing online silent ok",
      "api-2": "failing online running ok",
      "db-1": "failing online running drifting",
      "dc-backup": "failing online running unsynchronized",
      "cache-1": "unknown offline unknown unknown",
      "legacy-ftp": "unknown unmanaged unknown unknown",
      "ios-builder": "healthy online running not-applicable",
      "eks-1": "healthy online running ok",
      "eks-2": "skipped online not-applicable not-applicable",
      "sandbox-1": "skipped online stopped ok",
    });
    expect(Object.keys(byName)).not.toContain("web-new");
    expect(Object.keys(byName)).not.toContain("staging-1");
    expect(result).toMatchObject({
      schemaVersion: 1,
      complete: true,
      errors: [],
      summary: { total: 61, healthy: 44, failing: 13, unknown: 2, skipped: 2 },
    });
  });

  it("gets the same verdicts with readOnly, from half the commands", async () => {
    const usual = await verdicts();
    const readOnly = await verdicts({ readOnly: true });
    expect(readOnly.result.instances).toEqual(usual.result.instances);
    const sends = ({ world }) => world.callsTo("ssm:SendCommand");
    expect(sends(readOnly)).toHaveLength(sends(usual).length / 2);
    expect(sends(readOnly).every(({ input }) => input.DocumentName.includes("Probe"))).toBe(true);
  });
});

describe("selection", () => {
  it("applies tag filters to hybrid and unmanaged nodes too, and sends the others nothing", async () => {
    const prod = { Env: "prod" };
    const world = new World(
      [
        { tags: prod },
        { tags: prod, hybrid: true },
        { tags: { ...prod, Skip: "1" } },
        { hybrid: true },
        { ssm: "absent" },
      ],
      { includeTags: { Env: ["prod"] }, excludeTags: { Skip: ["*"] } },
    );
    const { instances } = await world.run();
    const wanted = new Set(world.nodes.slice(0, 2).map(({ id }) => id));
    expect(new Set(instances.map(({ instanceId }) => instanceId))).toEqual(wanted);
    expect(sentTo(world)).toEqual(wanted);
  });

  it("sends nothing to a node whose tags a filter needs but cannot get", async () => {
    const world = new World([{}, { hybrid: true }], { excludeTags: { Skip: ["*"] } });
    world.fault = failing("denied", "ec2:DescribeInstances", "ssm:ListTagsForResource");
    expect(await world.run()).toMatchObject({ complete: false, summary: { total: 2, unknown: 2 } });
    expect(sentTo(world).size).toBe(0);
  });

  it("still checks agents when EC2 fails and no filter is set", async () => {
    const world = new World([{}, stopped], {}, { fault: failing("hang", "ec2:DescribeInstances") });
    expect(await world.run()).toMatchObject({ complete: false, summary: { healthy: 1, failing: 1 } });
  });

  it("reports no instance as unmanaged when SSM's listing fails, and counts them", async () => {
    const { instances, errors } = await new World(
      [{}, {}],
      {},
      { fault: failing("denied", "ssm:DescribeInstanceInformation") },
    ).run();
    expect([instances, errors[0].message]).toEqual([
      [],
      expect.stringMatching(/^2 running instances not checked: ssm:/),
    ]);
  });

  it("checks only the named nodes, a new one too, and says which it did not find", async () => {
    const world = new World([{}, { hybrid: true }, { launchedAgoMs: MINUTE }, stopped]);
    const result = await world.run({
      instanceIds: [...world.nodes.slice(0, 3).map(({ id }) => id), idOf(7)],
      notify: false,
    });
    expect(result).toMatchObject({ complete: false, summary: { total: 3, healthy: 3 } });
    expect(result.errors[0].message).toContain(`1 node not found: ${idOf(7)}`);
    expect(world.mails).toEqual([]);
    expect(new Set(world.account.metrics.map(({ name }) => name))).toEqual(
      new Set(["AgentHealthy", "ClockErrorBound"]),
    );
  });
});

describe("a manual run", () => {
  it("mails an all-clear, and leaves the history and the heartbeat alone", async () => {
    const world = new World([{}]);
    await world.run({ key1: "value1" });
    expect(world.mails.map(({ subject }) => subject)).toEqual([
      "[Agent watchdog] All clear: 1 node - 123456789012 eu-west-1",
    ]);
    expect([
      world.account.objects.has("history.json"),
      world.published("Heartbeat").length,
      world.published("InstancesChecked").length,
    ]).toEqual([false, 0, 1]);
  });

  it("refuses a near miss before it calls AWS", async () => {
    const world = new World([{}]);
    await expect(world.run({ instanceId: idOf(1) })).rejects.toThrow("instanceIds");
    expect(world.simulator.calls).toEqual([]);
  });

  it("saves the whole report, with commands for every node, and links to it", async () => {
    const world = new World(healthy(300, stopped));
    await world.run();
    const saved = (format) => world.account.objects.get(`reports/manual.${format}`).toString();
    expect(world.mails[0].html).toMatch(
      /s3\/object\/agentwatchdog-history\?[^"]*prefix=reports\/manual.html"/,
    );
    for (const format of ["md", "html"])
      expect(
        saved(format)
          .replace(/<[^>]+>/g, "")
          .match(/--instance-ids .* --document/g)
          .join()
          .match(/i-\w{17}/g),
      ).toHaveLength(300);
    expect(saved("csv").match(/,failing,/g)).toHaveLength(300);
  });

  it("mails though a save fails, and links only to what was saved", async () => {
    const fault = ({ input }) => (input.Key === "reports/manual.html" ? "denied" : undefined);
    const world = new World([stopped], {}, { fault });
    await expect(world.run()).rejects.toThrow("s3:PutObject");
    expect(world.mails[0].text).toContain("prefix=reports/manual.csv");
    expect(world.mails[0].text).not.toContain("manual.html");
  });
});

describe("metrics", () => {
  const fleet = [
    {},
    stopped,
    { clock: { offsetMs: 5 } },
    { ssm: "ConnectionLost" },
    { clock: { source: "lost" } },
  ];
  const valuesOf = (world, name) =>
    world.nodes.map(
      ({ id }) => world.published(name).find(({ dimensions }) => dimensions.InstanceId === id)?.value,
    );
  const none = undefined;

  it.each([
    ["all", [1, 0, 1, none, 1], [0.404, 0.404, 5.4, none, none]],
    ["problems", [none, 0, none, none, none], [none, none, 5.4, none, none]],
    ["none", [none, none, none, none, none], [none, none, none, none, none]],
  ])("follow perInstance: %s", async (perInstance, agents, bounds) => {
    const world = new World(fleet, { metrics: { perInstance } });
    await world.tick();
    expect([valuesOf(world, "AgentHealthy"), valuesOf(world, "ClockErrorBound")]).toEqual([agents, bounds]);
    const ofFleet = world.account.metrics.filter(({ dimensions }) => !dimensions.InstanceId);
    expect(Object.fromEntries(ofFleet.map(({ name, value }) => [name, value]))).toEqual({
      InstancesChecked: 5,
      InstancesFailing: 3,
      InstancesUnknown: 1,
      ClocksFailing: 2,
      MaxClockErrorBound: 5.4,
      Heartbeat: 1,
    });
  });

  it("can replace the metrics of the cron recipe", async () => {
    const world = new World([{}], { metrics: { clockNamespace: "TimeDrift", clockDimension: "Instance" } });
    await world.run();
    expect(world.published("ClockErrorBound")).toMatchObject([
      { namespace: "TimeDrift", dimensions: { Instance: world.nodes[0].id } },
    ]);
  });
});

describe("regions", () => {
  const settings = { regions: ["eu-west-1", "us-east-1"] };
  const fleet = [{}, { region: "us-east-1", ...stopped }, { region: "us-east-1" }];

  it("share one mail, while each node's metrics stay in its region", async () => {
    const world = new World(fleet, settings);
    const mails = await world.tick();
    expect(mails.map(({ subject }) => subject)).toEqual([
      expect.stringMatching(/1 of 3 nodes.*eu-west-1, us-east-1$/),
    ]);
    expect(
      world
        .published("AgentHealthy")
        .map(({ region }) => region)
        .sort(),
    ).toEqual(["eu-west-1", "us-east-1", "us-east-1"]);
    expect(world.published("InstancesChecked")).toMatchObject([{ region: "eu-west-1", value: 3 }]);
  });

  it("check the agents where the probe is missing, and give the fix once", async () => {
    const world = new World(fleet, settings);
    world.account.regionsWithoutProbe = ["us-east-1"];
    const [mail] = await world.tick();
    const far = world.result.instances.filter(({ region }) => region === "us-east-1");
    expect(far.map(({ agent, clock }) => [agent.state, clock.state])).toEqual([
      ["stopped", "unknown"],
      ["running", "unknown"],
    ]);
    expect(mail.text.match(/npx cdk deploy --all/g)).toHaveLength(1);
  });

  it("say that readOnly checks nothing without the probe", async () => {
    const world = new World([{}], { readOnly: true });
    world.account.regionsWithoutProbe = ["eu-west-1"];
    expect(await world.run()).toMatchObject({
      summary: { unknown: 1 },
      errors: [{ message: expect.stringContaining("nothing is checked") }],
    });
  });

  it.each([
    ["denied", "it needs the permission ssm:DescribeInstanceInformation"],
    ["bad-credentials", "the region is not enabled"],
    ["hang", "no answer within"],
  ])("name one that fails with %s, and the others are not affected", async (fault, cause) => {
    const world = new World(fleet, settings);
    let homeReadAt;
    world.fault = ({ region, operation }) => {
      if (operation === "ssm:ListCommandInvocations") homeReadAt = Date.now();
      return region === "us-east-1" ? fault : undefined;
    };
    const [mail] = await world.tick();
    expect(world.result).toMatchObject({ complete: false, summary: { total: 1, healthy: 1 } });
    expect(homeReadAt - Date.parse(world.result.checkedAt)).toBeLessThan(3000);
    expect(mail.subject).toContain("INCOMPLETE");
    expect(mail.text).toMatch(new RegExp(`in us-east-1.*${cause}`));
    expect(world.published("InstancesFailing")).toEqual([]);
  });
});

it.runIf(LONG)("reaches every node over a few runs when each runs out of time", async () => {
  const world = new World(
    healthy(3000, { answerMs: 3000 }),
    { delivery: { enabled: false } },
    { ssmCallsPerSecond: 2 },
  );
  world.timeoutMs = MINUTE;
  const checked = new Set();
  for (let run = 0; run < 3; run++) {
    await world.tick();
    expect(world.result.complete).toBe(false);
    expect(world.elapsedMs).toBeLessThan(MINUTE);
    for (const { instanceId, status } of world.result.instances)
      if (status === "healthy") checked.add(instanceId);
  }
  expect(checked.size).toBe(3000);
  expect(world.mails).toHaveLength(1);
});

it.runIf(LONG)("reaches every hybrid node over a few runs when their tags take too long", async () => {
  const world = new World(
    healthy(300, { hybrid: true }),
    { excludeTags: { Skip: ["*"] } },
    { ssmCallsPerSecond: 2 },
  );
  world.timeoutMs = 3 * MINUTE;
  const verified = new Set();
  for (let run = 0; run < 3; run++) {
    await world.tick();
    for (const { instanceId, agent } of world.result.instances)
      if (agent.delivery === "verified") verified.add(instanceId);
  }
  expect(verified.size).toBe(300);
});
