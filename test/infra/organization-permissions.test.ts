import { readdirSync, readFileSync } from "node:fs";
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { beforeAll, describe, expect, it } from "vitest";
import { memberProbeOf } from "../../functions/settings/deployment.js";
import { isAllowed } from "../../simulator/access.js";
import { ACCOUNT } from "../../simulator/node.js";
import { inUserStack, resolve, resourcesOf } from "../support/stacks.js";

const ORGANIZATION = "o-a1b2c3d4e5";
const MEMBER = "222222222222";
const ROLE = "AgentWatchdogMember";
const roleArn = (account, name) => `arn:aws:iam::${account}:role/${name}`;
const HUB_ROLE = roleArn(ACCOUNT, "hub");
const MEMBER_ROLE = roleArn(MEMBER, ROLE);
const MANAGE_AGENT = "arn:aws:ssm:us-east-1::document/AmazonCloudWatch-ManageAgent";
const REFS = {
  Partition: "aws",
  History: "history",
  Topic: "arn:aws:sns:eu-west-1:1:t",
  Logs: "arn:aws:logs:::g",
};
const ANYTHING = { Version: "2012-10-17", Statement: [{ Effect: "Allow", Action: "*", Resource: "*" }] };

const hubPolicyOf = (template) =>
  resolve(
    Object.entries(template.Resources).find(([id]) => id.startsWith("WatchdogRoleDefaultPolicy"))[1]
      .Properties.PolicyDocument,
    REFS,
  );
const actionsOf = ({ Statement }) => Statement.flatMap(({ Action }) => Action);

/** The hub's policy, and a member's role as the StackSet makes it. */
function deployed(options) {
  const { template } = inUserStack(() => ({
    organization: { id: ORGANIZATION, ous: ["r-ab12"], ...options },
  }));
  const [{ TemplateBody, Parameters }] = resourcesOf(template, "AWS::CloudFormation::StackSet");
  const { Parameters: declared, Conditions, Resources } = JSON.parse(TemplateBody);
  const values = resolve(Parameters, { WatchdogRole: HUB_ROLE }).map((one) => [
    one.ParameterKey,
    one.ParameterValue,
  ]);
  const given = Object.fromEntries([
    ...Object.entries(declared).map(([name, { Default }]) => [name, Default]),
    ...values,
  ]);
  const refs = {
    ...given,
    ExcludedAccounts: given.ExcludedAccounts.split(","),
    "AWS::Partition": "aws",
    "AWS::AccountId": MEMBER,
    "AWS::Region": given.RoleRegion,
    "AWS::NoValue": undefined,
  };
  const { Role, Probe } = resolve(Resources, { ...refs, ...resolve(Conditions, refs) });
  const [{ PolicyDocument }] = Role.Properties.Policies;
  return {
    hub: hubPolicyOf(template),
    role: Role.Properties,
    trust: Role.Properties.AssumeRolePolicyDocument,
    member: { ...PolicyDocument, Statement: PolicyDocument.Statement.filter(Boolean) },
    names: [Role.Properties.RoleName, Probe.Properties.Name],
  };
}

async function allows(principal, policy, action, resource, { resourcePolicy, contextVariables = {} } = {}) {
  const { errors, overallResult } = await runSimulation(
    {
      request: { principal, action, resource: { resource, accountId: MEMBER }, contextVariables },
      identityPolicies: [{ name: "policy", policy }],
      resourcePolicy,
      serviceControlPolicies: [],
      resourceControlPolicies: [],
    },
    {},
  );
  expect(errors).toBeUndefined();
  return overallResult === "Allowed";
}

let stack;
beforeAll(() => {
  stack = deployed();
});

describe("a member's role", () => {
  const ssm = (resource) => `arn:aws:ssm:us-east-1:${MEMBER}:${resource}`;

  it("and its probe have the names that the function asks for", () => {
    expect(stack.names).toEqual([ROLE, memberProbeOf(ROLE)]);
  });

  it("only lists and reads, apart from sending", () => {
    expect(
      actionsOf(stack.member).filter((action) => !/:(List|Describe|GetMetric|GetResources)/.test(action)),
    ).toEqual(["ssm:SendCommand"]);
  });

  it.each([
    ["ssm:SendCommand", ssm(`document/${memberProbeOf(ROLE)}`), true],
    ["ssm:SendCommand", `arn:aws:ec2:us-east-1:${MEMBER}:instance/i-1`, true],
    ["ssm:SendCommand", ssm("managed-instance/mi-1"), true],
    ["ssm:ListTagsForResource", ssm("managed-instance/mi-1"), true],
    ["ssm:ListCommandInvocations", "*", true],
    ["ec2:DescribeRegions", "*", true],
    ["ssm:SendCommand", `arn:aws:ssm:us-east-1:${ACCOUNT}:document/${memberProbeOf(ROLE)}`, false],
    ["ssm:UpdateDocument", ssm(`document/${memberProbeOf(ROLE)}`), false],
    ["ssm:CancelCommand", "*", false],
    ["ssm:GetCommandInvocation", "*", false],
  ])("%s on %s: %s", async (action, resource, expected) => {
    expect(await allows(MEMBER_ROLE, stack.member, action, resource)).toBe(expected);
  });

  it("sends none of AWS's documents, and with readOnly off only ManageAgent", async () => {
    // The simulator knows no ARN without an account, so AWS's documents get one on both sides.
    const owned = (value) =>
      JSON.parse(JSON.stringify(value).replaceAll("::document", ":000000000000:document"));
    const documents = [MANAGE_AGENT, "arn:aws:ssm:us-east-1::document/AWS-RunShellScript"];
    const sends = ({ member }) =>
      Promise.all(
        documents.map((document) => allows(MEMBER_ROLE, owned(member), "ssm:SendCommand", owned(document))),
      );
    expect(await sends(stack)).toEqual([false, false]);
    expect(await sends(deployed({ readOnly: false }))).toEqual([true, false]);
  });

  it("is allowed in the simulator just what the template allows", () => {
    const session = { member: { roles: { [ROLE]: "read-only" } }, role: ROLE };
    const input = { ResourceType: "ManagedInstance", DocumentName: memberProbeOf(ROLE) };
    const sources = readdirSync("simulator/services").map((file) =>
      readFileSync(`simulator/services/${file}`, "utf8"),
    );
    const simulated = sources.join().match(/(?<=")[a-z\d]+:[A-Z]\w+(?=":)/g);
    expect(simulated).toContain("ssm:CancelCommand");
    expect(new Set(simulated.filter((operation) => isAllowed(session, { operation, input })))).toEqual(
      new Set(actionsOf(stack.member)),
    );
    for (const DocumentName of ["AWS-RunShellScript", memberProbeOf("Other")])
      expect(isAllowed(session, { operation: "ssm:SendCommand", input: { DocumentName } })).toBe(false);
  });

  it("gains ManageAgent, and no more, with readOnly off", () => {
    expect(deployed({ readOnly: false }).member.Statement).toEqual([
      ...stack.member.Statement,
      expect.objectContaining({
        Action: ["ssm:SendCommand"],
        Resource: [MANAGE_AGENT.replace("us-east-1", "*")],
      }),
    ]);
  });
});

describe("assuming a member's role", () => {
  const enters = (
    principal,
    policy,
    { role = MEMBER_ROLE, from = ORGANIZATION, to = ORGANIZATION, trust = stack.trust } = {},
  ) =>
    allows(principal, policy, "sts:AssumeRole", role, {
      resourcePolicy: trust,
      contextVariables: {
        "aws:PrincipalArn": principal,
        "aws:PrincipalOrgID": from,
        "aws:ResourceOrgID": to,
        "aws:ResourceAccount": MEMBER,
      },
    });

  it("is allowed for the hub's role, and for no administrator", async () => {
    expect(await enters(HUB_ROLE, stack.hub)).toBe(true);
    for (const other of [roleArn(ACCOUNT, "Admin"), roleArn(MEMBER, "Admin"), roleArn("333333333333", "hub")])
      expect(await enters(other, ANYTHING), other).toBe(false);
  });

  it("is denied in an excluded account that got its stack by joining later", async () => {
    const excluding = (...excludeAccounts) =>
      enters(HUB_ROLE, stack.hub, { trust: deployed({ excludeAccounts }).trust });
    expect([await excluding("333333333333", MEMBER), await excluding("333333333333")]).toEqual([false, true]);
  });

  it("follows the role's path, and the role gets the member's own copy of a boundary", async () => {
    const { hub, role } = deployed({ rolePath: "platform", permissionsBoundary: "guard/Boundary" });
    expect([stack.role.Path, stack.role.PermissionsBoundary]).toEqual([undefined, undefined]);
    expect([role.Path, role.PermissionsBoundary]).toEqual([
      "/platform/",
      `arn:aws:iam::${MEMBER}:policy/guard/Boundary`,
    ]);
    expect(await enters(HUB_ROLE, hub, { role: roleArn(MEMBER, `platform/${ROLE}`) })).toBe(true);
    expect(await enters(HUB_ROLE, hub)).toBe(false);
  });

  it("gives access to no other role, and is denied when either side leaves the organisation", async () => {
    for (const change of [
      { role: roleArn(MEMBER, "Admin") },
      { from: "o-other00000" },
      { to: "o-other00000" },
    ])
      expect(await enters(HUB_ROLE, stack.hub, change)).toBe(false);
  });
});

it("gives the hub only what it needs to plan, assume the role and store the runs' files", () => {
  const alone = hubPolicyOf(inUserStack(() => ({ readOnly: true })).template).Statement;
  expect(stack.hub.Statement).toEqual(expect.arrayContaining(alone));
  const gained = stack.hub.Statement.filter(({ Sid }) => !alone.some((old) => old.Sid === Sid));
  expect(actionsOf({ Statement: gained }).sort()).toEqual([
    "ec2:DescribeRegions",
    "lambda:GetAccountSettings",
    "organizations:ListAccounts",
    "organizations:ListAccountsForParent",
    "organizations:ListOrganizationalUnitsForParent",
    "organizations:ListRoots",
    "s3:GetObject",
    "s3:PutObject",
    "sts:AssumeRole",
  ]);
  expect(gained.find(({ Sid }) => Sid === "KeepRunFiles").Resource).toBe("arn:aws:s3:::history/runs/*");
});
