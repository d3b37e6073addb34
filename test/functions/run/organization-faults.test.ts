import { beforeEach, expect, it, vi } from "vitest";
import { SECOND } from "../../../functions/time.js";
import { FAULTS } from "../../../simulator/faults.js";
import { seededRandom } from "../../../simulator/random.js";
import { LONG } from "../../support/long.js";
import { Company } from "../../support/organization.js";

/** Each takes several accounts through five runs, so there are fewer than in the single-account test. */
const SCHEDULES = 6;

const OPERATIONS = [
  "organizations:ListAccounts",
  "lambda:GetAccountSettings",
  "sts:AssumeRole",
  "ec2:DescribeRegions",
  "ec2:DescribeInstances",
  "ssm:DescribeInstanceInformation",
  "ssm:SendCommand",
  "ssm:ListCommandInvocations",
  "cloudwatch:ListMetrics",
  "cloudwatch:GetMetricData",
  "cloudwatch:PutMetricData",
  "s3:GetObject",
  "s3:PutObject",
  "ses:SendEmail",
];
const TEAM = "ou-ab12-teamteam";

const named = (Name, node = {}) => ({ ...node, tags: { Name } });
const MEMBERS = [
  { ous: [TEAM], nodes: [named("broken", { agent: { state: "stopped" } }), named("fine")] },
  { nodes: [named("broken", { clock: { offsetMs: 30 }, region: "us-east-1" }), named("fine")] },
  {
    forbiddenRegions: ["us-east-1"],
    nodes: [named("broken", { agent: { state: "absent" } }), named("fine")],
  },
];
const SETTINGS = {
  regions: ["eu-west-1", "us-east-1"],
  routes: [{ name: "team", ous: [TEAM], to: "team@example.com" }],
};

// The retries' jitter decides which call meets which fault, so it is seeded too.
beforeEach(() => {
  const jitter = vi.spyOn(Math, "random").mockImplementation(seededRandom(0));
  return () => jitter.mockRestore();
});

const idsOf = (company, kind) =>
  company.members.flatMap(({ nodes }) => nodes.filter(({ tags }) => tags.Name === kind).map(({ id }) => id));

/** The open faults, with start time and cause. Nobody fixes these, so only lost evidence could close one. */
function openFaults(company) {
  if (!company.account.objects.has("history.json")) return [];
  return company.history.findings
    .filter(
      ({ confirmedAs, brokenAs, passingSince, finding }) =>
        confirmedAs && brokenAs && !passingSince && finding.instanceId,
    )
    .map(
      ({ finding, since, confirmedAs }) => `${finding.instanceId} ${finding.check} ${since} ${confirmedAs}`,
    );
}

/** Runs once, and checks what must be true under any fault. */
async function runSafely(company) {
  const [mailsBefore, openBefore] = [company.mails.length, openFaults(company)];
  company.result = undefined;
  const failure = await company.tick().then(
    () => undefined,
    (error) => error,
  );
  const { result, lambda } = company;

  for (const { startedAt, endedAt } of lambda.invocations)
    expect(endedAt - startedAt).toBeLessThan(lambda.timeoutMs);
  expect(failure?.message ?? "").not.toMatch(/TypeError|undefined|is not a function|256 KiB/);
  if (result?.complete) expect(result.summary).toMatchObject({ total: 7 });
  if (result) expect(result.summary.failing).toBeLessThanOrEqual(3);
  for (const { subject } of company.mails.slice(mailsBefore)) expect(subject).not.toContain("All clear");
  expect(openFaults(company)).toEqual(expect.arrayContaining(openBefore));
  for (const id of idsOf(company, "fine")) expect(openFaults(company).join()).not.toContain(id);
  // The first run always sends a notification, unless the execution fails, which raises an alarm.
  expect(company.mails.length > 0 || failure !== undefined).toBe(true);
  if (!failure) for (const { owed } of Object.values(company.history.destinations)) expect(owed).toEqual([]);
}

it.runIf(LONG).each(Array.from({ length: SCHEDULES }, (_, seed) => seed))(
  "an organisation stays safe under fault schedule %i",
  async (seed) => {
    const random = seededRandom(seed);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const company = new Company(
      MEMBERS,
      { ...SETTINGS, organization: { maxConcurrency: pick([1, 2, 40]) } },
      { ssmCallsPerSecond: pick([2, 5, 20]), latencyMs: () => 60 },
    );
    company.account.lambdaConcurrency = pick([2, 10, 1000]);
    company.organization.hasPaths = random() < 0.8;
    company.lambda.timeoutMs = pick([60, 180, 600]) * SECOND;
    if (random() < 0.5) await runSafely(company);

    const schedule = Array.from({ length: pick([1, 3, 8]) }, () => ({
      operation: pick(OPERATIONS),
      account: pick([undefined, undefined, pick(company.members).id]),
      fault: pick(FAULTS),
      share: pick([0.1, 0.5, 0.9, 1]),
    }));
    company.fault = (call) =>
      schedule.find(
        ({ operation, account = call.account, share }) =>
          operation === call.operation && account === call.account && random() < share,
      )?.fault;
    const deathRate = pick([0, 0.2, 0.5]);
    company.lambda.onStart = ({ kill }) => random() < deathRate && setTimeout(kill, random() * 3 * SECOND);
    await runSafely(company);
    await runSafely(company);

    // Once AWS recovers, every broken node has been reported.
    company.fault = undefined;
    company.lambda.onStart = undefined;
    await runSafely(company);
    await runSafely(company);
    expect(company.result).toMatchObject({ complete: true, summary: { failing: 3, unknown: 0 } });
    const mailedTo = (address) =>
      company.mails.flatMap(({ to, text }) => (to.includes(address) ? text : [])).join();
    const [ours, ...others] = idsOf(company, "broken");
    for (const id of [ours, ...others]) expect(mailedTo("ops@example.com")).toContain(id);
    expect(mailedTo("team@example.com")).toContain(ours);
    for (const id of others) expect(mailedTo("team@example.com")).not.toContain(id);
  },
);
