import { Annotations, Duration, RemovalPolicy } from "aws-cdk-lib";
import { BlockPublicAccess, Bucket, BucketEncryption, type IBucket } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { RECORD_PREFIX } from "../../functions/history/record.js";
import { RUNS_PREFIX } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { acknowledge } from "../grants/acknowledge.js";
import type { ResourceProps } from "../props/resource-props.js";

const RUN_FILE_DAYS = 3;

export function createBucket(
  scope: Construct,
  { incidents: { retentionDays } }: Settings,
  { encryptionKey, removalPolicy }: ResourceProps,
): Bucket {
  const bucket = new Bucket(scope, "History", {
    ...(encryptionKey
      ? { encryption: BucketEncryption.KMS, encryptionKey, bucketKeyEnabled: true }
      : { encryption: BucketEncryption.S3_MANAGED }),
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    enforceSSL: true,
    versioned: true,
    lifecycleRules: [
      { noncurrentVersionExpiration: Duration.days(14) },
      ...(retentionDays ? [{ prefix: RECORD_PREFIX, expiration: Duration.days(retentionDays) }] : []),
    ],
    // CloudFormation cannot delete a bucket with objects in it, and a run may write before a rollback.
    removalPolicy: removalPolicy ?? RemovalPolicy.RETAIN,
  });
  acknowledge(
    bucket,
    "AwsSolutions-S1",
    "Only the function writes here, and versioning records each write. Access logs would need a second bucket.",
  );
  return bucket;
}

/**
 * `own` is the bucket that the construct created. For a user's bucket, it only warns, because the user manages its
 * lifecycle rules.
 */
export function expireRunFiles(scope: Construct, own: IBucket | undefined): void {
  if (own instanceof Bucket) {
    own.addLifecycleRule({
      prefix: RUNS_PREFIX,
      expiration: Duration.days(RUN_FILE_DAYS),
      noncurrentVersionExpiration: Duration.days(1),
    });
    return;
  }
  Annotations.of(scope).addWarningV2(
    "agent-watchdog:runFiles",
    `bucket: every run of an organisation leaves files under ${RUNS_PREFIX}. Give your bucket a lifecycle rule that expires them, and their old versions, after ${RUN_FILE_DAYS} days.`,
  );
}
