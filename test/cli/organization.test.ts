import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createEntryPoint } from "../../functions/handler.js";
import { STATE_MACHINE_OUTPUT_DESCRIPTION } from "../../functions/settings/deployment.js";
import { lambdaContext, STATE_MACHINE_ARN } from "../../simulator/account.js";
import { inProcess } from "../../simulator/in-process.js";
import { ORGANIZATION_ID, ROOT_ID } from "../../simulator/organization.js";
import { respond } from "../../simulator/wire.js";
import { cli, deployed, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { LONG } from "../support/long.js";
import { BARE, deployStackSet } from "../support/stack-set.js";
import { World } from "../support/world.js";

const organization = { id: ORGANIZATION_ID, ous: [ROOT_ID] };
const stopped = { agent: { state: "stopped" } };
const ADMIN = "OrganizationAccountAccessRole";
const STACK_SETS = "member.org.stacksets.cloudformation.amazonaws.com";
const MEMBERS = [
  { name: "shop", nodes: [stopped, {}] },
  { name: "labs", roles: {}, nodes: [{}] },
];

const callsOf = ({ simulator }, name) => simulator.calls.filter(({ operation }) => operation === name);
const managed = (world) =>
  callsOf(world, "ssm:SendCommand").filter(({ input }) => input.DocumentName.endsWith("ManageAgent"));

function undeployed() {
  const world = new World([{}]);
  world.account.probeDocuments = [];
  const bare = { roles: { [ADMIN]: "administrator" }, probeDocuments: [] };
  world.simulator.organize([
    { ...bare, name: "shop", nodes: [stopped] },
    { ...bare, name: "data", nodes: [{}] },
  ]);
  return world;
}

/** The three steps in a row, and the listings that only the doctor asks for. */
function deployedOrganization(members = MEMBERS, settings = {}, answers = {}) {
  const world = deployed([{}], { organization, ...settings });
  const { simulator, account } = world;
  simulator.organize(members);
  account.stack.outputs.push({
    OutputKey: "Machine",
    OutputValue: STATE_MACHINE_ARN,
    Description: STATE_MACHINE_OUTPUT_DESCRIPTION,
  });
  const executions = [];
  const entry = createEntryPoint(account.stack.environment, inProcess(simulator));
  account.stack.execute = async (event, runId) => {
    const executionArn = `${STATE_MACHINE_ARN.replace("stateMachine", "execution")}:${runId}`;
    executions.unshift({ executionArn, status: "SUCCEEDED" });
    const startedAt = new Date().toISOString();
    const step = (organizationStep, shard) =>
      entry({ organizationStep, runId, startedAt, event, shard }, lambdaContext(60_000));
    await Promise.all((await step("plan")).shards.map((shard) => step("work", shard)));
    return step("report");
  };
  const listings = {
    ListExecutions: { executions },
    ListAWSServiceAccessForOrganization: { EnabledServicePrincipals: [{ ServicePrincipal: STACK_SETS }] },
    ...answers,
  };
  const handle = simulator.handle.bind(simulator);
  simulator.handle = async (request) => {
    const listing = listings[request.headers["x-amz-target"]?.split(".").at(-1)];
    return listing ? respond(200, "application/x-amz-json-1.1", JSON.stringify(listing)) : handle(request);
  };
  return Object.assign(world, { executions });
}

async function doctor(world) {
  const { checks } = JSON.parse((await command(world, "doctor --json")).stdout);
  return Object.fromEntries(checks.map((line) => [line.check, line]));
}

describe("check --organization", () => {
  it("checks every account through a role that exists, and says once what clocks need", async () => {
    const { code, stdout, stderr } = await command(
      undeployed(),
      `check --organization --role ${ADMIN} --region all`,
    );
    expect(code).toBe(1);
    expect(stdout).toMatch(/shop \(200000000001\):\nfailing.*FAILING: 1 of 3 nodes.*\(3 accounts\)/s);
    expect((stdout + stderr).match(/A deploy adds clocks/g)).toHaveLength(1);
  });

  it("uses the scope from the settings but not the member role's limits, and obeys --read-only", async () => {
    const scoped = { organization: { ...organization, excludeAccounts: ["200000000001"] } };
    writeFileSync(join(scratch, "scoped.json"), JSON.stringify(scoped));
    const [world, held] = [undeployed(), undeployed()];
    const args = `check --organization --role ${ADMIN} --config scoped.json --no-clocks`;
    expect((await command(world, args)).code).toBe(0);
    expect(
      managed(world)
        .map(({ account }) => account)
        .sort(),
    ).toEqual(["123456789012", "200000000002"]);
    await command(held, `${args} --read-only`);
    expect(managed(held)).toEqual([]);
  });

  it("sends the member role only the probe, and points to --role where it is refused", async () => {
    const world = new World([{}]);
    world.simulator.organize(MEMBERS);
    const { code, stdout } = await command(world, "check --organization");
    expect([code, managed(world)]).toEqual([2, []]);
    expect(stdout).toMatch(/labs \(200000000002\): The role .* Pass --role/);
  });

  it.each([
    ["--role Admin", "Add --organization"],
    ["--organization --role arn:aws:iam::1:role/x", "is not a role's name"],
  ])("refuses %s", async (flags, words) => {
    expect(await command(new World([]), `check ${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(words),
    });
  });
});

describe("a deployed organisation", () => {
  it("is run once by invoke, though the first reply is lost", async () => {
    const world = deployedOrganization();
    const { handle } = world.simulator;
    world.simulator.handle = async (request) => {
      const isFirst = request.headers["x-amz-target"]?.endsWith("StartExecution") && !world.executions.length;
      const reply = await handle(request);
      return isFirst ? "drop" : reply;
    };
    const { stdout } = await command(world, "invoke --json");
    expect(JSON.parse(stdout)).toMatchObject({ complete: false, summary: { total: 3, failing: 1 } });
    expect([
      callsOf(world, "states:StartExecution").length,
      world.executions.length,
      world.mails.length,
    ]).toEqual([2, 1, 1]);
  });

  it("invoke and doctor say why an execution failed", async () => {
    const world = deployedOrganization();
    world.account.ses.verified = [];
    const { code, stderr } = await command(world, "invoke");
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/execution .* failed: .*ses:SendEmail.*--no-mail/s),
    ]);
    expect((await doctor(world)).execution).toMatchObject({
      status: "problem",
      detail: expect.stringContaining("ses:SendEmail"),
    });
  });

  it("doctor names the accounts that are not covered, without assuming a role in any", async () => {
    const world = deployedOrganization([...MEMBERS, { name: "bare", probeDocuments: [], nodes: [{}] }]);
    await command(world, "invoke --no-mail");
    await command(world, `invoke --no-mail -i ${world.nodes[0].id}`);
    world.simulator.organization.join({ name: "late" });
    world.simulator.calls.length = 0;
    const lines = await doctor(world);
    for (const check of ["organization", "stack sets", "execution"])
      expect(lines[check]).toEqual(expect.objectContaining({ status: "ok" }));
    expect(lines.accounts.accounts.sort()).toEqual(["200000000002", "200000000003", "200000000004"]);
    expect(lines.accounts.fix).toMatch(/labs \(200000000002\): The role/);
    expect(lines.cost.detail).toMatch(/4 online nodes.*Step Functions/);
    expect([callsOf(world, "sts:AssumeRole"), callsOf(world, "ssm:SendCommand")]).toEqual([[], []]);
  });

  it("doctor checks the selectors against the last run, and names an account that a policy blocks", async () => {
    const members = [{ nodes: [{ tags: { Team: "Pay" } }] }, { forbiddenRegions: ["eu-west-1"] }];
    const routes = [
      { name: "pay", tags: { Team: "pay" }, ous: ["ou-ab12-11111111", ROOT_ID], to: "pay@example.com" },
    ];
    const world = deployedOrganization(members, {
      routes,
      excludeTags: { team: "Pay" },
      mutes: [{ checks: "clock" }],
    });
    await command(world, "invoke --no-mail");
    const problem = (detail) => ({ status: "problem", detail: expect.stringMatching(detail) });
    expect(await doctor(world)).toMatchObject({
      filters: problem(/excludeTags "team=Pay" narrowly misses 1 node/),
      routes: problem(
        /narrowly misses 1 node tagged "Team=Pay".*ou-ab12-11111111 matches no watched account/,
      ),
      settings: problem(/of every node, with no end/),
      accounts: { accounts: ["200000000002"], fix: expect.stringContaining("forbids every watched region") },
    });
  });

  it("doctor names an OU that is inside another", async () => {
    const ous = ["ou-ab12-11111111", "ou-ab12-22222222"];
    const world = deployedOrganization([{ name: "shop", ous }], { organization: { ...organization, ous } });
    expect((await doctor(world)).organization).toMatchObject({
      status: "problem",
      detail: expect.stringContaining("ou-ab12-22222222 is within another"),
    });
  });

  it.each([
    ["activate-organizations-access", "management", false, { ListAWSServiceAccessForOrganization: {} }],
    ["delegatedAdmin to true", "delegated-administrator", false, {}],
    ["register-delegated", "delegated-administrator", true, { ListDelegatedAdministrators: {} }],
  ])("doctor advises %s", async (fix, hubIs, delegatedAdmin, answers) => {
    const world = deployedOrganization([], { organization: { ...organization, delegatedAdmin } }, answers);
    world.simulator.organization.hubIs = hubIs;
    expect((await doctor(world))["stack sets"]).toMatchObject({
      status: "problem",
      fix: expect.stringContaining(fix),
    });
  });
});

describe("the doctor on the members' stacks", () => {
  const regions = ["eu-west-1", "us-west-2", "us-east-1"];
  const [AMERICAS, EUROPE] = ["ou-ab12-americas", "ou-ab12-europe00"];
  const inOu = (ou, name) => ({ ...BARE, name, ous: [ou], nodes: [{ region: "us-west-2" }] });

  function company(members, options = {}, arrange = () => {}) {
    const settings = { regions, organization: { ...organization, ...options } };
    const world = Object.assign(deployedOrganization(members, settings), { settings });
    const { regionPolicies } = world.simulator.organization;
    Object.assign(regionPolicies, { [AMERICAS]: ["us-west-2"], [EUROPE]: ["eu-west-1"] });
    arrange(world.simulator.organization);
    deployStackSet(world);
    return world;
  }
  const stacksOf = async (world) => (await doctor(world))["member stacks"];

  /** Applies the printed commands to the simulated StackSet. */
  function follow({ fix }, { simulator: { organization } }) {
    for (const line of fix.split("\n").filter((step) => step.startsWith("aws "))) {
      const [, verb, ou, accounts, where] =
        /^aws cloudformation (\w+)-stack-instances --stack-set-name Ops-Members --deployment-targets 'OrganizationalUnitIds=([\w-]+),AccountFilterType=INTERSECTION,Accounts=([\d,]+)' --regions (.*?) --/.exec(
          line,
        );
      const RoleRegion = /ParameterKey=RoleRegion,ParameterValue=([\w-]+)/.exec(line)?.[1];
      for (const id of accounts.split(","))
        for (const region of where.split(" ")) {
          if (verb === "delete") organization.stackSet.remove(id, region);
          else
            organization.stackSet.deploy(
              organization.members.get(id),
              region,
              ou,
              RoleRegion && { RoleRegion },
            );
        }
    }
  }

  it("names the roleRegion that works, and then finds denied regions harmless", async () => {
    const members = [inOu(AMERICAS, "shop"), BARE];
    expect(await stacksOf(company(members))).toMatchObject({
      status: "problem",
      detail: expect.stringMatching(/shop \(200000000001\) in eu-west-1: .*service control policy/),
      fix: expect.stringContaining('Set organization.roleRegion to "us-west-2"'),
    });
    expect(await stacksOf(company(members, { roleRegion: "us-west-2" }))).toMatchObject({ status: "ok" });
  });

  it("gives accounts their own role region if no region works for all, and retries a region that is allowed again", async () => {
    const world = company([inOu(AMERICAS, "shop"), inOu(EUROPE, "data")]);
    follow(await stacksOf(world), world);
    expect(JSON.parse((await command(world, "invoke --no-mail --json")).stdout).complete).toBe(true);
    expect(await stacksOf(world)).toMatchObject({ status: "ok" });

    world.simulator.organization.regionPolicies[EUROPE].push("us-west-2");
    await command(world, "invoke --no-mail");
    follow(await stacksOf(world), world);
    expect(JSON.parse((await command(world, "invoke --no-mail --json")).stdout).errors).toEqual([]);
  });

  it("says why each stack instance failed, and prints commands that fix all of them", async () => {
    const members = [
      { name: "renamed" },
      { ...BARE, name: "bounded", requiredBoundary: "Guard" },
      { ...BARE, name: "closed", state: "SUSPENDED" },
      { ...BARE, name: "excluded" },
    ];
    const world = company(members, { excludeAccounts: ["200000000004"] });
    const simulated = world.simulator.organization;
    const [, renamed, bounded, , excluded] = simulated.members.values();
    simulated.stackSet.deploy(excluded, "eu-west-1", ROOT_ID);
    simulated.join({ ...BARE, name: "passed-over" });
    const line = await stacksOf(world);
    for (const words of [
      /renamed .* in eu-west-1: The name is taken.*\naws \S+ update-.*=200000000001' --regions eu-west-1 --/,
      /bounded .*organization.permissionsBoundary/,
      /200000000003 .*closed or suspended.*\naws \S+ delete-.* --retain-stacks/,
      /200000000004 .*excluded.*\naws \S+ delete-.* --no-retain-stacks/,
      /passed-over .*no instance.*\naws \S+ create-/,
    ])
      expect(line.fix).toMatch(words);

    renamed.roles = {};
    bounded.requiredBoundary = undefined;
    follow(line, world);
    expect(await stacksOf(world)).toMatchObject({
      status: "ok",
      detail: "9 of 9 instances of the StackSet succeeded.",
    });
  });

  it("asks as a delegated administrator, and quotes a cause that it does not know", async () => {
    const delegate = (simulated) => Object.assign(simulated, { hubIs: "delegated-administrator" });
    const world = company([BARE], { delegatedAdmin: true }, delegate);
    Object.assign(world.simulator.organization.stackSet.instances.at(-1), {
      Status: "OUTDATED",
      StatusReason: "Limit for stack has been exceeded",
      StackInstanceStatus: { DetailedStatus: "FAILED" },
    });
    expect(await stacksOf(world)).toMatchObject({
      detail: expect.stringContaining('in us-east-1: "Limit for stack has been exceeded"'),
      fix: expect.stringMatching(/update-stack-instances .* --call-as DELEGATED_ADMIN --region eu-west-1$/),
    });
  });
});

it.runIf(LONG)("demo --organization shows one report of several accounts", async () => {
  const { code, stdout } = await cli(new World([]), "demo --organization");
  expect(code).toBe(0);
  expect(stdout).toMatch(/\| Account .*acquired-labs.*Regions not covered.*organisation, 7 accounts/s);
});
