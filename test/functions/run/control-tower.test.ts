import { describe, expect, it } from "vitest";
import { parseSettings } from "../../../functions/settings/schema.js";
import { ORGANIZATION_ID, ROOT_ID } from "../../../simulator/organization.js";
import { Company } from "../../support/organization.js";
import { BARE, deployStackSet } from "../../support/stack-set.js";
import { inUserStack, resourcesOf, synthesize } from "../../support/stacks.js";
import { healthy } from "../../support/world.js";

const WHOLE = { id: ORGANIZATION_ID, ous: [ROOT_ID] };
const AMERICAS = "ou-ab12-americas";
const regions = ["eu-west-1", "us-west-2"];
const STOPPED = { agent: { state: "stopped" } };

/** An OU that may not use the hub's region, after a deploy with these settings. */
function deployed(organization, member = {}) {
  const nodes = [{ ...STOPPED, region: "us-west-2" }];
  const company = new Company([{ ...BARE, ous: [AMERICAS], nodes, ...member }], { regions, organization });
  company.organization.regionPolicies[AMERICAS] = ["us-west-2"];
  deployStackSet(company);
  return company;
}

describe("under a region deny", () => {
  it("an OU that may not use the role's region is checked once roleRegion names another", async () => {
    expect(await deployed({}).inspect()).toMatchObject({ complete: false, summary: { failing: 0 } });
    expect(await deployed({ roleRegion: "us-west-2" }).inspect()).toMatchObject({
      complete: true,
      errors: [],
      summary: { failing: 1 },
      organization: { notCovered: [{ region: "eu-west-1", because: "forbidden" }] },
    });
  });

  it("a role is created and assumed with the boundary and path that a policy requires", async () => {
    const settings = { roleRegion: "us-west-2", rolePath: "/platform/", permissionsBoundary: "Guard" };
    const company = deployed(settings, { requiredBoundary: "Guard" });
    expect(await company.inspect()).toMatchObject({ complete: true, summary: { failing: 1 } });
    expect(Object.keys(company.members[0].roles)).toEqual(["platform/AgentWatchdogMember"]);
  });
});

describe("a region that the hub leaves out", () => {
  it.each([[["us-west-2"]], [regions]])(
    "is no failure, and is still checked in the members: %j",
    async (excludeHubRegions) => {
      const company = new Company([{ nodes: [{ region: "us-west-2" }] }], {
        regions,
        organization: { excludeHubRegions },
      });
      company.account.regionsWithoutProbe = excludeHubRegions;
      const [{ subject, text }] = await company.tick();
      expect(company.result).toMatchObject({
        complete: true,
        summary: { healthy: 3 - excludeHubRegions.length, unknown: 0 },
      });
      expect(subject).not.toMatch(/INCOMPLETE|FAILING|UNKNOWN/);
      expect(text.replace(/\s+/g, " ")).toContain("left out by organization.excludeHubRegions");
      expect(
        company.simulator.calls.filter(
          ({ account, region }) => account === company.account.id && region === "us-west-2",
        ),
      ).toEqual([]);
    },
  );

  it("gets no probe stack, and stays in the StackSet", () => {
    const organization = { ...WHOLE, excludeHubRegions: "us-west-2" };
    const { assembly, template } = synthesize({ regions: [...regions, "us-east-1"], organization });
    expect(assembly.stacks.map(({ environment }) => environment.region).sort()).toEqual([
      "eu-west-1",
      "us-east-1",
    ]);
    expect(
      resourcesOf(template, "AWS::CloudFormation::StackSet")[0].StackInstancesGroup[0].Regions,
    ).toContain("us-west-2");
  });
});

it.each([
  [{ roleRegion: "us-east-1" }, 'organization.roleRegion: us-east-1 is not in "regions"'],
  [{ excludeHubRegions: ["us-west-1"] }, 'organization.excludeHubRegions: us-west-1 is not in "regions"'],
  [{ rolePath: "/a b/" }, "a path such as"],
  [{ permissionsBoundary: "arn:aws:iam::123456789012:policy/Guard" }, "only what follows policy/"],
])("refuses %j", (organization, words) => {
  expect(() => inUserStack(() => ({ regions, organization: { ...WHOLE, ...organization } }))).toThrow(words);
});

it.each([
  ["/", "/"],
  ["a/b", "/a/b/"],
  ["/a/", "/a/"],
])("takes the path %s as %s", (rolePath, expected) => {
  expect(parseSettings({ organization: { ...WHOLE, rolePath } }).organization.rolePath).toBe(expected);
});

it.each([
  ["plan", false],
  ["plan", true],
  ["report", false],
  ["report", true],
])("sends one mail when Lambda fails the %s step once (after it ran: %s)", async (step, hasRun) => {
  const company = new Company([{ nodes: [STOPPED] }]);
  const invoke = company.lambda.invoke.bind(company.lambda);
  let failures = 0;
  company.lambda.invoke = async (event) => {
    if (event.organizationStep !== step || failures++) return invoke(event);
    if (hasRun) await invoke(event);
    throw Object.assign(new Error("Internal error"), { name: "Lambda.ServiceException" });
  };
  expect(await company.tick()).toHaveLength(1);
  expect([failures, company.result]).toMatchObject([2, { complete: true, summary: { failing: 1 } }]);
});

it("does not apply maxCallsPerSecond to the report's reads", async () => {
  const company = new Company(healthy(20), { maxCallsPerSecond: 1 });
  company.lambda.timeoutMs = 30_000;
  await company.tick();
  expect(company.result.complete).toBe(true);
});

it("does not cancel a repair command in a member account, because its role lacks the permission", async () => {
  const member = { roles: { AgentWatchdogMember: "manage-agent" }, nodes: [STOPPED] };
  const company = new Company([member], { organization: { readOnly: false }, repair: { enabled: true } });
  const [node] = company.members[0].nodes;
  company.fault = ({ input }) => {
    if (input.Parameters?.action?.[0] === "start") node.commands = "hangs";
  };
  for (let run = 0; run < 2; run++) await company.tick();
  expect(node.commands).toBe("hangs");
  expect(company.callsTo("ssm:CancelCommand")).toEqual([]);
});
