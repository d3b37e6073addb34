import * as z from "zod";
import type { Account, Operations } from "../account.js";
import type { SimulatedNode } from "../node.js";
import { type Call, checked, ServiceError } from "../wire.js";

const getResources = z.object({
  ResourceTypeFilters: z.tuple([z.literal("ssm:managed-instance")]),
  ResourcesPerPage: z.int().min(1).max(100).default(50),
  PaginationToken: z.string().optional(),
});

const MOST_TAGS = 50;
const ec2Tags = z.object({
  ResourceId: z.array(z.string()).min(1),
  Tag: z
    .array(z.object({ Key: z.string().min(1).max(128), Value: z.string().max(256).optional() }))
    .optional(),
});
const ssmText = z.string().regex(/^[\p{L}\p{Z}\p{N}_.:/=+\-@]*$/u);
const ssmKey = ssmText.min(1).max(128);
const managedInstance = z.object({ ResourceType: z.literal("ManagedInstance"), ResourceId: z.string() });
const addTags = managedInstance.extend({ Tags: z.array(z.object({ Key: ssmKey, Value: ssmText.max(256) })) });
const removeTags = managedInstance.extend({ TagKeys: z.array(ssmKey) });

function add(node: SimulatedNode, tags: { Key: string; Value?: string }[], tooMany: string): void {
  const all = { ...node.tags, ...Object.fromEntries(tags.map(({ Key, Value = "" }) => [Key, Value])) };
  if (Object.keys(all).filter((key) => !key.startsWith("aws:")).length > MOST_TAGS)
    throw new ServiceError(tooMany, "The maximum number of tags for a resource has been reached.");
  node.tags = all;
}

function remove(node: SimulatedNode, shouldRemove: (key: string, value: string) => boolean): void {
  node.tags = Object.fromEntries(
    Object.entries(node.tags).filter(([key, value]) => !shouldRemove(key, value)),
  );
}

/** The listing of tags, and the calls of EC2 and SSM that write them. */
export function tagging(account: Account): Operations {
  const nodeOf = ({ region, operation }: Call, id: string): SimulatedNode => {
    const [prefix, code] = operation.startsWith("ssm:")
      ? ["mi-", "InvalidResourceId"]
      : ["i-", "InvalidInstanceID.NotFound"];
    const node = account.nodesIn(region).find((other) => other.id === id && id.startsWith(prefix));
    if (!node) throw new ServiceError(code, `The ID '${id}' does not exist`);
    return node;
  };
  return {
    "ec2:CreateTags": (call) => {
      const { ResourceId, Tag = [] } = checked(ec2Tags, call, "InvalidParameterValue");
      for (const id of ResourceId) add(nodeOf(call, id), Tag, "TagLimitExceeded");
      return { return: true };
    },

    // Without a list, all tags are deleted. If a value is given, the tag is deleted only if it has that value.
    "ec2:DeleteTags": (call) => {
      const { ResourceId, Tag } = checked(ec2Tags, call, "InvalidParameterValue");
      for (const id of ResourceId)
        remove(
          nodeOf(call, id),
          (key, value) => Tag?.some(({ Key, Value = value }) => Key === key && Value === value) ?? true,
        );
      return { return: true };
    },

    "ssm:AddTagsToResource": (call) => {
      const { ResourceId, Tags } = checked(addTags, call);
      add(nodeOf(call, ResourceId), Tags, "TooManyTagsError");
      return {};
    },

    "ssm:RemoveTagsFromResource": (call) => {
      const { ResourceId, TagKeys } = checked(removeTags, call);
      remove(nodeOf(call, ResourceId), (key) => TagKeys.includes(key));
      return {};
    },

    "tag:GetResources": (call) => {
      const { ResourcesPerPage, PaginationToken } = checked(getResources, call, "InvalidParameterException");
      const { items, NextToken = "" } = account.pager.page(
        { ...call, input: { NextToken: PaginationToken } },
        ResourcesPerPage,
        () =>
          account
            .nodesIn(call.region)
            .filter(({ id, state }) => id.startsWith("mi-") && state !== "terminated")
            .map(({ id, tags, listedTags = tags }) => ({
              ResourceARN: `arn:aws:ssm:${call.region}:${account.id}:managed-instance/${id}`,
              Tags: Object.entries(listedTags).map(([Key, Value]) => ({ Key, Value })),
            }))
            .filter(({ Tags }) => Tags.length),
      );
      return { ResourceTagMappingList: items, PaginationToken: NextToken };
    },
  };
}
