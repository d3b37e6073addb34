import { Annotations, Stack } from "aws-cdk-lib";
import { PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { Construct } from "constructs";
import { InputError } from "../../functions/validation.js";
import type { ResourceProps } from "../props/resource-props.js";

/** The actions needed to write to and read from an encrypted topic or bucket. */
export const KEY_ACTIONS = ["kms:Decrypt", "kms:GenerateDataKey*"];

/** An IAM policy on an alias's ARN grants no use of the key, and CloudWatch Logs does not accept an alias. */
export function refuseAliases({ encryptionKey, topic, bucket }: ResourceProps): void {
  const keys = {
    encryptionKey,
    "topic.masterKey": topic?.masterKey,
    "bucket.encryptionKey": bucket?.encryptionKey,
  };
  for (const [prop, key] of Object.entries(keys)) {
    if (!key) continue;
    const alias = "aliasName" in key ? String(key.aliasName) : /:(alias\/.*)/.exec(key.keyArn)?.[1];
    if (alias === undefined) continue;
    throw new InputError(
      alias.endsWith("alias/aws/sns")
        ? `${prop}: alarms cannot publish under the AWS-managed key alias/aws/sns. Use a customer-managed key.`
        : `${prop}: is an alias, on which no right can be granted. Give the key itself, for example from Key.fromLookup(scope, id, { aliasName }).`,
    );
  }
}

/**
 * Only a key's own policy can give a service access. Returns false for an imported key, whose policy CDK cannot
 * change.
 */
function allowService(
  key: IKey,
  service: string,
  actions: string[],
  conditions: Record<string, object>,
): boolean {
  const principal = new ServicePrincipal(service);
  const statement = new PolicyStatement({ principals: [principal], actions, resources: ["*"], conditions });
  return key.addToResourcePolicy(statement).statementAdded;
}

export function warnOfTopicKey(scope: Construct): void {
  Annotations.of(scope).addWarningV2(
    "agent-watchdog:topicKeyPolicy",
    `The topic's key is not defined in this app, so its policy is yours to set. No alarm arrives unless it is a customer-managed key that allows cloudwatch.amazonaws.com ${KEY_ACTIONS.join(" and ")}.`,
  );
}

export function admitAlarms(scope: Construct, key: IKey): void {
  const conditions = { StringEqualsIfExists: { "aws:SourceAccount": Stack.of(scope).account } };
  if (!allowService(key, "cloudwatch.amazonaws.com", KEY_ACTIONS, conditions)) warnOfTopicKey(scope);
}

export function admitLogs(scope: Construct, key: IKey): void {
  const { partition, region, account, urlSuffix } = Stack.of(scope);
  const actions = ["kms:Encrypt", "kms:ReEncrypt*", "kms:DescribeKey", ...KEY_ACTIONS];
  // Naming the log group would create a circular dependency between it and the key.
  const groups = `arn:${partition}:logs:${region}:${account}:log-group:*`;
  const conditions = { ArnLike: { "kms:EncryptionContext:aws:logs:arn": groups } };
  if (allowService(key, `logs.${region}.${urlSuffix}`, actions, conditions)) return;
  Annotations.of(scope).addWarningV2(
    "agent-watchdog:logKeyPolicy",
    `encryptionKey is not defined in this app, so its policy is yours to set. The deploy fails unless it allows CloudWatch Logs ${actions.join(", ")}.`,
  );
}
