import type { Stack } from "aws-cdk-lib";
import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { Deployment } from "../../functions/settings/deployment.js";
import { allow } from "./allow.js";
import { bucketStatements } from "./bucket.js";
import { hubStatements } from "./hub.js";
import { mailStatements } from "./mail.js";
import { metricStatements } from "./metrics.js";
import { nodeStatements } from "./nodes.js";

/** The permissions of a run. docs/security.md lists each statement. */
export function runStatements(stack: Stack, deployment: Deployment): PolicyStatement[] {
  const { settings, bucket, topicArn } = deployment;
  const bucketArn = `arn:${stack.partition}:s3:::${bucket}`;
  return [
    ...nodeStatements(stack, deployment),
    ...metricStatements(settings),
    ...mailStatements(stack, settings),
    ...bucketStatements(bucketArn, settings),
    allow("Notify", ["sns:Publish", "sns:ListSubscriptionsByTopic"], [topicArn]),
    ...hubStatements(stack.partition, bucketArn, settings),
  ];
}
