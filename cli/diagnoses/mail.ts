import { unique } from "../../functions/collections.js";
import { parseMailbox } from "../../functions/settings/addresses.js";
import type { Settings } from "../../functions/settings/schema.js";
import { allOf, type Diagnosis, ok, unknown } from "./diagnosis.js";
import { diagnoseRecipients } from "./recipients.js";
import { diagnoseSender, diagnoseSourceArn } from "./sender.js";
import { diagnoseConfigurationSet, diagnoseSesAccount } from "./sending.js";
import { readIdentities, type Ses } from "./ses.js";

const NO_ADDRESSES = unknown(
  "No address is set yet.",
  "To try them before the deploy, set from and to in watchdog.json.",
);

const NO_SES = ok("None is set, so SES is not used. Reports go to the topic as text.");

/** The mail diagnoses, keyed by the name of the check. */
export function diagnoseMail(
  ses: Ses,
  settings: Settings,
  isDeployed: boolean,
): Record<string, Promise<Diagnosis>> {
  // If nothing is configured or deployed yet, the user will probably use SES, so check it.
  const usesTopic = isDeployed || settings.to || settings.sns.topicArn;
  if (!settings.from && usesTopic && !settings.routes.some(({ to }) => to))
    return { sender: Promise.resolve(NO_SES) };
  const { sourceArn, configurationSet } = settings.ses;
  const from = settings.from && parseMailbox(settings.from).address;
  const mailboxes = [settings, ...settings.routes].flatMap(({ to = [] }) => to);
  const to = unique(mailboxes.map((mailbox) => parseMailbox(mailbox).address));
  const sourceArnDiagnosis = from && sourceArn ? diagnoseSourceArn(ses, from, sourceArn) : undefined;
  const identities = from && !sourceArnDiagnosis ? readIdentities(ses, from) : Promise.resolve([]);
  const setInUse = async (): Promise<string | undefined> =>
    configurationSet ?? (await identities)[0]?.ConfigurationSetName;
  return {
    sender: identities.then((found) =>
      from ? (sourceArnDiagnosis ?? diagnoseSender(ses, from, found)) : NO_ADDRESSES,
    ),
    recipients: to.length
      ? diagnoseRecipients(ses, to)
      : Promise.resolve(isDeployed ? ok("Nobody is mailed.") : NO_ADDRESSES),
    sending: allOf(
      diagnoseSesAccount(ses),
      setInUse().then((name) => diagnoseConfigurationSet(ses, name)),
    ),
  };
}
