import { DescribeInstancesCommand } from "@aws-sdk/client-ec2";
import { expect, it } from "vitest";
import { Connections } from "../../../functions/aws/clients.js";
import { trimmingReply } from "../../../functions/aws/ec2-reply.js";
import { inProcess } from "../../../simulator/in-process.js";

// Indented as EC2 writes it. It has an empty element, and a tag whose text looks like the start of a skipped element.
const REPLY = `<DescribeInstancesResponse><reservationSet><item>
  <groupSet/>
  <instancesSet><item>
    <instanceId>i-0123456789abcdef0</instanceId>
    <tagSet><item><key>Name</key><value>&lt;monitoring&gt; größer</value></item></tagSet>
    <groupSet>
      <item><groupId>sg-1</groupId></item>
    </groupSet>
    <placement><availabilityZone>eu-west-1a</availabilityZone></placement>
    <monitoring><state>disabled</state></monitoring>
    <networkInterfaceSet><item>
      <groupSet><item><groupId>sg-1</groupId></item></groupSet>
      <attachment><deviceIndex>0</deviceIndex></attachment>
    </item></networkInterfaceSet>
    <cpuOptions><coreCount>1</coreCount></cpuOptions>
    <platform>windows</platform>
    <enclaveOptions><enabled>false</enabled></enclaveOptions>
  </item></instancesSet>
</item></reservationSet><nextToken>more</nextToken></DescribeInstancesResponse>`;

it("leaves out the unused parts of an instance, and nothing between them", async () => {
  const service = { handle: async () => ({ status: 200, headers: {}, body: REPLY }) };
  const { ec2 } = new Connections("123456789012", 20, inProcess(service)).in("eu-west-1");
  const { Reservations, NextToken } = await ec2.send(trimmingReply(new DescribeInstancesCommand({}), ec2));
  expect(NextToken).toBe("more");
  expect(Reservations[0].Instances).toEqual([
    {
      InstanceId: "i-0123456789abcdef0",
      Tags: [{ Key: "Name", Value: "<monitoring> größer" }],
      Placement: { AvailabilityZone: "eu-west-1a" },
      NetworkInterfaces: [{ Attachment: { DeviceIndex: 0 } }],
      Platform: "windows",
    },
  ]);
});
