import { DescribeEventBusCommand } from "@aws-sdk/client-eventbridge";
import type { Connections } from "../../functions/aws/clients.js";
import { hasCode } from "../../functions/aws/errors.js";
import {
  type ChatService,
  misfitOf,
  readWebhookAddress,
} from "../../functions/destinations/webhook-address.js";
import { regionOfArn } from "../../functions/model/names.js";
import { secretsOf } from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";
import { count, messageOf } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { type Diagnosis, ok, problem, unknown } from "./diagnosis.js";

// One line for each kind of destination, however many routes there are. Nothing is posted.

const SECRETS_NAMED = 3;
/** Secrets Manager's error codes for a secret that is missing, is marked for deletion, or has an unusable key. */
const UNUSABLE = ["ResourceNotFoundException", "InvalidRequestException", "DecryptionFailure"];

function firstOf(texts: string[], limit: number, separator: string): string {
  const rest = texts.length > limit ? [`${texts.length - limit} more`] : [];
  return [...texts.slice(0, limit), ...rest].join(separator);
}

/** A denied or interrupted read does not mean that the secret is bad, because the function has its own permissions. */
function isFaultOfSecret(error: unknown): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return cause === undefined || UNUSABLE.some((code) => hasCode(cause, code));
}

function servicesOf(secret: string, settings: Settings): ChatService[] {
  return [settings, ...settings.routes].flatMap(({ slack, teams }): ChatService[] => [
    ...(slack?.secret === secret ? (["Slack"] as const) : []),
    ...(teams?.secret === secret ? (["Teams"] as const) : []),
  ]);
}

export async function diagnoseSecrets(
  connections: Connections,
  homeRegion: string,
  settings: Settings,
): Promise<Diagnosis> {
  const deadline = Deadline.in(5 * MINUTE);
  const secrets = secretsOf(settings);
  const validateSecret = async (secret: string): Promise<void> => {
    const address = await readWebhookAddress(connections, homeRegion, deadline, secret);
    const [misfit] = servicesOf(secret, settings).flatMap((service) => misfitOf(service, address) ?? []);
    if (misfit) throw new Error(`The secret ${secret} holds ${misfit.what}`);
  };
  const reads = await Promise.allSettled(secrets.map(validateSecret));
  const errors = reads.flatMap((read): unknown[] => (read.status === "rejected" ? [read.reason] : []));
  const faults = errors.filter(isFaultOfSecret);
  const summarize = (some: unknown[], what: string): string =>
    `${some.length} of ${count(secrets.length, "secret")} ${what}. ${firstOf(some.map(messageOf), SECRETS_NAMED, " ")}`;
  if (faults.length) {
    return problem(
      summarize(faults, "cannot be used"),
      `Store the webhook's address as the secret's value, in ${homeRegion} unless its ARN names another region, or correct the setting.`,
    );
  }
  return errors.length
    ? unknown(
        summarize(errors, "could not be read from here"),
        "Use credentials that may read them, or test with the function's own rights: agent-watchdog invoke",
      )
    : ok(
        `Read a webhook's address from ${count(secrets.length, "secret")}. To post a test, run: agent-watchdog invoke`,
      );
}

export async function diagnoseBus(
  connections: Connections,
  homeRegion: string,
  bus: string,
): Promise<Diagnosis> {
  const aws = connections.in(regionOfArn(bus) ?? homeRegion);
  try {
    await aws.call("events:DescribeEventBus", Deadline.in(MINUTE), (options) =>
      aws.events.send(new DescribeEventBusCommand({ Name: bus }), options),
    );
    return ok(`${bus} is there.`);
  } catch (error) {
    if (!hasCode(error, "ResourceNotFoundException")) throw error;
    return problem(
      `There is no bus ${bus} in ${aws.region}. EventBridge accepts its events and loses them.`,
      "Create the bus, or correct events.bus and deploy.",
    );
  }
}
