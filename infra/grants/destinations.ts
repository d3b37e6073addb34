import { Fn, type Stack, Token } from "aws-cdk-lib";
import { PolicyStatement } from "aws-cdk-lib/aws-iam";
import { EVENT_SOURCE, secretsOf } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";

// IAM gives a role 10,240 characters inline, and by default ten managed policies of 6,144 each.
const INLINE_CHARACTERS = 2500;
const MANAGED_CHARACTERS = 5900;
const MANAGED_POLICIES = 10;
/** The estimated length of an ARN that is known only at deploy time. */
const LATE_ARN_CHARACTERS = 250;
const LONGEST_PREFIX = "arn:aws-us-gov:secretsmanager:ap-southeast-10:123456789012:secret:".length;

/** Secrets Manager ends each ARN with six random characters. */
const SUFFIX = "-??????";

function mayBeArn(nameOrArn: string): boolean {
  return nameOrArn.startsWith("arn:") || Token.isUnresolved(nameOrArn);
}

/**
 * `resource` is the part of the ARN after the account, used if `nameOrArn` is a name. For a token, CloudFormation
 * decides at deploy time whether it is a name or an ARN.
 */
function arnOf(stack: Stack, service: string, nameOrArn: string, resource: string[]): string {
  if (nameOrArn.startsWith("arn:")) return nameOrArn;
  // A name contains no colon, so for a name the selected field is the value appended here.
  const fields = [stack.region, stack.account, ...resource].map((ofName, index) =>
    mayBeArn(nameOrArn)
      ? Fn.select(index + 3, Fn.split(":", nameOrArn + ":".repeat(index + 3) + ofName))
      : ofName,
  );
  return ["arn", stack.partition, service, ...fields].join(":");
}

function secretResources(stack: Stack, secret: string): { arn: string; characters: number }[] {
  const arn = arnOf(stack, "secretsmanager", secret, ["secret", secret]);
  const known = secret.length + (mayBeArn(secret) ? 0 : LONGEST_PREFIX);
  const characters = (Token.isUnresolved(secret) ? LATE_ARN_CHARACTERS : known) + `"${SUFFIX}",`.length;
  // Allow an ARN both with and without an added suffix, because a name such as team-alerts only looks as if it has
  // one.
  return [...(mayBeArn(secret) ? [arn] : []), arn + SUFFIX].map((one) => ({ arn: one, characters }));
}

function readSecrets(resources: string[]): PolicyStatement {
  return new PolicyStatement({ sid: "ReadWebhooks", actions: ["secretsmanager:GetSecretValue"], resources });
}

export interface Permissions {
  inline: PolicyStatement[];
  /** Each needs a managed policy of its own. */
  managed: PolicyStatement[];
}

function secretPermissions(stack: Stack, secrets: string[]): Permissions {
  if (!secrets.length) return { inline: [], managed: [] };
  // The wildcard is safe, because Secrets Manager decrypts only the secrets that the role may read.
  const decrypt = new PolicyStatement({
    sid: "DecryptWebhooks",
    actions: ["kms:Decrypt"],
    resources: [`arn:${stack.partition}:kms:*:*:key/*`],
    conditions: { StringLike: { "kms:ViaService": "secretsmanager.*" } },
  });
  const batches: { arns: string[]; characters: number }[] = [];
  for (const { arn, characters } of secrets.flatMap((secret) => secretResources(stack, secret))) {
    const last = batches.at(-1);
    if (last && last.characters + characters <= MANAGED_CHARACTERS) {
      last.arns.push(arn);
      last.characters += characters;
    } else batches.push({ arns: [arn], characters });
  }
  if (batches.length > MANAGED_POLICIES) {
    throw new InputError(
      `routes: the rights to ${secrets.length} secrets need ${batches.length} policies, and a role takes ${MANAGED_POLICIES}. Give the secrets by name, not by ARN, or shorten their names.`,
    );
  }
  const statements = batches.map(({ arns }) => readSecrets(arns));
  return batches.every(({ characters }) => characters <= INLINE_CHARACTERS)
    ? { inline: [...statements, decrypt], managed: [] }
    : { inline: [decrypt], managed: statements };
}

function eventStatements(stack: Stack, { enabled, bus }: Settings["events"]): PolicyStatement[] {
  if (!enabled) return [];
  return [
    new PolicyStatement({
      sid: "SendEvents",
      actions: ["events:PutEvents"],
      resources: [arnOf(stack, "events", bus, [`event-bus/${bus}`])],
      // One call holds several events, so the key is a set.
      conditions: { "ForAllValues:StringEquals": { "events:source": EVENT_SOURCE } },
    }),
  ];
}

/** The permissions that the configured webhooks and bus need. */
export function destinationPermissions(stack: Stack, settings: Settings): Permissions {
  const { inline, managed } = secretPermissions(stack, secretsOf(settings));
  return { inline: [...inline, ...eventStatements(stack, settings.events)], managed };
}
