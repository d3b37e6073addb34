import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { RUNS_PREFIX } from "../../functions/settings/deployment.js";
import { memberRoleOf } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { allow } from "./allow.js";

/** Permissions to list the accounts of an organisation, and to assume the member role in them. */
export function hubStatements(
  partition: string,
  bucketArn: string,
  { organization }: Settings,
): PolicyStatement[] {
  if (!organization) return [];
  const listings = ["Accounts", "AccountsForParent", "OrganizationalUnitsForParent", "Roots"];
  return [
    allow(
      "ListAccounts",
      listings.map((listing) => `organizations:List${listing}`),
      ["*"],
    ),
    allow("PlanRuns", ["lambda:GetAccountSettings", "ec2:DescribeRegions"], ["*"]),
    allow("KeepRunFiles", ["s3:GetObject", "s3:PutObject"], [`${bucketArn}/${RUNS_PREFIX}*`]),
    allow(
      "EnterMembers",
      ["sts:AssumeRole"],
      [`arn:${partition}:iam::*:role/${memberRoleOf(organization)}`],
      {
        StringEquals: { "aws:ResourceOrgID": organization.id },
      },
    ),
  ];
}
