import { Aws, Fn, Stack } from "aws-cdk-lib";
import { RegionInfo } from "aws-cdk-lib/region-info";
import type { Construct } from "constructs";
import { MANAGE_AGENT_DOCUMENT, memberProbeOf } from "../../functions/settings/deployment.js";
import { DEFAULT_MEMBER_ROLE, type Organization } from "../../functions/settings/organization-schema.js";
import { escapeInJson } from "../../functions/text.js";
import { probeContent } from "../probe/document.js";

// What each account of an organisation gets, from the StackSet or as an ordinary stack.

function parameter(Description: string, AllowedPattern: string, Default?: string): object {
  return { Type: "String", Description, AllowedPattern, Default };
}

const PARAMETERS = {
  HubRoleArn: parameter(
    "The HubRoleArn output of the watchdog's stack. No other role may assume this account's.",
    "^arn:[a-z-]+:iam::\\d{12}:role/[\\w+=,.@/-]+$",
  ),
  OrganizationId: parameter("The setting organization.id.", "^o-[a-z0-9]{10,32}$"),
  RoleName: parameter("The setting organization.roleName.", "^[\\w.-]{1,64}$", DEFAULT_MEMBER_ROLE),
  RoleRegion: parameter(
    "The one region whose stack holds the role. Give the same in every region.",
    "^[a-z]{2,4}(-[a-z]+)+-\\d+$",
  ),
  ReadOnly: parameter(
    "false lets the hub send ManageAgent, and so start, stop and reconfigure this account's agents.",
    "^(true|false)$",
    "true",
  ),
};

export type MemberParameters = Record<keyof typeof PARAMETERS, string>;

const ref = (name: keyof MemberParameters): string => Fn.ref(name);
const policy = (...Statement: object[]): object => ({ Version: "2012-10-17", Statement });
const allow = (Sid: string, Action: string[], Resource: string[]): object => ({
  Sid,
  Effect: "Allow",
  Action,
  Resource,
});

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
    },
  });
}

/** Without ssm:CancelCommand, which takes no resource: the hub could stop every patch run in the company. */
function rights(probeName: string): object {
  const ssm = `arn:${Aws.PARTITION}:ssm:*`;
  const hybridNodes = `${ssm}:${Aws.ACCOUNT_ID}:managed-instance/*`;
  const instances = `arn:${Aws.PARTITION}:ec2:*:${Aws.ACCOUNT_ID}:instance/*`;
  const manageAgent = allow(
    "ManageAgents",
    ["ssm:SendCommand"],
    [`${ssm}::document/${MANAGE_AGENT_DOCUMENT}`],
  );
  return policy(
    allow(
      "Discover",
      ["ec2:DescribeRegions", "ec2:DescribeInstances", "ssm:DescribeInstanceInformation"],
      ["*"],
    ),
    allow("ReadHybridTags", ["ssm:ListTagsForResource"], [hybridNodes]),
    allow(
      "SendProbe",
      ["ssm:SendCommand"],
      [`${ssm}:${Aws.ACCOUNT_ID}:document/${probeName}`, instances, hybridNodes],
    ),
    allow("FollowCommands", ["ssm:ListCommands", "ssm:ListCommandInvocations"], ["*"]),
    allow(
      "ReadMetrics",
      ["cloudwatch:GetMetricStatistics", "cloudwatch:ListMetrics", "cloudwatch:GetMetricData"],
      ["*"],
    ),
    Fn.conditionIf("ManagesAgents", manageAgent, Aws.NO_VALUE),
  );
}

/** Plain text, the same for everyone. The probe's scripts hold `${`, so no Fn::Sub may touch it. */
export function memberTemplate(scope: Construct): string {
  const probeName = memberProbeOf(ref("RoleName"));
  const template: unknown = Stack.of(scope).resolve({
    AWSTemplateFormatVersion: "2010-09-09",
    Description: "Lets an organisation's agent watchdog check this account",
    Parameters: PARAMETERS,
    Conditions: {
      HoldsRole: Fn.conditionEquals(Aws.REGION, ref("RoleRegion")),
      ManagesAgents: Fn.conditionEquals(ref("ReadOnly"), "false"),
    },
    Resources: {
      Role: {
        Type: "AWS::IAM::Role",
        Condition: "HoldsRole",
        Properties: {
          RoleName: ref("RoleName"),
          AssumeRolePolicyDocument: trustPolicy(),
          Policies: [{ PolicyName: "CheckNodes", PolicyDocument: rights(probeName) }],
        },
      },
      Probe: {
        Type: "AWS::SSM::Document",
        Properties: {
          Name: probeName,
          DocumentType: "Command",
          UpdateMethod: "NewVersion",
          Content: probeContent(),
        },
      },
    },
  });
  return escapeInJson(JSON.stringify(template), /[^ -~]/g);
}

/** A role is global, so one region makes it: if possible one that no member has to opt in to, and the hub's. */
export function roleRegionOf(regions: string[] | undefined, home: string): string {
  const everywhere = regions?.filter((region) => !RegionInfo.get(region).isOptInRegion) ?? [];
  return everywhere.includes(home) ? home : (everywhere[0] ?? regions?.[0] ?? home);
}

export function memberParameters(
  { id, roleName }: Organization,
  readOnly: boolean,
  HubRoleArn: string,
  RoleRegion: string,
): MemberParameters {
  return { HubRoleArn, OrganizationId: id, RoleName: roleName, RoleRegion, ReadOnly: String(readOnly) };
}
