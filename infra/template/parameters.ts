import { CfnParameter, CfnRule, Fn, type Stack } from "aws-cdk-lib";
import { parseMailbox } from "../../functions/settings/addresses.js";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError, quote } from "../../functions/validation.js";
import { SUBSCRIBED_PER_PARAMETER } from "../grants/recipients.js";

// The function must accept every value that these patterns accept, or the stack would deploy but never run.
const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const LABEL = "[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?";
const ADDRESS = `(?=[^@]{1,64}@)${ATOM}(\\.${ATOM})*@(${LABEL}\\.)+[A-Za-z][A-Za-z0-9-]*[A-Za-z0-9]`;
const NAME = '("[^<>"\\\\]*" *|[^<>"@]*)';
// Each holds ADDRESS once, to save room. The lookaheads pair < with >, and refuse a comma at the end.
const SENDER = `^(${NAME}<(?=.*>$)|(?!.*>))${ADDRESS}>?$`;
const RECIPIENTS = `^(${ADDRESS}( *, *(?!$)|$)){1,50}$`;

export interface Addresses {
  From?: string;
  To?: string;
}

type Parameters = Record<"from" | "to" | "codeBucket" | "codeKey", CfnParameter>;

/**
 * `from` and `to` as the parameters' defaults. One that is not set defaults to an empty string if the stack does not
 * need it.
 */
export function addressesOf({ from, to, routes, sns }: Settings): Addresses {
  if (from && !new RegExp(SENDER).test(from)) {
    throw new InputError(`from: a template cannot take < or > in the name of ${quote(from)}. Remove them.`);
  }
  return {
    From: from ?? (routes.some((route) => route.to) ? undefined : ""),
    To: to?.map((mailbox) => parseMailbox(mailbox).address).join(",") ?? (sns.topicArn ? "" : undefined),
  };
}

function refuseUnusedRecipients(stack: Stack, { from, to }: Parameters): void {
  new CfnRule(stack, "ToNeedsFrom", {
    ruleCondition: Fn.conditionEquals(from.valueAsString, ""),
  }).addAssertion(
    Fn.conditionEquals(to.valueAsString, ""),
    "Without From, reports go to your own topic, to which the stack subscribes nobody. Leave To empty, or set From.",
  );
}

export function addParameters(stack: Stack, settings: Settings): Parameters {
  const { From, To } = addressesOf(settings);
  const bare = addressesOf({ ...settings, from: undefined, to: undefined });
  const parameters = {
    from: new CfnParameter(stack, "From", {
      description: "A sender that SES has verified. Without one, reports go to the topic as text.",
      allowedPattern: bare.From === "" ? `^$|${SENDER}` : SENDER,
      constraintDescription: "must be one address: watchdog@example.com or Name <watchdog@example.com>",
      default: From,
    }),
    to: new CfnParameter(stack, "To", {
      description: `Who gets the reports: addresses split by commas. The first ${SUBSCRIBED_PER_PARAMETER} are subscribed to the alarms, unless the settings name a topic.`,
      allowedPattern: bare.To === "" ? `^$|${RECIPIENTS}` : RECIPIENTS,
      constraintDescription: "must be 1 to 50 addresses without names: ops@example.com,oncall@example.com",
      default: To,
    }),
    codeBucket: new CfnParameter(stack, "CodeBucket", {
      description: "The S3 bucket that holds the function's zip. It must be in this stack's region.",
      allowedPattern: "^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$",
      constraintDescription: "must be a bucket's name, without s3://",
    }),
    codeKey: new CfnParameter(stack, "CodeKey", {
      description: "The key of the zip that was written with this template. Set it again at every upgrade.",
      allowedPattern: "^[^/].*\\.zip$",
      constraintDescription: "must be a key that ends in .zip, without a leading slash",
    }),
  };
  if (settings.sns.topicArn) refuseUnusedRecipients(stack, parameters);
  return parameters;
}
