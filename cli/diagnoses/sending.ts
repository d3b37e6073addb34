import { GetAccountCommand, GetConfigurationSetCommand } from "@aws-sdk/client-sesv2";
import { AwsError, hasCode } from "../../functions/aws/errors.js";
import { WITHOUT_SES } from "../../functions/model/names.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";
import type { Ses } from "./ses.js";

export async function diagnoseSesAccount(ses: Ses): Promise<Diagnosis> {
  const { region } = ses;
  try {
    const { SendingEnabled, EnforcementStatus, SendQuota } = await ses.call(
      "ses:GetAccount",
      Deadline.in(MINUTE),
      (options) => ses.sesv2.send(new GetAccountCommand({}), options),
    );
    if (EnforcementStatus === "SHUTDOWN")
      return problem(
        `AWS has paused this account's sending in ${region}.`,
        "Answer the case in the AWS Support Center.",
      );
    if (!SendingEnabled) {
      return problem(
        `Sending is paused in ${region}.`,
        `aws sesv2 put-account-sending-attributes --region ${region} --sending-enabled`,
      );
    }
    const { Max24HourSend = -1, SentLast24Hours = 0 } = SendQuota ?? {};
    return Max24HourSend >= 0 && SentLast24Hours >= Max24HourSend
      ? problem(`The quota of ${Max24HourSend} mails a day is used up.`, "Request a higher sending quota.")
      : ok(`SES is sending in ${region}.`);
  } catch (error) {
    // The call is still made, because AWS may add SES to the region later.
    if (!WITHOUT_SES.test(region) || (error instanceof AwsError && error.kind === "denied")) throw error;
    return problem(
      `There is no SES in ${region}.`,
      "Set ses.region to a region that has it, and verify the sender there.",
    );
  }
}

export async function diagnoseConfigurationSet(ses: Ses, name: string | undefined): Promise<Diagnosis> {
  if (!name) return ok("No configuration set applies.");
  try {
    const { SendingOptions } = await ses.call("ses:GetConfigurationSet", Deadline.in(MINUTE), (options) =>
      ses.sesv2.send(new GetConfigurationSetCommand({ ConfigurationSetName: name }), options),
    );
    return SendingOptions?.SendingEnabled === false
      ? problem(`Sending is paused for the configuration set ${name}.`, "Resume it in the SES console.")
      : ok(`The configuration set ${name} is sending.`);
  } catch (error) {
    if (!hasCode(error, "NotFoundException")) throw error;
    return problem(
      `There is no configuration set ${name} in ${ses.region}.`,
      "Create it, or correct ses.configurationSet or the sender identity's default set.",
    );
  }
}
