import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { failing, healthy, verdictOn, World } from "../../support/world.js";

const silentFor = (silentForMs, more = {}) => ({ metrics: { silentForMs, ...more } });
const logs = (kind, minutes, latestAgoMs = MINUTE) => ({ logs: { kind, minutes, latestAgoMs } });
const logsOnly = (agent) => ({ agent: { collects: ["logs"], ...agent }, metrics: { names: [] } });
const verified = { state: "running", delivery: "verified" };
const unverified = { state: "running", delivery: "unverified" };
const silent = (cause = "silent") => ({ state: "silent", delivery: "failing", cause });

it.each([
  ["data 25 minutes old", silentFor(25 * MINUTE), verified],
  ["data 35 minutes old", silentFor(35 * MINUTE), silent()],
  ["data 13 days old", silentFor(13 * DAY), silent()],
  ["data 15 days old", silentFor(15 * DAY), silent()],
  [
    "data 15 days old, by the first release's probe",
    { ...silentFor(15 * DAY), probe: "first-release" },
    unverified,
  ],
  [
    "failures in the log, by that probe",
    { ...logsOnly(logs("denied", 12)), probe: "first-release" },
    silent("silent-denied"),
  ],
  [
    "no data 20 minutes after a start",
    { metrics: { names: [] }, agent: { startedAgoMs: 20 * MINUTE } },
    unverified,
  ],
  ["another region", { ...silentFor(DAY), agent: { config: { region: "us-east-1" } } }, unverified],
  ["silence beside a placeholder id", silentFor(HOUR, { keyedBy: "placeholder" }), silent()],
  ["data beside a placeholder id", { metrics: { keyedBy: "placeholder" } }, verified],
  ["stalled logs while metrics arrive", { agent: { logFile: "stalled" } }, silent("silent-logs-stalled")],
  ["a backlog of logs just after a start", { agent: { logFile: "stalled", startedAgoMs: MINUTE } }, verified],
  ["silence keyed by host", silentFor(HOUR, { keyedBy: "host" }), silent()],
  [
    "a retired series among live ones",
    { metrics: { retired: ["mem_used", "cpu_usage_idle"], names: ["disk_free"] } },
    verified,
  ],
  ["an hourly interval", { ...silentFor(55 * MINUTE), agent: { intervalSeconds: 3600 } }, unverified],
  [
    "an hourly interval, long overdue",
    { ...silentFor(5 * HOUR), agent: { intervalSeconds: 3600 } },
    silent(),
  ],
  [
    "an instance started again since its last data",
    { ...silentFor(9 * HOUR, { keyedBy: "host" }), launchedAgoMs: 6 * HOUR, createdAgoMs: 40 * DAY },
    silent(),
  ],
  ["a recent start", { ...silentFor(DAY), agent: { startedAgoMs: 3 * MINUTE } }, unverified],
  [
    "a recent start on Windows",
    { ...silentFor(DAY), platform: "Windows", agent: { startedAgoMs: 3 * MINUTE } },
    unverified,
  ],
  ["an agent changed to logs only", { ...silentFor(DAY), agent: { collects: ["logs"] } }, unverified],
  [
    "a host name that an earlier instance used",
    { ...silentFor(5 * DAY, { keyedBy: "host" }), launchedAgoMs: DAY, agent: { config: { profile: true } } },
    unverified,
  ],
  ["repeated failures in the log", logsOnly(logs("denied", 12)), silent("silent-denied")],
  ["two failures in the log", logsOnly(logs("denied", 2)), unverified],
  ["failures that have ended", logsOnly(logs("unreachable", 12, 15 * MINUTE)), unverified],
  ["a few timeouts while metrics arrive", { agent: logs("unreachable", 6) }, verified],
  ["steady denials while metrics arrive", { agent: logs("denied", 28) }, silent("silent-denied")],
  [
    "silence with no instance profile",
    { ...silentFor(HOUR), hasProfile: false },
    silent("silent-no-profile"),
  ],
  [
    "a stopped agent with data 10 minutes old",
    { ...silentFor(10 * MINUTE), agent: { state: "stopped" } },
    { state: "stopped" },
  ],
])("judges %s", async (_, node, verdict) => {
  expect((await verdictOn(node)).agent).toMatchObject(verdict);
});

it("allows for a slow interval that only the data shows", async () => {
  const world = new World([{ ...silentFor(55 * MINUTE), agent: { intervalSeconds: 3600 } }]);
  world.account.regionsWithoutProbe = ["eu-west-1"];
  expect((await world.run()).instances[0].agent).toMatchObject(unverified);
});

it("follows the settings for namespaces and for the window", async () => {
  const node = { ...silentFor(HOUR, { namespace: "Shop" }), probe: "first-release" };
  expect((await verdictOn(node)).agent).toMatchObject(unverified);
  expect((await verdictOn(node, { delivery: { namespaces: ["Shop"] } })).agent).toMatchObject(silent());
  expect(
    (await verdictOn(node, { delivery: { namespaces: ["Shop"], silentAfterMinutes: 300 } })).agent,
  ).toMatchObject(verified);
});

it("credits a shared host name to neither node", async () => {
  const { instances } = await new World([
    { hostName: "web", metrics: { keyedBy: "host" } },
    { hostName: "web", metrics: { keyedBy: "host", names: [] } },
  ]).run();
  expect(instances.map(({ agent }) => agent.delivery)).toEqual(["unverified", "unverified"]);
});

it("pays for one series of each healthy node", async () => {
  const world = new World(
    healthy(120, { metrics: { names: Array.from({ length: 30 }, (_, n) => `disk_${n}`) } }),
  );
  await world.run();
  expect(
    world.callsTo("cloudwatch:GetMetricData").flatMap(({ input }) => input.MetricDataQueries),
  ).toHaveLength(120);
});

it.runIf(LONG)("finds a fleet that fell silent at once", async () => {
  expect((await new World(healthy(700, silentFor(2 * HOUR))).run()).summary.failing).toBe(700);
});

it("says once that CloudWatch could not be read, and resolves no silent agent's fault", async () => {
  const world = new World([{}, {}, silentFor(HOUR)]);
  await world.tick();
  world.fault = failing("denied", "cloudwatch:ListMetrics");
  const mails = [...(await world.tick()), ...(await world.tick()), ...(await world.tick())];
  expect(world.result).toMatchObject({
    complete: true,
    instances: [{ agent: unverified }, { agent: unverified }, { agent: unverified }],
  });
  expect(mails).toHaveLength(1);
  expect(mails[0].text.match(/cloudwatch:ListMetrics in eu-west-1/g)).toHaveLength(1);
  expect(mails[0].text).toMatch(/## Still open\n\n- ● Agent silent/);
});

it("does not let a stale registration claim a live node's host name", async () => {
  const twin = { hybrid: true, hostName: "till-7" };
  const { instances } = await new World([
    { ...twin, ...silentFor(HOUR) },
    { ...twin, ssm: "ConnectionLost", metrics: { names: [] } },
  ]).run();
  expect(instances[0].agent).toMatchObject(silent());
});

it("does not mistake its own series for an agent's", async () => {
  const world = new World([silentFor(HOUR)], { metrics: { namespace: "CWAgent" } });
  await world.run();
  expect((await world.run()).instances[0].agent).toMatchObject(silent());
});

it.each([
  [1, verified],
  [Number.POSITIVE_INFINITY, { unverifiedBecause: "cloudwatch-unread" }],
])("%d failed reads of one series do not affect other nodes", async (failingReads, verdict) => {
  const { instances, errors } = await new World([{ metrics: { failingReads } }, silentFor(HOUR), {}]).run();
  expect(instances.map(({ agent }) => agent)).toMatchObject([silent(), verdict, verified]);
  expect(errors).toEqual([]);
});

it("keeps what it has read when CloudWatch then fails", async () => {
  const world = new World([silentFor(HOUR), {}, { metrics: { namespace: "Other" } }]);
  world.fault = ({ input }) => (input.Namespace === "Other" ? "server-error" : undefined);
  expect((await world.run()).instances.map(({ agent }) => agent)).toMatchObject([
    silent(),
    verified,
    unverified,
  ]);
});

describe.runIf(LONG)("200 live nodes among 100,000 dead series", () => {
  const names = ["mem_used_percent", ...Array.from({ length: 9 }, (_, n) => `disk_${n}`)];
  it.each([
    ["all healthy", 5 * DAY, () => ({}), 0],
    ["the dead ones of the last hours", 2 * HOUR, () => ({}), 0],
    ["some silent", 5 * DAY, (serial) => (serial % 25 ? {} : { silentForMs: serial * HOUR + HOUR }), 8],
    ["none with any series", 5 * DAY, () => ({ names: [] }), 200],
  ])("take at most 40 listings: %s", async (_, deadForMs, metricsOf, failingNodes) => {
    const dead = healthy(10_000, { state: "terminated", metrics: { names, silentForMs: deadForMs } });
    const live = Array.from({ length: 200 }, (_, serial) => ({ metrics: { names, ...metricsOf(serial) } }));
    const world = new World([...dead, ...live]);
    const { summary, instances } = await world.run({ notify: false });
    expect([summary.failing, instances.filter(({ agent }) => agent.delivery === "unverified")]).toEqual([
      failingNodes,
      [],
    ]);
    expect(world.callsTo("cloudwatch:ListMetrics").length).toBeLessThanOrEqual(40);
  });
});

describe("a node with no agent of its own", () => {
  const eks = { tags: { "eks:cluster-name": "a" }, agent: { state: "absent" } };
  const managed = { awsManaged: true, ssm: "absent", agent: { state: "absent" } };
  const ended = { containerInsights: { endedAgoMs: 5 * HOUR } };
  it.each([
    ["on EKS, whose Container Insights ended", { ...eks, ...ended }, "failing", silent("silent-container")],
    [
      "on EKS, started since",
      { ...eks, ...ended, launchedAgoMs: 20 * MINUTE, createdAgoMs: DAY },
      "skipped",
      { state: "not-applicable" },
    ],
    [
      "on EKS and not in SSM, whose data ended",
      { ...eks, ...ended, ssm: "absent" },
      "failing",
      silent("silent-container"),
    ],
    [
      "with a daemon task",
      { agent: { state: "absent" }, metrics: { names: ["mem_used"], silentForMs: 0 } },
      "healthy",
      verified,
    ],
    [
      "whose daemon task died",
      { agent: { state: "absent" }, metrics: { names: ["mem_used"] } },
      "failing",
      { reason: expect.stringContaining("container") },
    ],
    ["that AWS manages", managed, "skipped", { state: "not-applicable" }],
    [
      "that AWS manages, with Container Insights",
      { ...managed, containerInsights: true },
      "healthy",
      verified,
    ],
    ["that AWS manages, whose data ended", { ...managed, ...ended }, "failing", silent("silent-container")],
  ])("%s", async (_, node, status, agent) => {
    expect(await verdictOn(node)).toMatchObject({ status, agent });
  });
});

describe("a silent agent's fault", () => {
  const isOpenAfter = async (change, node = silentFor(DAY)) => {
    const world = new World([node]);
    await world.tick();
    expect(world.result.summary.failing).toBe(1);
    change(world.nodes[0], world);
    for (let run = 0; run < 3; run++) await world.tick();
    world.now += DAY;
    return (await world.tick()).length > 0;
  };

  it.each([
    ["the agent only relays", ({ agent }) => Object.assign(agent, { config: { relayOnly: true } })],
    [
      "it sends to another account",
      ({ agent }) => Object.assign(agent, { config: { role: "210987654321" } }),
    ],
    [
      "its series name only the group",
      ({ metrics }) => Object.assign(metrics, { keyedBy: "AutoScalingGroupName" }),
    ],
    [
      "it delivers to a new namespace",
      ({ metrics }) => Object.assign(metrics, { namespace: "New", silentForMs: 0 }),
    ],
  ])("closes once %s", async (_, change) => {
    expect(await isOpenAfter(change)).toBe(false);
  });

  it("stays open when CloudWatch forgets the series of an agent with a profile", async () => {
    const node = { ...silentFor(DAY), agent: { config: { profile: true } } };
    expect(await isOpenAfter(({ metrics }) => Object.assign(metrics, { silentForMs: 15 * DAY }), node)).toBe(
      true,
    );
  });

  it("about logs stays open without the probe, though metrics arrive", async () => {
    const dropProbe = (node) => Object.assign(node, { probe: "first-release" });
    expect(await isOpenAfter(dropProbe, { agent: { logFile: "stalled" } })).toBe(true);
  });
});

it.each([
  ["noexec", "Linux", "Permission denied"],
  ["no-output", "Linux", "disk"],
  ["constrained", "Windows", "anguage"],
])("says why a script cannot run: %s", async (commands, platform, words) => {
  const world = new World([{ commands, platform }]);
  expect((await world.run()).instances[0].agent.state).toBe("unknown");
  expect(world.mails[0].text).toMatch(new RegExp(`## ○ Scripts .*${words}`, "s"));
});

it("shows unverified delivery in the mail, with its reason", async () => {
  const world = new World([{ agent: { config: { role: "210987654321" } } }]);
  await world.run();
  expect(world.mails[0].text).toMatch(/unverified: its metrics go to another account.*node-0/);
});
