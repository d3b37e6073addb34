import { CloudWatchClient, GetMetricDataCommand, PutMetricDataCommand } from "@aws-sdk/client-cloudwatch";
import { DescribeInstancesCommand, EC2Client } from "@aws-sdk/client-ec2";
import { SESClient, SendEmailCommand } from "@aws-sdk/client-ses";
import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import {
  DescribeInstanceInformationCommand,
  ListCommandInvocationsCommand,
  SendCommandCommand,
  SSMClient,
} from "@aws-sdk/client-ssm";
import { mockClient } from "aws-sdk-client-mock";
import { beforeEach, expect, it } from "vitest";
import { Connections } from "../../../functions/aws/clients.js";
import { putMetrics, readSampleCounts } from "../../../functions/aws/cloudwatch.js";
import { listInstances } from "../../../functions/aws/ec2.js";
import { sendMail } from "../../../functions/aws/ses.js";
import { publishText } from "../../../functions/aws/sns.js";
import { listInvocations, manageAgent, sendCommand } from "../../../functions/aws/ssm-commands.js";
import { listManagedNodes } from "../../../functions/aws/ssm-nodes.js";
import { Deadline, HOUR } from "../../../functions/time.js";
import { idOf } from "../../support/builders.js";

let ssm, ec2, cloudwatch, ses, sns;
const aws = new Connections("123456789012", 100).in("eu-west-1");
const deadline = Deadline.in(HOUR);
const inputsTo = (mock, command) => mock.commandCalls(command).map(({ args }) => args[0].input);

async function all(generator) {
  const items = [];
  for await (const item of generator) items.push(item);
  return items;
}

beforeEach(() => {
  const mocks = [SSMClient, EC2Client, CloudWatchClient, SESClient, SNSClient].map((client) =>
    mockClient(client),
  );
  [ssm, ec2, cloudwatch, ses, sns] = mocks;
  return () => {
    for (const mock of mocks) mock.restore();
  };
});

it("follows SSM's token past an empty page, and skips an id of an unknown form", async () => {
  ssm
    .on(DescribeInstanceInformationCommand)
    .resolvesOnce({ NextToken: "t" })
    .resolvesOnce({
      InstanceInformationList: [
        { InstanceId: idOf(1), PingStatus: "Inactive", PlatformType: "MacOS" },
        { InstanceId: "i-1; reboot" },
      ],
    });
  expect((await all(listManagedNodes(aws, deadline))).flat()).toMatchObject([
    { instanceId: idOf(1), online: false, platform: "macos" },
  ]);
  expect(inputsTo(ssm, DescribeInstanceInformationCommand)).toEqual([
    { MaxResults: 50 },
    { MaxResults: 50, NextToken: "t" },
  ]);
});

it("asks EC2 for ids by filter, within the limit on values", async () => {
  ec2.on(DescribeInstancesCommand).resolves({});
  await all(
    listInstances(
      aws,
      deadline,
      Array.from({ length: 250 }, (_, serial) => idOf(serial)),
    ),
  );
  expect(
    inputsTo(ec2, DescribeInstancesCommand).map(({ Filters, InstanceIds }) => [
      Filters[1].Values.length,
      InstanceIds,
    ]),
  ).toEqual([
    [100, undefined],
    [100, undefined],
    [50, undefined],
  ]);
});

it("sends the status action with MaxErrors at 100%", async () => {
  ssm.on(SendCommandCommand).resolves({ Command: { CommandId: "c" } });
  await sendCommand(aws, deadline, manageAgent("status"), [idOf(1)], 120);
  expect(inputsTo(ssm, SendCommandCommand)).toMatchObject([
    {
      DocumentName: "AmazonCloudWatch-ManageAgent",
      Parameters: { action: ["status"] },
      MaxErrors: "100%",
      TimeoutSeconds: 120,
    },
  ]);
});

it("stops reading invocations once it has them all", async () => {
  ssm
    .on(ListCommandInvocationsCommand)
    .resolves({ CommandInvocations: [{ InstanceId: idOf(1), Status: "Success" }], NextToken: "more" });
  expect(await listInvocations(aws, deadline, { id: "c", instanceIds: [idOf(1)] })).toHaveLength(1);
  expect(inputsTo(ssm, ListCommandInvocationsCommand)).toEqual([
    { CommandId: "c", Details: true, MaxResults: 50 },
  ]);
});

it("publishes 1,000 data points per call, and tries the rest when one call is refused", async () => {
  cloudwatch.on(PutMetricDataCommand).rejectsOnce("no").resolves({});
  const data = Array.from({ length: 2001 }, () => ({ namespace: "N", name: "M", value: 1, unit: "Count" }));
  await expect(putMetrics(aws, deadline, data)).rejects.toThrow(
    "cloudwatch:PutMetricData in eu-west-1 was refused",
  );
  expect(inputsTo(cloudwatch, PutMetricDataCommand).map(({ MetricData }) => MetricData.length)).toEqual([
    1000, 1000, 1,
  ]);
});

const span = { from: 0, to: HOUR, periodMs: HOUR };

it("joins a series that comes in parts", async () => {
  cloudwatch
    .on(GetMetricDataCommand)
    .resolvesOnce({ MetricDataResults: [{ Id: "m0", StatusCode: "PartialData" }], NextToken: "t" })
    .resolvesOnce({
      MetricDataResults: [
        { Id: "m0", StatusCode: "Complete", Timestamps: [new Date(1), new Date(2)], Values: [5, 6] },
      ],
    });
  const [[, points]] = await all(readSampleCounts(aws, deadline, [{}], span));
  expect(points).toEqual([
    { at: 2, value: 6 },
    { at: 1, value: 5 },
  ]);
});

it.each(["InternalError", "Forbidden", "PartialData"])(
  "does not mistake an empty %s for silence",
  async (StatusCode) => {
    cloudwatch.on(GetMetricDataCommand).resolves({ MetricDataResults: [{ Id: "m0", StatusCode }] });
    expect(await all(readSampleCounts(aws, deadline, [{}], span))).toEqual([]);
    expect(cloudwatch.calls()).toHaveLength(3);
  },
);

it("does not retry SES's daily quota", async () => {
  ses
    .on(SendEmailCommand)
    .rejects(Object.assign(new Error("Daily message quota exceeded."), { name: "Throttling" }));
  await expect(
    sendMail(
      aws,
      deadline,
      { from: "a@example.com", to: ["b@example.com"] },
      { subject: "s", text: "t", html: "h" },
    ),
  ).rejects.toThrow("Daily message quota");
  expect(ses.calls()).toHaveLength(1);
});

it("fits a subject to SNS", async () => {
  sns.on(PublishCommand).resolves({});
  await publishText(aws, deadline, "arn", `é\n${"x".repeat(200)}`, "text");
  expect(inputsTo(sns, PublishCommand)[0].Subject).toMatch(/^[ -~]{99}$/);
});
