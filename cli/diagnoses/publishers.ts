import { DescribeKeyCommand, GetKeyPolicyCommand, type KMSClient } from "@aws-sdk/client-kms";
import { GetTopicAttributesCommand } from "@aws-sdk/client-sns";
import type { Aws } from "../../functions/aws/clients.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import type { DeployedFunction } from "../deployed.js";
import { allOf, type Diagnosis, ok, problem, unknown } from "./diagnosis.js";
import { every, permits, type Request, type Truth } from "./policy.js";

// Whether the alarms and the function may publish to the topic.

export type Home = Aws & { kms: KMSClient };
type Publisher = Pick<Request, "principals" | "context">;

const ALARMS = "cloudwatch.amazonaws.com";
const KEY_ACTIONS = ["kms:GenerateDataKey", "kms:Decrypt"];
const AWS_MANAGED_KEY = problem(
  "The topic is encrypted with the AWS-managed key, which alarms cannot use.",
  `Encrypt it with a key of your own that ${ALARMS} may use, and set sns.keyArn.`,
);

function publishersOf({ account, region }: Aws, roleArn: string): { alarms: Publisher; role: Publisher } {
  const partition = roleArn.split(":")[1];
  return {
    alarms: {
      principals: [ALARMS],
      context: {
        "aws:securetransport": "true",
        "aws:principalisawsservice": "true",
        "aws:principalservicename": ALARMS,
        "aws:principalorgid": null,
        "aws:sourceaccount": account,
        "aws:sourceowner": account,
        "aws:sourcearn": `arn:${partition}:cloudwatch:${region}:${account}:alarm:*`,
      },
    },
    role: {
      principals: [roleArn, account, `arn:${partition}:iam::${account}:root`],
      context: {
        "aws:securetransport": "true",
        "aws:principalisawsservice": "false",
        "aws:principalarn": roleArn,
        "aws:principalaccount": account,
        "kms:calleraccount": account,
        "kms:viaservice": `sns.${region}.amazonaws.com`,
      },
    },
  };
}

function verdict(allowed: Truth, policy: string, who: string, fix: string): Diagnosis {
  if (allowed === "yes") return ok("Its policies let the alarms and the function publish.");
  return allowed === "no"
    ? problem(`${policy} does not let ${who} publish.`, fix)
    : unknown(`${policy} lets ${who} publish only on conditions that cannot be tested from here.`, fix);
}

async function diagnoseKey(
  home: Home,
  { roleArn, settings, topicKeyArn }: DeployedFunction,
  id: string,
): Promise<Diagnosis> {
  if (id.endsWith("alias/aws/sns")) return AWS_MANAGED_KEY;
  const { KeyMetadata } = await home.call("kms:DescribeKey", Deadline.in(MINUTE), (options) =>
    home.kms.send(new DescribeKeyCommand({ KeyId: id }), options),
  );
  const { Arn: resource = id, KeyManager, KeyState } = KeyMetadata ?? {};
  if (KeyManager === "AWS") return AWS_MANAGED_KEY;
  if (KeyState !== "Enabled") return problem(`The topic's key is ${KeyState}.`, `Enable ${resource}.`);
  const { Policy = "" } = await home.call("kms:GetKeyPolicy", Deadline.in(MINUTE), (options) =>
    home.kms.send(new GetKeyPolicyCommand({ KeyId: resource, PolicyName: "default" }), options),
  );
  const { alarms, role } = publishersOf(home, roleArn);
  const mayUse = (publisher: Publisher): Truth =>
    every(KEY_ACTIONS.map((action) => permits(Policy, { ...publisher, action, resource })));
  const allow = (who: string): string =>
    `In the policy of ${resource}, allow ${who} kms:GenerateDataKey* and kms:Decrypt.`;
  // If the key policy only trusts the account, the role's own policy decides.
  const isGranted =
    [settings.sns.keyArn, topicKeyArn].includes(resource) ||
    mayUse({ ...role, principals: [roleArn] }) === "yes";
  return allOf(
    verdict(mayUse(alarms), "The key's policy", "alarms", allow(ALARMS)),
    verdict(mayUse(role), "The key's policy", "the function", allow(roleArn)),
    ...(isGranted
      ? []
      : [
          unknown(
            "Nothing shows that the function's role may use the topic's key.",
            `Set sns.keyArn to ${resource}, and deploy.`,
          ),
        ]),
  );
}

export async function diagnosePublishers(home: Home, deployed: DeployedFunction): Promise<Diagnosis> {
  const { topicArn, roleArn } = deployed;
  const { Attributes = {} } = await home.call("sns:GetTopicAttributes", Deadline.in(MINUTE), (options) =>
    home.sns.send(new GetTopicAttributesCommand({ TopicArn: topicArn }), options),
  );
  const { Policy = "", KmsMasterKeyId, FifoTopic, Owner } = Attributes;
  if (FifoTopic === "true") return problem("Alarms cannot publish to a FIFO topic.", "Use a standard topic.");
  const { alarms, role } = publishersOf(home, roleArn);
  const publish = { action: "sns:Publish", resource: topicArn };
  const allow = (who: string): string => `In the topic's policy, allow ${who} sns:Publish.`;
  const isForeign = Owner !== home.account;
  // A bare id or alias would be looked up in our account, not the topic's.
  const keyId =
    isForeign && KmsMasterKeyId && !KmsMasterKeyId.startsWith("arn:")
      ? `${topicArn.replace(":sns:", ":kms:").replace(/[^:]*$/, "")}${KmsMasterKeyId.replace(/^(?!alias\/)/, "key/")}`
      : KmsMasterKeyId;
  return allOf(
    verdict(permits(Policy, { ...alarms, ...publish }), "The topic's policy", "alarms", allow(ALARMS)),
    verdict(
      permits(Policy, { ...role, ...publish }, isForeign),
      "The topic's policy",
      "the function",
      allow(roleArn),
    ),
    ...(keyId ? [diagnoseKey(home, deployed, keyId)] : []),
  );
}
