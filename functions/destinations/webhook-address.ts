import * as z from "zod";
import type { Connections } from "../aws/clients.js";
import { readSecret } from "../aws/secrets.js";
import { regionOfArn } from "../model/names.js";
import { messageOf } from "../text.js";
import type { Deadline } from "../time.js";

const LOOPBACK = /^(127(\.\d+){3}|localhost|\[::1\])$/;

export type ChatService = "Slack" | "Teams";

const SLACK_HOOKS = /^hooks\.slack(-gov)?\.com\//;
const CONNECTOR = /^([^/]+\.webhook\.office|outlook\.office(365)?)\.com\//;
const WORKFLOW = /^[^/]+\.(logic\.azure|powerplatform)\.com\//;
const CHANNEL_LINK =
  /^((?!hooks\.)([^/]+\.)?slack\.com|teams\.(microsoft\.com|cloud\.microsoft|live\.com))\//;

export interface AddressProblem {
  /** Completes the sentence "The secret NAME holds …". */
  what: string;
  /** If false, the message is still posted. */
  isCertain: boolean;
}

/** Finds what is wrong with an address, without posting to it. An unknown host is accepted. */
export function misfitOf(service: ChatService, { hostname, pathname }: URL): AddressProblem | undefined {
  const is = (pattern: RegExp): boolean => pattern.test(hostname + pathname);
  const certain = (what: string): AddressProblem => ({ what, isCertain: true });
  const likely = (what: string): AddressProblem => ({ what, isCertain: false });
  if (is(CHANNEL_LINK)) return certain("a link to a page or a channel. Store a webhook's address instead.");
  // A workflow would answer 202 to Slack's payload, and show nothing.
  if (service === "Slack" && (is(WORKFLOW) || is(CONNECTOR)))
    return certain('an address of Teams. Name it under "teams", not "slack".');
  if (service === "Teams" && is(SLACK_HOOKS))
    return certain('an address of Slack. Name it under "slack", not "teams".');
  if (is(SLACK_HOOKS) && /^\/(triggers|workflows)\//.test(pathname))
    return likely(
      "an address of Workflow Builder, which expects another payload. Use an app's incoming webhook.",
    );
  return is(CONNECTOR)
    ? likely(
        "the address of an Office 365 connector, which Microsoft has retired. Make a webhook in Workflows.",
      )
    : undefined;
}

/**
 * The token at the end of a Slack webhook address looks like a secret's name, so the settings accept it. Mask it in
 * error messages, including those from AWS.
 */
function maskToken(secret: string, text: string): string {
  const mayBeToken = /^(?=.*\d)(?=.*[a-z])(?=.*[A-Z])[A-Za-z\d]{24}$/.test(secret);
  return mayBeToken ? text.replaceAll(secret, `${secret.slice(0, 3)}…`) : text;
}

/** By default, the Secrets Manager console stores a secret as key/value pairs. */
function candidatesIn(text: string): string[] {
  try {
    const value = z.union([z.string(), z.record(z.string(), z.unknown())]).parse(JSON.parse(text));
    return typeof value === "string"
      ? [value]
      : Object.values(value).filter((inner) => typeof inner === "string");
  } catch {
    return [text];
  }
}

/** Reads a webhook's address. It is the whole credential, so no error quotes any of it. */
export async function readWebhookAddress(
  connections: Connections,
  homeRegion: string,
  deadline: Deadline,
  secret: string,
): Promise<URL> {
  const text = await readSecret(connections.in(regionOfArn(secret) ?? homeRegion), deadline, secret).catch(
    (error) => {
      const message = `The secret ${secret} could not be read: ${messageOf(error)}`;
      throw new Error(maskToken(secret, message), { cause: error });
    },
  );
  const [address, ...further] = candidatesIn(text)
    .map((one) => one.trim())
    .filter((one) => /^https?:\/\/\S+$/i.test(one) && URL.canParse(one));
  if (!address || further.length)
    throw new Error(`The secret ${secret} must hold one webhook address, alone or as a value of its pairs.`);
  if (address.includes("\\"))
    throw new Error(
      `The address in the secret ${secret} holds backslashes, as a shell adds them. Remove them.`,
    );
  const url = new URL(address);
  if (url.username || url.password)
    throw new Error(`The address in the secret ${secret} must not hold a user name or a password.`);
  if (url.protocol !== "https:" && !LOOPBACK.test(url.hostname))
    throw new Error(`The address in the secret ${secret} must start with https.`);
  return url;
}
