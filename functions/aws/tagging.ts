import { GetResourcesCommand } from "@aws-sdk/client-resource-groups-tagging-api";
import { type Tags, tagsFrom } from "../model/tags.js";
import type { Deadline } from "../time.js";
import { pages } from "./caller.js";
import type { Aws } from "./clients.js";

/** The tags of a region's hybrid nodes, by id. A node that was never tagged is absent, and the listing may lag. */
export async function listHybridTags(aws: Aws, deadline: Deadline): Promise<Map<string, Tags>> {
  const input = { ResourceTypeFilters: ["ssm:managed-instance"], ResourcesPerPage: 100 };
  const listing = pages(async (PaginationToken) => {
    const page = await aws.call("tag:GetResources", deadline, (options) =>
      aws.tagging.send(new GetResourcesCommand({ ...input, PaginationToken }), options),
    );
    return { ...page, NextToken: page.PaginationToken };
  });
  const tags = new Map<string, Tags>();
  for await (const { ResourceTagMappingList = [] } of listing)
    for (const { ResourceARN = "", Tags } of ResourceTagMappingList)
      tags.set(ResourceARN.slice(ResourceARN.lastIndexOf("/") + 1), tagsFrom(Tags));
  return tags;
}
