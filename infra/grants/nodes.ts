import type { Stack } from "aws-cdk-lib";
import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { type Deployment, MANAGE_AGENT_DOCUMENT } from "../../functions/settings/deployment.js";
import { allow } from "./allow.js";

/** Permissions to list the nodes, and to send them commands. */
export function nodeStatements(
  { partition, account, region: home }: Stack,
  { settings, probeDocument }: Deployment,
): PolicyStatement[] {
  // A list of regions could exceed the policy's size limit. The function calls only the configured regions.
  const [only, ...further] = settings.regions ?? [home];
  const region = further.length ? "*" : only;
  const hybridNodes = `arn:${partition}:ssm:${region}:${account}:managed-instance/*`;

  return [
    allow(
      "Discover",
      ["ec2:DescribeInstances", "ssm:DescribeInstanceInformation", "tag:GetResources"],
      ["*"],
    ),
    allow("ReadHybridTags", ["ssm:ListTagsForResource"], [hybridNodes]),
    allow(
      "SendDocuments",
      ["ssm:SendCommand"],
      [
        `arn:${partition}:ssm:${region}:${account}:document/${probeDocument}`,
        // AWS's own documents have no account in their ARN.
        ...(settings.readOnly ? [] : [`arn:${partition}:ssm:${region}::document/${MANAGE_AGENT_DOCUMENT}`]),
      ],
    ),
    allow(
      "SendToNodes",
      ["ssm:SendCommand"],
      [`arn:${partition}:ec2:${region}:${account}:instance/*`, hybridNodes],
    ),
    allow("FollowCommands", ["ssm:ListCommands", "ssm:ListCommandInvocations", "ssm:CancelCommand"], ["*"]),
  ];
}
