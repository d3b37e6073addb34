import {
  DescribeInstanceInformationCommand,
  type InstanceInformation,
  ListTagsForResourceCommand,
} from "@aws-sdk/client-ssm";
import { PLATFORMS } from "../checks/result.js";
import { chunk } from "../collections.js";
import type { SsmNode } from "../model/node.js";
import { type Tags, tagsFrom } from "../model/tags.js";
import type { Deadline } from "../time.js";
import { INSTANCE_ID } from "../validation.js";
import { pages } from "./caller.js";
import type { Aws } from "./clients.js";
import { hasCode } from "./errors.js";

const PAGE_SIZE = 50;

function toNode(node: InstanceInformation): SsmNode[] {
  const { InstanceId: instanceId = "" } = node;
  if (!INSTANCE_ID.test(instanceId)) return [];
  return [
    {
      instanceId,
      online: node.PingStatus === "Online",
      platform: PLATFORMS.find((platform) => platform === node.PlatformType?.toLowerCase()),
      platformName: node.PlatformName,
      computerName: node.ComputerName,
      activationName: node.Name,
      activationId: node.ActivationId,
      role: node.IamRole,
      registeredAt: node.RegistrationDate?.getTime(),
      lastPingAt: node.LastPingDateTime?.getTime(),
    },
  ];
}

async function* describeNodes(aws: Aws, deadline: Deadline, ids?: string[]): AsyncGenerator<SsmNode[]> {
  const Filters = ids && [{ Key: "InstanceIds", Values: ids }];
  const listing = pages((NextToken) =>
    aws.call("ssm:DescribeInstanceInformation", deadline, (options) =>
      aws.ssm.send(
        new DescribeInstanceInformationCommand({ Filters, MaxResults: PAGE_SIZE, NextToken }),
        options,
      ),
    ),
  );
  for await (const { InstanceInformationList = [] } of listing) yield InstanceInformationList.flatMap(toNode);
}

/** SSM may refuse a whole lookup for one id that it does not know, without naming it. */
async function* lookUp(aws: Aws, deadline: Deadline, ids: string[]): AsyncGenerator<SsmNode[]> {
  try {
    yield* describeNodes(aws, deadline, ids);
  } catch (error) {
    if (!hasCode(error, "InvalidInstanceId", "InvalidInstanceInformationFilterValue")) throw error;
    if (ids.length === 1) return;
    for (const half of chunk(ids, Math.ceil(ids.length / 2))) yield* lookUp(aws, deadline, half);
  }
}

/** Yields a page at a time, online or not: a filter on PingStatus would hide the nodes that are lost. */
export async function* listManagedNodes(
  aws: Aws,
  deadline: Deadline,
  ids?: string[],
): AsyncGenerator<SsmNode[]> {
  if (!ids) return yield* describeNodes(aws, deadline);
  for (const batch of chunk(ids, PAGE_SIZE)) yield* lookUp(aws, deadline, batch);
}

export async function fetchHybridTags(aws: Aws, deadline: Deadline, instanceId: string): Promise<Tags> {
  const { TagList } = await aws.call("ssm:ListTagsForResource", deadline, (options) =>
    aws.ssm.send(
      new ListTagsForResourceCommand({ ResourceType: "ManagedInstance", ResourceId: instanceId }),
      options,
    ),
  );
  return tagsFrom(TagList);
}
