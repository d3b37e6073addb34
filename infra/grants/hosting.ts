import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import { unique } from "../../functions/collections.js";
import type { Settings } from "../../functions/settings/schema.js";
import type { ResourceProps } from "../props/resource-props.js";
import { allow } from "./allow.js";
import { KEY_ACTIONS } from "./keys.js";

/** The permissions that Lambda requires for a function in a VPC. */
const NETWORK_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DeleteNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** Permissions for the function's log group, VPC and KMS keys. */
export function hostingStatements(
  { sns }: Settings,
  { logGroup, vpc, topic, bucket, encryptionKey }: ResourceProps & { logGroup: ILogGroup },
): PolicyStatement[] {
  const keys = [topic?.masterKey, bucket?.encryptionKey, encryptionKey];
  const keyArns = unique([sns.keyArn, ...keys.map((key) => key?.keyArn)].filter((arn) => arn !== undefined));
  return [
    allow("WriteLog", ["logs:CreateLogStream", "logs:PutLogEvents"], [logGroup.logGroupArn]),
    ...(vpc ? [allow("JoinVpc", NETWORK_ACTIONS, ["*"])] : []),
    ...(keyArns.length ? [allow("UseKeys", KEY_ACTIONS, keyArns)] : []),
  ];
}
