import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { RECORD_PREFIX } from "../../functions/history/record.js";
import { HISTORY_KEY } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { allow } from "./allow.js";

/** Permissions to store the history, the reports and the incident record. */
export function bucketStatements(bucketArn: string, { incidents }: Settings): PolicyStatement[] {
  const written = ["reports/", "set-aside/", ...(incidents.retentionDays ? [RECORD_PREFIX] : [])];
  return [
    allow("KeepHistory", ["s3:GetObject", "s3:PutObject"], [`${bucketArn}/${HISTORY_KEY}`]),
    allow(
      "SaveReports",
      ["s3:PutObject"],
      written.map((prefix) => `${bucketArn}/${prefix}*`),
    ),
    // Without it, S3 answers a missing history with Access Denied.
    allow("TellMissingFromDenied", ["s3:ListBucket"], [bucketArn]),
  ];
}
