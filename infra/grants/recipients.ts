import {
  Annotations,
  CfnCondition,
  CfnParameter,
  Fn,
  Reference,
  Stack,
  Token,
  Tokenization,
} from "aws-cdk-lib";
import { CfnSubscription, type Topic } from "aws-cdk-lib/aws-sns";
import { EmailSubscription } from "aws-cdk-lib/aws-sns-subscriptions";
import { parseMailbox } from "../../functions/settings/addresses.js";

/** How many addresses of one parameter are subscribed. A template without a transform cannot loop. */
export const SUBSCRIBED_PER_PARAMETER = 5;

/** The address of `ops@example.com` or `Name <ops@example.com>`, worked out by CloudFormation. */
export function lateAddressOf(mailbox: string): string {
  // Join the value to itself with "<", so that a bare address also appears after a "<".
  const opened = Fn.select(1, Fn.split("<", Fn.join("<", [mailbox, mailbox])));
  return Fn.join("", Fn.split(" ", Fn.select(0, Fn.split(">", opened))));
}

/** A condition can read the stack's own parameters, but no resource and no import. */
function isOfParameters(stack: Stack, value: string | string[]): boolean {
  const tokens = Array.isArray(value)
    ? [Tokenization.reverseList(value)]
    : Tokenization.reverseString(value).tokens;
  return tokens.every(
    (token) =>
      Reference.isReference(token) && token.target instanceof CfnParameter && token.target.stack === stack,
  );
}

function subscribeLate(topic: Topic, id: string, recipients: string | string[]): void {
  const text = Array.isArray(recipients) ? Fn.join(",", recipients) : recipients;
  const padded = Fn.join(",", Fn.split(";", text)) + ",".repeat(SUBSCRIBED_PER_PARAMETER - 1);
  const entry = (index: number): string => Fn.select(index, Fn.split(",", padded));
  const subscribe = (index: number): CfnSubscription =>
    new CfnSubscription(topic, `${id}Address${index + 1}`, {
      topicArn: topic.topicArn,
      protocol: "email",
      endpoint: lateAddressOf(entry(index)),
    });

  if (!isOfParameters(Stack.of(topic), recipients)) {
    subscribe(0);
    Annotations.of(topic).addInfo(
      "to: of a token that is no parameter of this stack, only the first address gets the alarms. All get the reports.",
    );
    return;
  }
  for (let index = 0; index < SUBSCRIBED_PER_PARAMETER; index++) {
    const domain = Fn.select(1, Fn.split("@", `${entry(index)}@`));
    subscribe(index).cfnOptions.condition = new CfnCondition(topic, `Has${id}Address${index + 1}`, {
      expression: Fn.conditionNot(Fn.conditionEquals(domain, "")),
    });
  }
}

export function subscribeRecipients(topic: Topic, to: string[]): void {
  const entries = Token.isUnresolved(to) ? [to] : to;
  let tokens = 0;
  for (const entry of entries) {
    if (Array.isArray(entry) || Token.isUnresolved(entry)) subscribeLate(topic, `To${++tokens}`, entry);
    else topic.addSubscription(new EmailSubscription(parseMailbox(entry).address));
  }
}
