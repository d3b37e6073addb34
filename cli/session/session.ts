import { GetCallerIdentityCommand, STSClient } from "@aws-sdk/client-sts";
import { Caller } from "../../functions/aws/caller.js";
import { type ClientOptions, clientConfig } from "../../functions/aws/clients.js";
import { AwsError } from "../../functions/aws/errors.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { InputError, quote, REGION_NAME } from "../../functions/validation.js";
import { loginCommand, obtainCredentials } from "./credentials.js";
import { type Agents, agentsFor } from "./network.js";
import { chooseProfile } from "./profile.js";

export interface AwsOptions {
  profile?: string;
  region?: string[];
}

/** Credentials that are known to work, and where to use them. */
export interface Session {
  region: string;
  account: string;
  identity: string;
  clientOptions: ClientOptions & { requestHandler: Agents };
  call: Caller["call"];
}

const CALLS_PER_SECOND = 10;

async function resolveRegion(
  flag: string | undefined,
  profile: string | undefined,
  fallback: string | undefined,
): Promise<string> {
  // The SDK ignores AWS_DEFAULT_REGION. It reads the profile's region, and then the EC2 instance's region.
  const configured = (): Promise<string | undefined> =>
    new STSClient({ profile }).config.region().catch(() => undefined);
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const name = flag ?? (AWS_REGION || AWS_DEFAULT_REGION || (await configured()) || fallback);
  if (name === undefined) throw new InputError("No AWS region is set. Pass --region, or set AWS_REGION.");
  if (!REGION_NAME.test(name)) throw new InputError(`${quote(name)} is not a region name such as eu-west-1.`);
  return name;
}

/** Finds the profile, region and credentials as the AWS CLI does. Errors are one line and include the fix. */
export async function openSession(
  options: { profile?: string; region?: string },
  fallbackRegion?: string,
): Promise<Session> {
  const { name: profile, values } = await chooseProfile(options.profile);
  const region = await resolveRegion(options.region, profile, fallbackRegion);
  const agents = agentsFor(process.env, values.ca_bundle);
  const isFromFlag = options.profile !== undefined;
  // All clients share the credentials, so that a credential helper runs, or a role is assumed, only once.
  const credentials = await obtainCredentials({ profile, isFromFlag, region, agents });
  const clientOptions = { profile, credentials, requestHandler: agents };
  const sts = new STSClient(clientConfig(region, clientOptions));
  const caller = new Caller(region, CALLS_PER_SECOND);
  try {
    const { Account = "", Arn = "" } = await caller.call(
      "sts:GetCallerIdentity",
      Deadline.in(MINUTE),
      (sendOptions) => sts.send(new GetCallerIdentityCommand({}), sendOptions),
      { attempts: 2 },
    );
    return { region, account: Account, identity: Arn, clientOptions, call: caller.call.bind(caller) };
  } catch (error) {
    if (!(error instanceof AwsError) || error.kind !== "credentials") throw error;
    throw new InputError(
      `The AWS credentials have expired or are not valid in ${region} (${error.code}). Renew them, for example with "${loginCommand(profile)}".`,
    );
  }
}
