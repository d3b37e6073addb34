import * as cdk from "aws-cdk-lib";
import type { IConstruct } from "constructs";

/** Tells cdk-nag why a rule does not apply. Does nothing on older releases of aws-cdk-lib, which lack this API. */
export function acknowledge(scope: IConstruct, id: string, reason: string): void {
  cdk.Validations?.of(scope).acknowledge?.({ id, reason });
}
