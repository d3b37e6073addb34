import type { IReusableStackSynthesizer, RemovalPolicy } from "aws-cdk-lib";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { IRole } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { ITopic } from "aws-cdk-lib/aws-sns";

/** The props that only a CDK app can give. */
export interface ResourceProps<History extends IBucket = IBucket> {
  /**
   * Your own standard topic, for alarms and for reports that SES does not carry. It gets no subscriptions.
   * @default `sns.topicArn`, or else a new topic with the recipients subscribed
   */
  readonly topic?: ITopic;

  /**
   * Your own bucket for the history and reports. Two watchdogs cannot share one.
   * @default a new, versioned bucket
   */
  readonly bucket?: History;

  /**
   * Your own log group for the function.
   * @default a new one that keeps `lambda.logRetentionDays`
   */
  readonly logGroup?: ILogGroup;

  /**
   * Your own role for the function. A policy with the watchdog's permissions is attached to it.
   * @default a new role
   */
  readonly role?: IRole;

  /**
   * Encrypts the function's environment, and the bucket, topic and log group that the construct creates.
   * @default each service's own encryption, and none for the topic
   */
  readonly encryptionKey?: IKey;

  /**
   * Run the function in this VPC. It needs a NAT gateway, or the endpoints in docs/construct.md.
   * @default no VPC
   */
  readonly vpc?: IVpc;

  /**
   * Where in `vpc` the function runs.
   * @default the private subnets
   */
  readonly vpcSubnets?: SubnetSelection;

  /**
   * The function's security groups in `vpc`. They must allow HTTPS out.
   * @default a new group that allows all traffic out
   */
  readonly securityGroups?: ISecurityGroup[];

  /**
   * For the bucket and log group that the construct creates. CloudFormation deletes only an empty bucket.
   * @default the bucket is retained, and the log group deleted
   */
  readonly removalPolicy?: RemovalPolicy;
}

export interface ProbeStackOptions {
  /**
   * Set this if the construct's stack has its own synthesizer.
   * @default the app's synthesizer
   */
  readonly synthesizer?: IReusableStackSynthesizer;
}
