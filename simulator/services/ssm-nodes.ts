import * as z from "zod";
import { HOUR, MINUTE } from "../../functions/time.js";
import type { Account, Operations } from "../account.js";
import type { SimulatedNode } from "../node.js";
import { checked, ServiceError } from "../wire.js";

const describeInstanceInformation = z.object({
  MaxResults: z.int().min(5).max(50).default(10),
  Filters: z
    .array(
      z.object({ Key: z.enum(["InstanceIds", "PingStatus"]), Values: z.array(z.string()).min(1).max(100) }),
    )
    .default([]),
});
const listTags = z.object({ ResourceType: z.literal("ManagedInstance"), ResourceId: z.string() });
const listDocuments = z.object({
  Filters: z.array(z.object({ Key: z.enum(["Name", "Owner"]), Values: z.array(z.string()) })),
});

function describe(node: SimulatedNode): object {
  const isHybrid = node.id.startsWith("mi-");
  const secondsAt = (agoMs: number): number => (Date.now() - agoMs) / 1000;
  return {
    InstanceId: node.id,
    PingStatus: node.ssm,
    LastPingDateTime: secondsAt(node.ssm === "Online" ? 2 * MINUTE : 3 * HOUR),
    AgentVersion: "3.3.3050.0",
    PlatformType: node.platform,
    PlatformName: node.platformName,
    ResourceType: isHybrid ? "ManagedInstance" : "EC2Instance",
    ComputerName: `${node.hostName}.${node.platform === "Windows" ? "WORKGROUP" : `${node.region}.compute.internal`}`,
    ...(isHybrid && {
      Name: "datacenter",
      ActivationId: node.activationId,
      IamRole: node.profileName,
      RegistrationDate: secondsAt(node.launchedAgoMs),
    }),
  };
}

/** Stopped instances are still listed, as SSM does for a while after an instance stops. */
function isListed(node: SimulatedNode): boolean {
  return node.ssm !== "absent" && node.state !== "terminated";
}

export function ssmNodes(account: Account): Operations {
  return {
    "ssm:DescribeInstanceInformation": (call) => {
      const { MaxResults, Filters } = checked(describeInstanceInformation, call);
      const isAsked = (node: SimulatedNode): boolean =>
        Filters.every(({ Key, Values }) => Values.includes(Key === "InstanceIds" ? node.id : node.ssm));
      const matches = (node: SimulatedNode): boolean => isListed(node) && isAsked(node);
      const ids = Filters.find(({ Key }) => Key === "InstanceIds")?.Values;
      if (ids && account.ssm.refusesUnknownIds) {
        const known = new Set(
          account
            .nodesIn(call.region)
            .filter(isListed)
            .map(({ id }) => id),
        );
        if (!ids.every((id) => known.has(id)))
          throw new ServiceError("InvalidInstanceId", "An instance id isn't valid.");
      }
      const { items, NextToken } = account.pager.page(call, MaxResults, () =>
        account.nodesIn(call.region).filter(matches),
      );
      return { InstanceInformationList: items.map(describe), NextToken };
    },

    "ssm:ListTagsForResource": (call) => {
      const { ResourceId } = checked(listTags, call);
      const node = account.nodesIn(call.region).find(({ id }) => id === ResourceId && id.startsWith("mi-"));
      if (!node) throw new ServiceError("InvalidResourceId", "The resource ID isn't valid.");
      return { TagList: Object.entries(node.tags).map(([Key, Value]) => ({ Key, Value })) };
    },

    "ssm:ListDocuments": (call) => {
      const prefixes = checked(listDocuments, call).Filters.find(({ Key }) => Key === "Name")?.Values ?? [""];
      const names = account.regionsWithoutProbe.includes(call.region) ? [] : account.probeDocuments;
      const { items, NextToken } = account.pager.page(call, 50, () =>
        names.filter((name) => prefixes.some((prefix) => name.startsWith(prefix))).map((Name) => ({ Name })),
      );
      return { DocumentIdentifiers: items, NextToken };
    },
  };
}
