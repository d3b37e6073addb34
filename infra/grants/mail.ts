import { Fn, type Stack, Token } from "aws-cdk-lib";
import type { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { parseMailbox } from "../../functions/settings/addresses.js";
import { sesRegionOf } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { allow, type Conditions } from "./allow.js";
import { lateAddressOf } from "./recipients.js";

/**
 * Alternative conditions, of which one must match. AWS does not document whether ses:FromAddress includes the display
 * name.
 */
function senderConditions(from: string): Conditions[] {
  const key = "ses:FromAddress";
  if (Token.isUnresolved(from)) {
    const address = lateAddressOf(from);
    // Ignore case, because the function converts the domain to lower case and CloudFormation cannot.
    return [{ StringEqualsIgnoreCase: { [key]: address } }, { StringLike: { [key]: `*<${address}>` } }];
  }
  const { name, address } = parseMailbox(from);
  return [
    name ? { StringLike: { [key]: [address, `*<${address}>`] } } : { StringEquals: { [key]: address } },
  ];
}

export function mailStatements(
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
