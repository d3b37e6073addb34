import { GetIdentityVerificationAttributesCommand } from "@aws-sdk/client-ses";
import {
  GetEmailIdentityCommand,
  type GetEmailIdentityResponse,
  type SESv2Client,
} from "@aws-sdk/client-sesv2";
import type { Aws } from "../../functions/aws/clients.js";
import { chunk, unique } from "../../functions/collections.js";
import { Deadline, MINUTE } from "../../functions/time.js";

// Helpers that the mail diagnoses share.

/** The region that mail is sent from. Only the SES v2 API shows why mail is not delivered. */
export type Ses = Aws & { sesv2: SESv2Client };

export type Identity = GetEmailIdentityResponse & { name: string };

/** Most specific first. An address covers its +labels. A domain covers its subdomains and their addresses. */
export function identitiesFor(address: string): string[] {
  const labels = address.replace(/.*@/, "").split(".");
  const domains = labels.slice(0, -1).map((_, index) => labels.slice(index).join("."));
  return unique([address, address.replace(/\+.*@/, "@"), ...domains]);
}

/** The verified identities that cover any of the addresses. */
export async function verifiedFor(aws: Aws, addresses: string[]): Promise<string[]> {
  const verified: string[] = [];
  for (const Identities of chunk(unique(addresses.flatMap(identitiesFor)), 100)) {
    const { VerificationAttributes = {} } = await aws.call(
      "ses:GetIdentityVerificationAttributes",
      Deadline.in(MINUTE),
      (options) => aws.ses.send(new GetIdentityVerificationAttributesCommand({ Identities }), options),
    );
    verified.push(
      ...Identities.filter((name) => VerificationAttributes[name]?.VerificationStatus === "Success"),
    );
  }
  return verified;
}

/** The verified identities that cover the address, most specific first. */
export async function readIdentities(ses: Ses, address: string): Promise<Identity[]> {
  const read = async (name: string): Promise<Identity> => ({
    name,
    ...(await ses.call("ses:GetEmailIdentity", Deadline.in(MINUTE), (options) =>
      ses.sesv2.send(new GetEmailIdentityCommand({ EmailIdentity: name }), options),
    )),
  });
  return Promise.all((await verifiedFor(ses, [address])).map(read));
}

/** Uses an address only if it is safe to paste into a shell. */
export function pasteable(address: string): string {
  return /^\w[\w.+@-]+$/.test(address) ? address : "ADDRESS";
}

export function verifyCommand({ region }: Aws, address: string): string {
  return `aws ses verify-email-identity --region ${region} --email-address ${pasteable(address)}`;
}
