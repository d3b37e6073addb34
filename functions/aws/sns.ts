import { ListSubscriptionsByTopicCommand, PublishCommand } from "@aws-sdk/client-sns";
import type { Deadline } from "../time.js";
import { pages, patiently } from "./caller.js";
import type { Aws } from "./clients.js";

const MAX_SUBJECT_LENGTH = 99;

/** The text must be under SNS's limit of 256 kB. The text of a mail always is. */
export async function publishText(
  aws: Aws,
  deadline: Deadline,
  topicArn: string,
  subject: string,
  text: string,
): Promise<void> {
  const Subject = subject.replace(/[^ -~]/g, " ").slice(0, MAX_SUBJECT_LENGTH);
  await aws.call(
    "sns:Publish",
    deadline,
    (options) => aws.sns.send(new PublishCommand({ TopicArn: topicArn, Subject, Message: text }), options),
    patiently(deadline),
  );
}

export interface Subscription {
  protocol: string;
  endpoint: string;
  isConfirmed: boolean;
}

export async function listSubscriptions(
  aws: Aws,
  deadline: Deadline,
  TopicArn: string,
): Promise<Subscription[]> {
  const listing = pages((NextToken) =>
    aws.call("sns:ListSubscriptionsByTopic", deadline, (options) =>
      aws.sns.send(new ListSubscriptionsByTopicCommand({ TopicArn, NextToken }), options),
    ),
  );
  const subscriptions: Subscription[] = [];
  for await (const { Subscriptions = [] } of listing)
    for (const { SubscriptionArn = "", Protocol = "", Endpoint = "" } of Subscriptions)
      subscriptions.push({
        protocol: Protocol,
        endpoint: Endpoint,
        isConfirmed: SubscriptionArn.startsWith("arn:"),
      });
  return subscriptions;
}
