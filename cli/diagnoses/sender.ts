import { type Diagnosis, ok, problem, unknown } from "./diagnosis.js";
import { type Identity, identitiesFor, type Ses, verifyCommand } from "./ses.js";

/** DMARC needs DKIM or SPF to pass for the sender's domain. By default, SES uses its own domain for both. */
function diagnoseDmarc({ region }: Ses, address: string, identities: Identity[]): Diagnosis {
  const bounces = identities.find(
    ({ MailFromAttributes }) => MailFromAttributes?.MailFromDomain,
  )?.MailFromAttributes;
  const hasOwnSpf = bounces?.MailFromDomainStatus === "SUCCESS";
  if (bounces && !hasOwnSpf && bounces.BehaviorOnMxFailure === "REJECT_MESSAGE") {
    return problem(
      `The MAIL FROM domain ${bounces.MailFromDomain} is ${bounces.MailFromDomainStatus}, so SES refuses mail from ${address}.`,
      "Publish the MX record that the SES console shows for it.",
    );
  }
  const signer = identities.find(({ DkimAttributes }) => DkimAttributes?.Status === "SUCCESS");
  if (signer?.DkimAttributes?.SigningEnabled) return ok(`${address} is verified, and signed with DKIM.`);
  if (hasOwnSpf) return ok(`${address} is verified, with the MAIL FROM domain ${bounces.MailFromDomain}.`);

  const domain = address.replace(/.*@/, "");
  const known = identities.find(({ IdentityType }) => IdentityType === "DOMAIN");
  return problem(
    `${address} is verified, but not signed with DKIM for ${domain}. SES accepts its mail, and where that domain has a DMARC policy, receivers drop it or file it as spam.`,
    signer
      ? `Turn on DKIM signing for ${signer.name} in the SES console.`
      : known
        ? `Set up Easy DKIM for ${known.name} in the SES console, and publish its three CNAME records.`
        : `Send from a domain of yours. Run this, and publish its three DKIM records: aws sesv2 create-email-identity --region ${region} --email-identity ${domain}`,
  );
}

/** Undefined when the identity belongs to this account, because it can then be checked directly. */
export function diagnoseSourceArn(ses: Ses, address: string, sourceArn: string): Diagnosis | undefined {
  const [, , , region, owner] = sourceArn.split(":");
  const identity = sourceArn.replace(/^[^/]*\//, "");
  if (!identitiesFor(address).some((name) => name.toLowerCase() === identity.toLowerCase()))
    return problem(
      `ses.sourceArn names ${identity}, which does not cover ${address}.`,
      "Change from or ses.sourceArn.",
    );
  if (region !== ses.region)
    return problem(
      `ses.sourceArn is in ${region}, and mail is sent from ${ses.region}.`,
      `Set ses.region to ${region}.`,
    );
  if (owner === ses.account) return undefined;
  return unknown(
    `${identity} belongs to account ${owner}. Its verification, DKIM and sending policy cannot be read from here.`,
    'Run "agent-watchdog invoke", and see that the mail arrives.',
  );
}

export function diagnoseSender(ses: Ses, address: string, identities: Identity[]): Diagnosis {
  if (identities.length) return diagnoseDmarc(ses, address, identities);
  return problem(
    `${address} is not verified in SES in ${ses.region}.`,
    `Verify its domain in the SES console. For a trial, run this and follow the link in the mail: ${verifyCommand(ses, address)}`,
  );
}
