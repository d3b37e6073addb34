import { Aws, Fn, Stack } from "aws-cdk-lib";
import { RegionInfo } from "aws-cdk-lib/region-info";
import type { Construct } from "constructs";
import { MANAGE_AGENT_DOCUMENT, memberProbeOf } from "../../functions/settings/deployment.js";
import { DEFAULT_MEMBER_ROLE, type Organization } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { escapeInJson } from "../../functions/text.js";
import { probeContent } from "../probe/document.js";

// The template for each account of an organisation, deployed by the StackSet or as an ordinary stack. Keep its text
// short, because the probe must also fit in the template's 51,200 bytes.

// The probe shares the template's 51,200 bytes, so every word here is counted.

function parameter(AllowedPattern: string, more: { Description?: string; Default?: string } = {}): object {
  return { Type: "String", AllowedPattern, ...more };
}

/** A parameter without a description means the same as the setting of that name. */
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

/**
 * Trusts the hub's account, with a condition on the role's ARN. IAM stores a role principal by its unique id, so
 * naming the role as the principal would break the trust if the role were recreated.
 */
function trustPolicy(): object {
  const hubAccount = Fn.select(4, Fn.split(":", ref("HubRoleArn")));
  return policy({
    Effect: "Allow",
    Action: "sts:AssumeRole",
    Principal: { AWS: `arn:${Aws.PARTITION}:iam::${hubAccount}:root` },
    Condition: {
      ArnEquals: { "aws:PrincipalArn": ref("HubRoleArn") },
      StringEquals: { "aws:PrincipalOrgID": ref("OrganizationId") },
      // A StackSet ignores its account filter for an account that joins an OU later.
      StringNotEquals: { "aws:ResourceAccount": Fn.ref("ExcludedAccounts") },
    },
  });
}

/**
 * Omits ssm:CancelCommand. It cannot be limited to a resource, so it would let the hub cancel any command in the
 * organisation, such as a patch run.
 */
function permissionsPolicy(): object {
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

/**
 * The template as text, identical for all users. The probe's scripts contain `${`, so they must not be inside an
 * Fn::Sub.
 */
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
          // Omit the default path, because changing Path replaces the role, which fails for a role with a fixed name.
          Path: Fn.conditionIf("NoPath", Aws.NO_VALUE, ref("RolePath")),
          PermissionsBoundary: Fn.conditionIf("NoBoundary", Aws.NO_VALUE, boundary),
          AssumeRolePolicyDocument: trustPolicy(),
          Policies: [{ PolicyName: "CheckNodes", PolicyDocument: permissionsPolicy() }],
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
 * IAM roles are global, so only one region's stack creates the role. The default is a listed region that needs no
 * opt-in, preferably the hub's (`home`). Do not change this default: that would move the role in every deployed
 * account.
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
