import type { Aws } from "../../functions/aws/clients.js";
import { listSubscriptions } from "../../functions/aws/sns.js";
import { parseMailbox } from "../../functions/settings/addresses.js";
import { count } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import type { DeployedFunction } from "../deployed.js";
import { allOf, type Diagnosis, ok, problem } from "./diagnosis.js";
import { diagnosePublishers, type Home } from "./publishers.js";

const STACK_NAME_KEPT = 100;

async function diagnoseSubscriptions(
  aws: Aws,
  { topicArn: TopicArn, settings }: DeployedFunction,
  isOwn: boolean,
): Promise<Diagnosis> {
  const subscriptions = await listSubscriptions(aws, Deadline.in(MINUTE), TopicArn);
  const subscribed = new Set(subscriptions.map(({ endpoint }) => endpoint.toLowerCase()));
  const pending = subscriptions
    .filter(({ isConfirmed }) => !isConfirmed)
    // The endpoints of other protocols can contain secrets, so they are not printed.
    .map(({ protocol, endpoint }) => (protocol.startsWith("email") ? endpoint : protocol));
  const missing = (isOwn ? (settings.to ?? []) : [])
    .map((recipient) => parseMailbox(recipient).address)
    .filter((address) => !subscribed.has(address.toLowerCase()));
  const faults = [
    pending.length && `Not confirmed, so no alarm reaches: ${pending.join(", ")}.`,
    !subscribed.size && "The topic has no subscription, so no alarm reaches anyone.",
    missing.length && `Not subscribed: ${missing.join(", ")}.`,
  ].filter(Boolean);
  if (!faults.length) return ok(`${count(subscriptions.length, "subscription")} confirmed.`);
  return problem(
    faults.join(" "),
    `Follow the link in the mail "AWS Notification - Subscription Confirmation". For a new link: aws sns subscribe --region ${aws.region} --topic-arn ${TopicArn} --protocol email --notification-endpoint ADDRESS`,
  );
}

export function diagnoseTopic(home: Home, deployed: DeployedFunction, stack: string): Promise<Diagnosis> {
  // The stack adds no subscriptions to a user's topic. A topic passed as a prop can be recognised only by its name:
  // the name of the stack's own topic starts with the stack name, which CloudFormation may shorten.
  const name = deployed.topicArn.split(":").at(-1) ?? "";
  const isOwn = !deployed.settings.sns.topicArn && name.startsWith(`${stack}-`.slice(0, STACK_NAME_KEPT));
  return allOf(diagnoseSubscriptions(home, deployed, isOwn), diagnosePublishers(home, deployed));
}
