import { Annotations, Aspects, Resource, Stack, Token } from "aws-cdk-lib";
import { PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import { CfnTopicPolicy, type ITopic, Topic, TopicPolicy } from "aws-cdk-lib/aws-sns";
import type { Construct, IConstruct } from "constructs";
import type { Settings } from "../../functions/settings/schema.js";
import { InputError } from "../../functions/validation.js";
import { acknowledge } from "../grants/acknowledge.js";
import { admitAlarms, warnOfTopicKey } from "../grants/keys.js";
import { subscribeRecipients } from "../grants/recipients.js";
import type { ResourceProps } from "../props/resource-props.js";

function alarmsMayPublish(scope: Construct, topic: ITopic, sid?: string): PolicyStatement {
  const { partition, region, account } = Stack.of(scope);
  return new PolicyStatement({
    sid,
    principals: [new ServicePrincipal("cloudwatch.amazonaws.com")],
    actions: ["sns:Publish"],
    resources: [topic.topicArn],
    conditions: {
      StringEquals: { "aws:SourceAccount": account },
      ArnLike: { "aws:SourceArn": `arn:${partition}:cloudwatch:${region}:${account}:alarm:*` },
    },
  });
}

function createTopic(scope: Construct, recipients: string[], masterKey: IKey | undefined): Topic {
  const topic = new Topic(scope, "Topic", { displayName: "Agent watchdog", enforceSSL: true, masterKey });
  // enforceSSL replaces the default policy, and with it the alarms' permission to publish.
  topic.addToResourcePolicy(alarmsMayPublish(scope, topic, "AllowAlarms"));
  subscribeRecipients(topic, recipients);
  if (!masterKey) {
    const reason = "Alarms cannot publish under the AWS-managed key. For encryption, give encryptionKey.";
    acknowledge(topic, "AwsSolutions-SNS2", reason);
  }
  return topic;
}

/**
 * Adds the alarms' permission to the topic's policy, if it has one at synth. It never creates a policy: SNS's default
 * policy already allows the alarms, and replacing it would block the topic's other publishers.
 */
function addToExistingPolicy(scope: Construct, topic: ITopic): void {
  const stack = Stack.of(topic);
  const text = (value: unknown): string => JSON.stringify(stack.resolve(value));
  const visit = (node: IConstruct): void => {
    if (!(node instanceof CfnTopicPolicy) || !text(node.topics).includes(text(topic.topicArn))) return;
    const policy = node.node.scope;
    if (policy instanceof TopicPolicy) policy.document.addStatements(alarmsMayPublish(scope, topic));
    else warnOfTopicPolicy(scope);
  };
  Aspects.of(stack).add({ visit });
}

function warnOfTopicPolicy(scope: Construct): void {
  Annotations.of(scope).addWarningV2(
    "agent-watchdog:topicPolicy",
    "The topic's policy is yours to set. No alarm arrives unless it lets cloudwatch.amazonaws.com publish. If the topic is encrypted, name its key in sns.keyArn. After the deploy, run: agent-watchdog doctor",
  );
}

function adopt(scope: Construct, topic: ITopic, prop: string): ITopic {
  if (topic.fifo) throw new InputError(`${prop}: alarms cannot notify a FIFO topic. Use a standard one.`);
  const { region, account } = Stack.of(scope);
  if (![region, topic.env.region].some(Token.isUnresolved) && topic.env.region !== region)
    throw new InputError(
      `${prop}: alarms can notify only a topic in their own region. Use one in ${region}.`,
    );
  const isOurs = Resource.isOwnedResource(topic);
  if (isOurs) addToExistingPolicy(scope, topic);
  if (!isOurs || topic.env.account !== account) warnOfTopicPolicy(scope);
  return topic;
}

/**
 * The user's topic, or a new one with the recipients subscribed. In both cases, it lets the alarms publish where it
 * can.
 */
export function resolveTopic(
  scope: Construct,
  { sns, to }: Settings,
  { topic: given, encryptionKey }: ResourceProps,
): ITopic {
  if (given && sns.topicArn) throw new InputError("topic and sns.topicArn are both set. Keep one.");
  const own = sns.topicArn ? Topic.fromTopicArn(scope, "OwnTopic", sns.topicArn) : given;
  if (!own && sns.keyArn)
    throw new InputError("sns.keyArn is for a topic of your own. Set sns.topicArn too, or remove it.");
  const topic = own
    ? adopt(scope, own, given ? "topic" : "sns.topicArn")
    : createTopic(scope, to ?? [], encryptionKey);
  if (topic.masterKey) admitAlarms(scope, topic.masterKey);
  else if (sns.keyArn) warnOfTopicKey(scope);
  return topic;
}
