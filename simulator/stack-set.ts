import { randomUUID } from "node:crypto";
import { memberProbeOf } from "../functions/settings/deployment.js";
import { type Organization, ROOT_ID, type SimulatedMember } from "./organization.js";

/** The properties of an AWS::CloudFormation::StackSet whose template is the member template. */
export interface StackSetProperties {
  StackSetName: string;
  Parameters: { ParameterKey: string; ParameterValue: string }[];
  StackInstancesGroup: [
    { Regions: string[]; DeploymentTargets: { OrganizationalUnitIds: string[]; Accounts?: string[] } },
  ];
}

export interface StackInstance {
  Account: string;
  Region: string;
  OrganizationalUnitId: string;
  Status: "CURRENT" | "OUTDATED" | "INOPERABLE";
  StatusReason?: string;
  StackInstanceStatus: { DetailedStatus: string };
}

const EXPLICIT_DENY = "with an explicit deny in a service control policy";

/**
 * A service-managed StackSet that tolerates every failure. It gives each member the role and probe that its stacks
 * would create.
 */
export class StackSet {
  readonly id: string;
  instances: StackInstance[] = [];

  constructor(
    private readonly organization: Organization,
    readonly properties: StackSetProperties,
  ) {
    this.id = `${properties.StackSetName}:${randomUUID()}`;
    const [{ Regions, DeploymentTargets }] = properties.StackInstancesGroup;
    for (const member of organization.members.values()) {
      const ou = [ROOT_ID, ...member.ous].find((id) => DeploymentTargets.OrganizationalUnitIds.includes(id));
      if (!ou || organization.isManagement(member) || DeploymentTargets.Accounts?.includes(member.id))
        continue;
      for (const region of Regions) this.deploy(member, region, ou);
    }
  }

  /** Makes or retries one instance. */
  deploy(member: SimulatedMember, Region: string, ou: string, overrides: Record<string, string> = {}): void {
    const given = this.properties.Parameters.map(({ ParameterKey, ParameterValue }) => [
      ParameterKey,
      ParameterValue,
    ]);
    const StatusReason = this.createStack(member, Region, { ...Object.fromEntries(given), ...overrides });
    const failed = member.state === "ACTIVE" ? "FAILED" : "SKIPPED_SUSPENDED_ACCOUNT";
    this.remove(member.id, Region);
    this.instances.push({
      Account: member.id,
      Region,
      OrganizationalUnitId: member.state === "ACTIVE" ? ou : "",
      Status: StatusReason ? "OUTDATED" : "CURRENT",
      StatusReason,
      StackInstanceStatus: { DetailedStatus: StatusReason ? failed : "SUCCEEDED" },
    });
  }

  remove(account: string, region: string): void {
    this.instances = this.instances.filter(({ Account, Region }) => Account !== account || Region !== region);
  }

  /** Returns the reason if it fails, in which case it creates nothing. */
  private createStack(
    member: SimulatedMember,
    region: string,
    parameters: Record<string, string>,
  ): string | undefined {
    const { RoleName = "", RoleRegion, RolePath = "/", PermissionsBoundary, ReadOnly } = parameters;
    const refused = (action: string): string =>
      `User: arn:aws:sts::${member.id}:assumed-role/stacksets-exec-0/${randomUUID()} is not authorized to perform: ${action} ${EXPLICIT_DENY}`;
    const ofResource = (id: string, type: string, reason: string): string =>
      `ResourceLogicalId:${id}, ResourceType:${type}, ResourceStatusReason:${reason}.`;
    const probe = memberProbeOf(RoleName);
    const hasStack = this.instances.some(
      ({ Account, Status }) => Account === member.id && Status === "CURRENT",
    );
    if (member.state !== "ACTIVE") return "This account is suspended.";
    if (!member.enabledRegions.includes(region))
      return `STS is not activated in this region for account:${member.id}.`;
    if (this.organization.forbids(member, region)) return refused("cloudformation:DescribeStacks");

    if (region === RoleRegion) {
      if (Object.keys(member.roles).some((role) => role.split("/").at(-1) === RoleName))
        return ofResource("Role", "AWS::IAM::Role", `${RoleName} already exists`);
      if (member.requiredBoundary && member.requiredBoundary !== PermissionsBoundary)
        return ofResource("Role", "AWS::IAM::Role", refused("iam:CreateRole"));
      const permissions = ReadOnly === "false" ? "manage-agent" : "read-only";
      member.roles = { ...member.roles, [RolePath.slice(1) + RoleName]: permissions };
    }
    const without = hasStack ? member.regionsWithoutProbe : member.enabledRegions;
    // The hub has its own stack's probe everywhere, and needs none of these.
    if (member !== this.organization.hub) {
      member.probeDocuments = [probe];
      member.regionsWithoutProbe = without.filter((other) => other !== region);
    }
    return undefined;
  }
}
