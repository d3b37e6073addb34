import { GetSendQuotaCommand } from "@aws-sdk/client-ses";
import { GetSuppressedDestinationCommand } from "@aws-sdk/client-sesv2";
import { hasCode } from "../../functions/aws/errors.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { allOf, type Diagnosis, ok, problem } from "./diagnosis.js";
import { identitiesFor, pasteable, type Ses, verifiedFor, verifyCommand } from "./ses.js";

const SANDBOX_DAILY_QUOTA = 200;

async function diagnoseSandbox(ses: Ses, addresses: string[]): Promise<Diagnosis> {
  const { Max24HourSend } = await ses.call("ses:GetSendQuota", Deadline.in(MINUTE), (options) =>
    ses.ses.send(new GetSendQuotaCommand({}), options),
  );
  // The SES v1 API has no sandbox flag, so detect the sandbox by its quota.
  if (Max24HourSend !== SANDBOX_DAILY_QUOTA) return ok("The account is out of the SES sandbox.");
  const verified = await verifiedFor(ses, addresses);
  const missing = addresses.filter(
    (address) => !identitiesFor(address).some((name) => verified.includes(name)),
  );
  return missing[0]
    ? problem(
        `The account is in the SES sandbox, and these are not verified: ${missing.join(", ")}.`,
        `Request production access, or verify each: ${verifyCommand(ses, missing[0])}`,
      )
    : ok("The account is in the SES sandbox, and every recipient is verified.");
}

async function diagnoseSuppression(ses: Ses, addresses: string[]): Promise<Diagnosis> {
  const suppressed = new Map<string, string | undefined>();
  for (const EmailAddress of addresses) {
    try {
      const { SuppressedDestination } = await ses.call(
        "ses:GetSuppressedDestination",
        Deadline.in(MINUTE),
        (options) => ses.sesv2.send(new GetSuppressedDestinationCommand({ EmailAddress }), options),
      );
      suppressed.set(EmailAddress, SuppressedDestination?.Reason?.toLowerCase());
    } catch (error) {
      if (hasCode(error, "BadRequestException") && /sandbox/i.test(error.message))
        return ok("SES shows no suppression list in the sandbox.");
      if (!hasCode(error, "NotFoundException")) throw error;
    }
  }
  const [first] = suppressed.keys();
  if (!first) return ok("No recipient is suppressed.");
  const named = [...suppressed].map(([address, reason]) => `${address} (${reason})`);
  return problem(
    `SES accepts mail for addresses on the account's suppression list, and does not send it: ${named.join(", ")}.`,
    `Once the mailbox works, remove each: aws sesv2 delete-suppressed-destination --region ${ses.region} --email-address ${pasteable(first)}`,
  );
}

export function diagnoseRecipients(ses: Ses, addresses: string[]): Promise<Diagnosis> {
  return allOf(diagnoseSandbox(ses, addresses), diagnoseSuppression(ses, addresses));
}
