import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { HISTORY_KEY } from "../../functions/settings/deployment.js";
import { allow } from "./allow.js";

/** To keep the history and the reports. */
export function bucketStatements(bucketArn: string): PolicyStatement[] {
  return [
    allow("KeepHistory", ["s3:GetObject", "s3:PutObject"], [`${bucketArn}/${HISTORY_KEY}`]),
    allow("SaveReports", ["s3:PutObject"], [`${bucketArn}/reports/*`, `${bucketArn}/set-aside/*`]),
    // Without it, S3 answers a missing history with Access Denied.
    allow("TellMissingFromDenied", ["s3:ListBucket"], [bucketArn]),
  ];
}
