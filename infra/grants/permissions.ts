import { Fn, Stack, Token } from "aws-cdk-lib";
import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { ownNamespaces } from "../../functions/checks/metrics.js";
import { unique } from "../../functions/collections.js";
import { parseMailbox } from "../../functions/settings/addresses.js";
import {
  type Deployment,
  HISTORY_KEY,
  MANAGE_AGENT_DOCUMENT,
  RUNS_PREFIX,
  sesRegionOf,
} from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import type { ResourceProps } from "../props/resource-props.js";
import { KEY_ACTIONS } from "./keys.js";
import { lateAddressOf } from "./recipients.js";

type Conditions = Record<string, object>;

function allow(
  sid: string,
  actions: string[],
  resources: string[],
  conditions?: Conditions,
): PolicyStatement {
  return new PolicyStatement({ sid, actions, resources, conditions });
}

/** Any one of them must hold. AWS does not say whether the key includes a display name. */
function senderConditions(from: string): Conditions[] {
  const key = "ses:FromAddress";
  if (Token.isUnresolved(from)) {
    const address = lateAddressOf(from);
    // The function writes the domain in lower case, which CloudFormation cannot.
    return [{ StringEqualsIgnoreCase: { [key]: address } }, { StringLike: { [key]: `*<${address}>` } }];
  }
  const { name, address } = parseMailbox(from);
  return [
    name ? { StringLike: { [key]: [address, `*<${address}>`] } } : { StringEquals: { [key]: address } },
  ];
}

function mailStatements(
  { partition, account, region: home }: Stack,
  { from, ses }: Settings,
): PolicyStatement[] {
  if (!from) return [];
  const region =
    !ses.region && ses.sourceArn && Token.isUnresolved(ses.sourceArn)
      ? Fn.select(3, Fn.split(":", ses.sourceArn))
      : sesRegionOf({ ses }, home);
  // SES also authorizes against a verified recipient's identity, and against a default configuration set.
  const resources = [
    ...["identity", "configuration-set"].map((type) => `arn:${partition}:ses:${region}:${account}:${type}/*`),
    ...(ses.sourceArn ? [ses.sourceArn] : []),
  ];
  return senderConditions(from).map((conditions, index) =>
    allow(index ? "SendNamedMail" : "SendMail", ["ses:SendEmail"], resources, conditions),
  );
}

function hubStatements(partition: string, bucketArn: string, { organization }: Settings): PolicyStatement[] {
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
    allow("EnterMembers", ["sts:AssumeRole"], [`arn:${partition}:iam::*:role/${organization.roleName}`], {
      StringEquals: { "aws:ResourceOrgID": organization.id },
    }),
  ];
}

/** What a run may do. docs/security.md explains each statement. */
export function watchdogStatements(scope: Construct, deployment: Deployment): PolicyStatement[] {
  const { settings, probeDocument, bucket, topicArn } = deployment;
  const { partition, account, region: home } = Stack.of(scope);
  // A list of regions would outgrow the policy's size limit. The function asks only the configured ones.
  const [only, ...further] = settings.regions ?? [home];
  const region = further.length ? "*" : only;
  const hybridNodes = `arn:${partition}:ssm:${region}:${account}:managed-instance/*`;
  const bucketArn = `arn:${partition}:s3:::${bucket}`;

  return [
    allow("Discover", ["ec2:DescribeInstances", "ssm:DescribeInstanceInformation"], ["*"]),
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
    allow(
      "ReadMetrics",
      [
        "cloudwatch:GetMetricStatistics",
        ...(settings.delivery.enabled ? ["cloudwatch:ListMetrics", "cloudwatch:GetMetricData"] : []),
      ],
      ["*"],
    ),
    allow("PublishMetrics", ["cloudwatch:PutMetricData"], ["*"], {
      StringEquals: {
        "cloudwatch:namespace": ownNamespaces(settings.metrics),
      },
    }),
    ...mailStatements(Stack.of(scope), settings),
    allow("KeepHistory", ["s3:GetObject", "s3:PutObject"], [`${bucketArn}/${HISTORY_KEY}`]),
    allow("SaveReports", ["s3:PutObject"], [`${bucketArn}/reports/*`, `${bucketArn}/set-aside/*`]),
    // Without it, S3 answers a missing history with Access Denied.
    allow("TellMissingFromDenied", ["s3:ListBucket"], [bucketArn]),
    allow("Notify", ["sns:Publish"], [topicArn]),
    ...hubStatements(partition, bucketArn, settings),
  ];
}

/** What Lambda asks of the role of a function in a VPC. */
const NETWORK_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DeleteNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** The rights that follow from where the function runs and writes. */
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
