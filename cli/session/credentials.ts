import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { fromEnv, fromNodeProviderChain } from "@aws-sdk/credential-providers";
import type { AwsCredentialIdentityProvider } from "@smithy/types";
import { messageOf, oneLine } from "../../functions/text.js";
import { InputError } from "../../functions/validation.js";
import { type Agents, explainProxy } from "./network.js";

export interface CredentialSource {
  profile: string | undefined;
  /** A profile takes precedence over keys in the environment only if it was given with --profile. */
  isFromFlag: boolean;
  region: string;
  agents: Agents;
}

const ignore = (): void => undefined;

export function loginCommand(profile: string | undefined): string {
  return `aws sso login${profile ? ` --profile ${profile}` : ""}`;
}

async function askForCode(serial: string): Promise<string> {
  const { stdin, stderr } = process;
  if (!stdin.isTTY) {
    throw new InputError(
      `The profile needs an MFA code for ${serial}, and there is no terminal to ask on. Run this in one, or set the keys that "aws configure export-credentials --format env" prints.`,
    );
  }
  const hiddenOutput = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: stdin, output: hiddenOutput, terminal: true });
  stderr.write(`Enter MFA code for ${oneLine(serial)}: `);
  const { value = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  stderr.write("\n");
  const code = String(value).replace(/\s/g, "");
  if (!/^\d{6}$/.test(code)) throw new InputError("An MFA code has six digits.");
  return code;
}

/** Resolves them once, outside any timeout: a prompt or a credential helper may be waiting for the user. */
export async function obtainCredentials(source: CredentialSource): Promise<AwsCredentialIdentityProvider> {
  const { profile, isFromFlag, region, agents } = source;
  if (!isFromFlag && process.env.AWS_ACCESS_KEY_ID && process.env.AWS_SECRET_ACCESS_KEY) {
    if (profile) console.error("Using the keys in the environment. To use the profile's, pass --profile.");
    return fromEnv();
  }
  let hasPrompted = false;
  const provider = fromNodeProviderChain({
    profile,
    // The SDK warns if both AWS_PROFILE and keys are in the environment, even when --profile decides which to use.
    logger: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    // A region in clientConfig would override the profile's sso_region.
    clientConfig: { requestHandler: agents },
    parentClientConfig: { region, profile },
    mfaCodeProvider: (serial) => {
      hasPrompted = true;
      return askForCode(serial);
    },
  });
  try {
    const first = await provider();
    // Do not refresh credentials that needed an MFA code, because that would prompt again during the run.
    return hasPrompted ? async () => first : provider;
  } catch (error) {
    if (error instanceof InputError) throw error;
    const refusal = explainProxy(error);
    if (refusal) throw new InputError(refusal);
    const cause = oneLine(messageOf(error), 240);
    throw new InputError(
      hasPrompted
        ? `The profile's role could not be assumed (${cause}). Try again with the next MFA code.`
        : `No usable AWS credentials (${cause}). Run "${loginCommand(profile)}" or "aws configure", or pick a profile with --profile.`,
    );
  }
}
