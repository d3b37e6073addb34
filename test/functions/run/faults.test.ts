import { beforeEach, expect, it, vi } from "vitest";
import { HOUR, MINUTE } from "../../../functions/time.js";
import { FAULTS } from "../../../simulator/faults.js";
import { seededRandom } from "../../../simulator/random.js";
import { LONG, sample } from "../../support/long.js";
import { failing, healthy, World } from "../../support/world.js";

const SCHEDULES = 12;

const OPERATIONS = [
  "ec2:DescribeInstances",
  "ssm:DescribeInstanceInformation",
  "ssm:ListTagsForResource",
  "ssm:SendCommand",
  "ssm:ListCommands",
  "ssm:ListCommandInvocations",
  "ssm:CancelCommand",
  "cloudwatch:ListMetrics",
  "cloudwatch:GetMetricData",
  "cloudwatch:GetMetricStatistics",
  "cloudwatch:PutMetricData",
  "s3:GetObject",
  "s3:PutObject",
  "ses:SendEmail",
  "sns:Publish",
];
const DESTINATION_OPERATIONS = ["webhook:Post", "secretsmanager:GetSecretValue", "events:PutEvents"];
const DESTINATIONS = {
  slack: { secret: "slack" },
  teams: { secret: "teams" },
  events: { enabled: true },
  routes: [{ name: "broken", tags: { Name: "broken" }, slack: { secret: "route" } }],
};
/** These only save other calls or add optional detail. */
const OPTIONAL = ["ssm:ListCommands", "ssm:CancelCommand", "cloudwatch:GetMetricStatistics"];
const CAUSES = {
  throttle: "throttled",
  "server-error": "Internal",
  denied: "it needs the permission",
  drop: "socket hang up",
  hang: "no answer within",
};

const named = (Name, node, tags = {}) => ({ ...node, tags: { Name, ...tags } });
const FLEET = [
  named("broken", { agent: { state: "stopped" } }),
  named("broken", { agent: { state: "absent" }, platform: "Windows" }),
  named("broken", { clock: { source: "lost" }, hybrid: true }),
  named("broken", { clock: { offsetMs: 30 }, region: "us-east-1" }),
  named("silent", { metrics: { silentForMs: 2 * HOUR } }),
  named("unreachable", { commands: "hangs" }),
  named("unreachable", { commands: "invalid" }),
  named("fine", { hybrid: true }),
  named("fine", { region: "us-east-1" }),
  named("fine", { clock: { offsetMs: 3 } }, { "watchdog:clock-threshold": "10ms" }),
  named("fine", { agent: { state: "absent" } }, { "eks:cluster-name": "a" }),
];
const SETTINGS = { regions: ["eu-west-1", "us-east-1"], sns: { everyReport: true } };

// The retries' jitter decides which call meets which fault, so it is seeded too.
beforeEach(() => {
  const jitter = vi.spyOn(Math, "random").mockImplementation(seededRandom(0));
  return () => jitter.mockRestore();
});

/** The open faults, with start time and cause. Nobody fixes these, so only lost evidence could close one. */
function openFaults(world) {
  if (!world.account.objects.has("history.json")) return [];
  return world.history.findings
    .filter(({ confirmedAs, brokenAs, passingSince }) => confirmedAs && brokenAs && !passingSince)
    .filter(({ finding }) => world.nodes.slice(0, 5).some(({ id }) => id === finding.instanceId))
    .map(
      ({ finding, since, confirmedAs }) => `${finding.instanceId} ${finding.check} ${since} ${confirmedAs}`,
    );
}

/** Runs once, and checks what must be true under any fault. Returns all the error text of the run. */
async function runSafely(world) {
  const mailsBefore = world.mails.length;
  const openBefore = openFaults(world);
  world.result = undefined;
  const failure = await world.tick().then(
    () => undefined,
    (error) => error,
  );
  const { result } = world;
  const mails = world.mails.slice(mailsBefore);

  expect(world.elapsedMs).toBeLessThan(world.timeoutMs);
  expect(failure?.message ?? "").not.toMatch(/TypeError|undefined|is not a function/);
  const kindOf = new Map(world.nodes.map(({ id, tags }) => [id, tags.Name]));
  for (const { instanceId, status, agent } of result?.instances ?? []) {
    const kind = kindOf.get(instanceId);
    if (kind === "broken" || kind === "unreachable") expect(["failing", "unknown"]).toContain(status);
    if (kind === "fine" || kind === "unreachable") expect(status).not.toBe("failing");
    if (kind === "silent") expect(agent.delivery).not.toBe("verified");
  }
  if (result?.complete)
    expect(result.summary.total).toBeGreaterThanOrEqual(
      world.nodes.filter(({ state }) => state === "running").length,
    );
  for (const { subject } of mails) expect(subject).not.toContain("All clear");
  expect(openFaults(world)).toEqual(expect.arrayContaining(openBefore));
  // The first run always sends a notification.
  expect(world.mails.length > 0 || failure !== undefined).toBe(true);
  if (!failure) for (const { owed } of Object.values(world.history.destinations)) expect(owed).toEqual([]);
  expect(failure?.message ?? "").not.toContain("T0KEN");
  return [failure?.message, ...(result?.errors ?? []).map(({ message }) => message)].join("\n");
}

it.each(
  sample(
    OPERATIONS.flatMap((operation) => Object.keys(CAUSES).map((fault) => [operation, fault])),
    9,
  ),
)("names the cause when %s always fails with: %s", async (operation, fault) => {
  const world = new World(FLEET, SETTINGS, { fault: failing(fault, operation) });
  const said = await runSafely(world);
  expect(world.callsTo(operation).length).toBeGreaterThan(0);
  if (OPTIONAL.includes(operation)) expect(world.result.summary.failing).toBe(5);
  else expect(said).toMatch(new RegExp(`${operation} in eu-west-1 .*${CAUSES[fault]}`));
});

it.each(sample(OPERATIONS, 5))("closes and repeats no finding while %s is denied", async (operation) => {
  // A hybrid node is known to SSM alone, and this one to EC2 alone.
  const world = new World([...FLEET.slice(0, 5), named("unreachable", { ssm: "absent" })], SETTINGS);
  const alarms = () =>
    Object.entries(world.history.destinations.mail.faults)
      .filter(([key]) => /\/m?i-/.test(key))
      .sort();
  // The second run confirms the pending faults.
  await runSafely(world);
  await runSafely(world);
  const announced = alarms();
  expect(openFaults(world)).toHaveLength(5);
  for (const fault of [failing("denied", operation), failing("denied", operation), undefined]) {
    world.fault = fault;
    await runSafely(world);
    expect(alarms()).toEqual(announced);
  }
});

it.each(["throttle", "server-error", "drop", "drop-reply", "hang", "empty-page"])(
  "tolerates one %s on every operation",
  async (fault) => {
    const hit = new Set();
    const world = new World(FLEET, SETTINGS, {
      fault: ({ operation }) => (hit.has(operation) ? undefined : hit.add(operation) && fault),
    });
    await runSafely(world);
    expect(world.result).toMatchObject({
      complete: true,
      errors: [],
      summary: { total: 11, failing: 5, unknown: 2 },
    });
  },
);

it.runIf(LONG).each(Array.from({ length: SCHEDULES }, (_, seed) => seed))(
  "stays safe under fault schedule %i",
  async (seed) => {
    const random = seededRandom(seed);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const filler = healthy(pick([0, 60, 160]), named("fine", {})).map((node) => ({
      ...node,
      answerMs: 1000 + random() * 9000,
    }));
    const world = new World(
      [...FLEET, ...filler],
      { ...SETTINGS, ...DESTINATIONS, readOnly: random() < 0.3 },
      { ssmCallsPerSecond: pick([2, 5, 20]) },
    );
    world.timeoutMs = pick([1, 3, 10]) * MINUTE;
    const schedule = Array.from({ length: pick([1, 3, 8]) }, () => ({
      operation: pick(OPERATIONS),
      fault: pick(FAULTS),
      share: pick([0.1, 0.5, 0.9]),
    }));
    const hooks = [
      world.account.addWebhook("slack", "slack"),
      world.account.addWebhook("teams", "teams"),
      world.account.addWebhook("slack", "route"),
    ];
    schedule.push({ operation: pick(DESTINATION_OPERATIONS), fault: pick(FAULTS), share: pick([0.5, 0.9]) });
    const mishap = pick(["revoked", "no secret", "refused events", "none"]);
    if (mishap === "revoked") pick(hooks).isRevoked = true;
    if (mishap === "no secret") world.account.secrets.delete("teams");
    if (mishap === "refused events")
      world.account.refusesEvent = () => pick([undefined, "InternalFailure", "AccessDeniedException"]);
    const diesAfterMailing = random() < 0.15;
    world.fault = (call) => {
      if (diesAfterMailing && world.events === 1 && world.mails.length) return "hang";
      const vanishing = pick(world.nodes);
      if (random() < 0.03 && vanishing.tags.Name === "fine") {
        vanishing.state = "terminated";
        // It was sending until now.
        vanishing.metrics.silentForMs = 0;
      }
      return schedule.find(({ operation, share }) => operation === call.operation && random() < share)?.fault;
    };
    await runSafely(world);
    await runSafely(world);

    // Once AWS recovers, every broken node has been reported.
    world.fault = undefined;
    world.account.refusesEvent = () => undefined;
    world.account.secrets.set("teams", hooks[1].address);
    for (const hook of hooks) hook.isRevoked = false;
    await runSafely(world);
    await runSafely(world);
    for (const reported of [...hooks.map(({ messages }) => messages), world.account.busEvents])
      for (const { id } of world.nodes.slice(0, 4)) expect(JSON.stringify(reported)).toContain(id);
    expect(JSON.stringify(world.account.busEvents)).toContain(world.nodes[4].id);
    // A repeat is allowed only after a lost reply or a lost history.
    const wasLost = ({ operation, fault }) =>
      fault === "drop-reply" || (fault && operation.startsWith("s3:"));
    if (!world.simulator.calls.some(wasLost)) {
      for (const { messages } of hooks)
        expect(messages.filter((message) => JSON.stringify(message).includes("This summary"))).toHaveLength(
          1,
        );
      const eventIds = world.account.busEvents.map(({ detail }) => detail.eventId);
      expect(eventIds).toEqual([...new Set(eventIds)]);
    }
    const mailed = world.mails.map(({ text }) => text).join();
    for (const { id } of world.nodes.slice(0, 5)) expect(mailed).toContain(id);
  },
);
