import { DescribeEventBusCommand, PutEventsCommand } from "@aws-sdk/client-eventbridge";
import { GetSecretValueCommand } from "@aws-sdk/client-secrets-manager";
import { expect, test } from "vitest";
import { Connections } from "../../functions/aws/clients.js";
import { inProcess } from "../../simulator/in-process.js";
import { ACCOUNT, HOME_REGION } from "../../simulator/node.js";
import { Simulator } from "../../simulator/simulator.js";

function connect() {
  const simulator = new Simulator([]);
  const connections = new Connections(ACCOUNT, 20, inProcess(simulator));
  return { account: simulator.account, connections, aws: connections.in(HOME_REGION) };
}

test("a bus that does not exist accepts an event and loses it", async () => {
  const { account, aws } = connect();
  const Entries = [{ EventBusName: "typo", Source: "a", DetailType: "b", Detail: "{}" }];
  expect(await aws.events.send(new PutEventsCommand({ Entries }))).toMatchObject({ FailedEntryCount: 0 });
  expect(account.busEvents).toEqual([]);
  await expect(aws.events.send(new DescribeEventBusCommand({ Name: "typo" }))).rejects.toMatchObject({
    name: "ResourceNotFoundException",
  });
});

test("a secret is found only in its own region", async () => {
  const { account, aws, connections } = connect();
  account.secrets.set("chat", "value");
  const read = ({ secrets }) => secrets.send(new GetSecretValueCommand({ SecretId: "chat" }));
  expect((await read(aws)).SecretString).toBe("value");
  await expect(read(connections.in("us-west-2"))).rejects.toMatchObject({
    name: "ResourceNotFoundException",
  });
});

test("Slack refuses a bad payload, and Teams drops one silently", async () => {
  const { account, connections } = connect();
  const hooks = [account.addWebhook("slack", "a"), account.addWebhook("teams", "b")];
  const replies = await Promise.all(
    hooks.map(({ address }) => connections.fetch(address, { method: "POST", body: "{}" })),
  );
  expect(replies.map(({ status }) => status)).toEqual([400, 202]);
  expect(hooks.flatMap(({ messages }) => messages)).toEqual([]);
});
