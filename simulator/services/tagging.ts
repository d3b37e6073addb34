import * as z from "zod";
import type { Account, Operations } from "../account.js";
import { checked } from "../wire.js";

const getResources = z.object({
  ResourceTypeFilters: z.tuple([z.literal("ssm:managed-instance")]),
  ResourcesPerPage: z.int().min(1).max(100).default(50),
  PaginationToken: z.string().optional(),
});

export function tagging(account: Account): Operations {
  return {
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
