import { PutMetricDataCommand } from "@aws-sdk/client-cloudwatch";
import {
  CancelCommandCommand,
  DescribeInstanceInformationCommand,
  ListCommandInvocationsCommand,
  SendCommandCommand,
} from "@aws-sdk/client-ssm";
import { expect, it } from "vitest";
import { Connections } from "../../functions/aws/clients.js";
import { sleep } from "../../functions/time.js";
import { runDocument } from "../../simulator/documents.js";
import { inProcess } from "../../simulator/in-process.js";
import { simulatedNode } from "../../simulator/node.js";
import { healthy, World } from "../support/world.js";

// The other tests prove something only if the simulator fails in the same cases as AWS.

function connect(nodes) {
  const world = new World(nodes);
  const aws = new Connections("123456789012", 20, inProcess(world.simulator)).in("eu-west-1");
  const send = (more) =>
    aws.ssm.send(
      new SendCommandCommand({
        DocumentName: "AmazonCloudWatch-ManageAgent",
        Parameters: { action: ["status"] },
        InstanceIds: world.nodes.map(({ id }) => id),
        ...more,
      }),
    );
  return { world, aws, send };
}

it("lists ten nodes a page by default, and at most 50", async () => {
  const { aws } = connect(healthy(11));
  expect(
    (await aws.ssm.send(new DescribeInstanceInformationCommand({}))).InstanceInformationList,
  ).toHaveLength(10);
  await expect(aws.ssm.send(new DescribeInstanceInformationCommand({ MaxResults: 51 }))).rejects.toThrow(
    "MaxResults",
  );
});

it("refuses 51 ids, a short timeout and the action restart", async () => {
  await expect(connect(healthy(51)).send()).rejects.toThrow("InstanceIds");
  await expect(connect([{}]).send({ TimeoutSeconds: 5 })).rejects.toThrow("TimeoutSeconds");
  await expect(connect([{}]).send({ Parameters: { action: ["restart"] } })).rejects.toMatchObject({
    name: "InvalidParameters",
  });
});

it("lists invocations late, and ends a command at its first failure by default", async () => {
  const { world, aws, send } = connect([{ agent: { state: "absent" } }, {}]);
  await world.during(async () => {
    const { Command } = await send();
    const list = async () =>
      (await aws.ssm.send(new ListCommandInvocationsCommand({ CommandId: Command.CommandId })))
        .CommandInvocations;
    expect(await list()).toEqual([]);
    await sleep(2000);
    expect((await list()).map(({ StatusDetails }) => StatusDetails)).toEqual(["Failed", "Terminated"]);
  });
});

it.each([
  [{ wavesWait: false }, ["Success", "InProgress", "Success", "Success"]],
  [{ wavesWait: true }, ["Success", "InProgress", "Success", "Pending"]],
  [{ wavesWait: true, unacknowledged: "Pending" }, ["Success", "Pending", "Success", "Pending"]],
])("handles delivery with a hung node according to %j", async (reading, statuses) => {
  const { world, aws, send } = connect([{}, { commands: "hangs" }, {}, {}]);
  Object.assign(world.account.ssm, reading);
  await world.during(async () => {
    const { CommandId } = (await send()).Command;
    await sleep(60_000);
    const { CommandInvocations } = await aws.ssm.send(new ListCommandInvocationsCommand({ CommandId }));
    expect(CommandInvocations.map(({ Status }) => Status)).toEqual(statuses);
  });
});

it("queues five commands behind busy workers, even cancelled ones, and then accepts no more", async () => {
  const { world, aws, send } = connect([{ longCommands: 5 }]);
  world.account.ssm.unacknowledged = "Pending";
  await world.during(async () => {
    const ids = [];
    for (let sent = 0; sent < 6; sent++) {
      const { CommandId } = (await send()).Command;
      ids.push(CommandId);
      if (sent < 3 || sent === 4) await aws.ssm.send(new CancelCommandCommand({ CommandId }));
    }
    const statuses = async () => {
      await sleep(10_000);
      const lists = ids.map((CommandId) => aws.ssm.send(new ListCommandInvocationsCommand({ CommandId })));
      return (await Promise.all(lists))
        .map(({ CommandInvocations }) => CommandInvocations[0].Status)
        .slice(2);
    };
    expect(await statuses()).toEqual(["Cancelled", "InProgress", "Cancelling", "Pending"]);
    world.nodes[0].longCommands = 0;
    await statuses();
    expect((await statuses())[1]).toBe("Success");
  });
});

it("can refuse a whole lookup for one unknown id", async () => {
  const { world, aws } = connect([{}, { state: "terminated" }]);
  const Filters = [{ Key: "InstanceIds", Values: world.nodes.map(({ id }) => id) }];
  const lookUp = () => aws.ssm.send(new DescribeInstanceInformationCommand({ Filters }));
  expect((await lookUp()).InstanceInformationList).toHaveLength(1);
  world.account.ssm.refusesUnknownIds = true;
  await expect(lookUp()).rejects.toMatchObject({ name: "InvalidInstanceId" });
});

it("reports skipped steps as successes, and cuts output at 2,500 characters", () => {
  const [skipped, ran] = runDocument(simulatedNode(0, { agent: { version: "1".repeat(3000) } }), "status");
  expect(skipped).toMatchObject({ exitCode: 0, output: expect.stringMatching(/^Step execution skipped/) });
  expect(ran.output).toHaveLength(2500);
  expect(ran.output).toMatch(/---Output truncated---$/);
});

it.each([{ Value: Number.NaN }, { Value: 1, Dimensions: [{ Name: "Name", Value: "größe" }] }])(
  "refuses the datum %j",
  async (datum) => {
    const command = new PutMetricDataCommand({ Namespace: "N", MetricData: [{ MetricName: "M", ...datum }] });
    await expect(connect([]).aws.cloudwatch.send(command)).rejects.toThrow("MetricData.0");
  },
);
