import { Aws, Fn, Stack } from "aws-cdk-lib";
import { RegionInfo } from "aws-cdk-lib/region-info";
import type { Construct } from "constructs";
import { MANAGE_AGENT_DOCUMENT, memberProbeOf } from "../../functions/settings/deployment.js";
import { DEFAULT_MEMBER_ROLE, type Organization } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { escapeInJson } from "../../functions/text.js";
import { probeContent } from "../probe/document.js";

// What each account of an organisation gets, from the StackSet or as an ordinary stack.

// The probe shares the template's 51,200 bytes, so every word here is counted.

function parameter(AllowedPattern: string, more: { Description?: string; Default?: string } = {}): object {
  return { Type: "String", AllowedPattern, ...more };
}

/** Those without a description are as in the settings. */
const PARAMETERS = {
  HubRoleArn: parameter("^arn:[a-z-]+:iam::\\d{12}:role/[\\w+=,.@/-]+$", {
    Description: "An output of the hub's stack",
  }),
  OrganizationId: parameter("^o-[a-z0-9]{10,32}$"),
  RoleName: parameter("^[\\w.-]{1,64}$", { Default: DEFAULT_MEMBER_ROLE }),
  RoleRegion: parameter("^[a-z]{2,4}(-[a-z]+)+-\\d+$", {
    Description: "The one region that holds the role",
  }),
  ReadOnly: parameter("^(true|false)$", {
    Description: "false lets the hub stop and reconfigure agents",
    Default: "true",
  }),
  RolePath: parameter("^/(.+/)?$", { Default: "/" }),
  PermissionsBoundary: parameter("^[^:]*$", { Default: "" }),
};

/** Only the StackSet sets it. */
const EXCLUDED_ACCOUNTS = { Type: "CommaDelimitedList", Default: "none" };

export type MemberParameters = Record<keyof typeof PARAMETERS, string>;

const ref = (name: keyof MemberParameters): string => Fn.ref(name);
const is = (name: keyof MemberParameters, value: string): object => Fn.conditionEquals(ref(name), value);
const policy = (...Statement: object[]): object => ({ Version: "2012-10-17", Statement });
const allow = (Action: string[], Resource: string[]): object => ({ Effect: "Allow", Action, Resource });
const variable = (name: string): string => `\${${name}}`;
const ACCOUNT = variable("AWS::AccountId");
const arn = (rest: string): string => Fn.sub(`arn:${variable("AWS::Partition")}:${rest}`);

/** A role that is named as the principal is stored by its id, and would lose its trust if it were made again. */
function trustPolicy(): object {
  const hubAccount = Fn.select(4, Fn.split(":", ref("HubRoleArn")));
  return policy({
    Effect: "Allow",
    Action: "sts:AssumeRole",
    Principal: { AWS: `arn:${Aws.PARTITION}:iam::${hubAccount}:root` },
    Condition: {
      ArnEquals: { "aws:PrincipalArn": ref("HubRoleArn") },
      StringEquals: { "aws:PrincipalOrgID": ref("OrganizationId") },
      // A StackSet ignores its account filter for an account that joins a unit later.
      StringNotEquals: { "aws:ResourceAccount": Fn.ref("ExcludedAccounts") },
    },
  });
}

/** Without ssm:CancelCommand, which takes no resource: the hub could stop every patch run in the company. */
function rights(): object {
  const hybridNodes = arn(`ssm:*:${ACCOUNT}:managed-instance/*`);
  const probe = arn(`ssm:*:${ACCOUNT}:document/${memberProbeOf(variable("RoleName"))}`);
  const manageAgent = allow(["ssm:SendCommand"], [arn(`ssm:*::document/${MANAGE_AGENT_DOCUMENT}`)]);
  return policy(
    allow(
      [
        "ec2:DescribeRegions",
        "ec2:DescribeInstances",
        "ssm:DescribeInstanceInformation",
        "tag:GetResources",
        "ssm:ListCommands",
        "ssm:ListCommandInvocations",
        "cloudwatch:GetMetricStatistics",
        "cloudwatch:ListMetrics",
        "cloudwatch:GetMetricData",
      ],
      ["*"],
    ),
    allow(["ssm:ListTagsForResource"], [hybridNodes]),
    allow(["ssm:SendCommand"], [probe, arn(`ec2:*:${ACCOUNT}:instance/*`), hybridNodes]),
    Fn.conditionIf("ManagesAgents", manageAgent, Aws.NO_VALUE),
  );
}

/** Plain text, the same for everyone. The probe's scripts hold `${`, so no Fn::Sub may touch them. */
export function memberTemplate(scope: Construct): string {
  const boundary = arn(`iam::${ACCOUNT}:policy/${variable("PermissionsBoundary")}`);
  const template: unknown = Stack.of(scope).resolve({
    Description: "Lets the agent watchdog check this account",
    Parameters: { ...PARAMETERS, ExcludedAccounts: EXCLUDED_ACCOUNTS },
    Conditions: {
      HoldsRole: Fn.conditionEquals(Aws.REGION, ref("RoleRegion")),
      ManagesAgents: is("ReadOnly", "false"),
      NoPath: is("RolePath", "/"),
      NoBoundary: is("PermissionsBoundary", ""),
    },
    Resources: {
      Role: {
        Type: "AWS::IAM::Role",
        Condition: "HoldsRole",
        Properties: {
          RoleName: ref("RoleName"),
          // A new path replaces a role, which fails for a named one. So the default stays unwritten.
          Path: Fn.conditionIf("NoPath", Aws.NO_VALUE, ref("RolePath")),
          PermissionsBoundary: Fn.conditionIf("NoBoundary", Aws.NO_VALUE, boundary),
          AssumeRolePolicyDocument: trustPolicy(),
          Policies: [{ PolicyName: "CheckNodes", PolicyDocument: rights() }],
        },
      },
      Probe: {
        Type: "AWS::SSM::Document",
        Properties: {
          Name: memberProbeOf(ref("RoleName")),
          DocumentType: "Command",
          UpdateMethod: "NewVersion",
          Content: probeContent(),
        },
      },
    },
  });
  return escapeInJson(JSON.stringify(template), /[^ -~]/g);
}

/**
 * A role is global, so one region makes it. By default that is one that no member has to opt in to, and the hub's
 * where `home` is known. Another default would move the role of every deployed account.
 */
export function roleRegionOf({ regions, organization }: Settings, home: string): string {
  if (organization?.roleRegion) return organization.roleRegion;
  const everywhere = regions?.filter((region) => !RegionInfo.get(region).isOptInRegion) ?? [];
  return everywhere.includes(home) ? home : (everywhere[0] ?? regions?.[0] ?? home);
}

export function memberParameters(
  { id, roleName, rolePath = "/", permissionsBoundary = "" }: Organization,
  readOnly: boolean,
  HubRoleArn: string,
  RoleRegion: string,
): MemberParameters {
  return {
    HubRoleArn,
    OrganizationId: id,
    RoleName: roleName,
    RoleRegion,
    ReadOnly: String(readOnly),
    RolePath: rolePath,
    PermissionsBoundary: permissionsBoundary,
  };
}
