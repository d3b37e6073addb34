import type { GroupKind, InstanceResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import type { Tags } from "../model/tags.js";

export interface Group {
  groupKind: GroupKind;
  /** Untrusted text. */
  group: string;
}

/**
 * Each kind's name in a report, and whether the group replaces its nodes. If it does, a fix on a single node is
 * temporary.
 */
export const GROUPS: Record<GroupKind, { noun: string; replacesNodes: boolean }> = {
  "eks-node-group": { noun: "EKS node group", replacesNodes: true },
  "karpenter-pool": { noun: "Karpenter pool", replacesNodes: true },
  "emr-cluster": { noun: "EMR cluster", replacesNodes: true },
  "ecs-capacity-provider": { noun: "ECS capacity provider", replacesNodes: true },
  "auto-scaling-group": { noun: "Auto Scaling group", replacesNodes: true },
  tag: { noun: "tag", replacesNodes: false },
  "ec2-fleet": { noun: "EC2 Fleet", replacesNodes: true },
  "spot-fleet": { noun: "Spot Fleet", replacesNodes: true },
  "hybrid-activation": { noun: "hybrid activation", replacesNodes: false },
};

/** A blue/green deployment makes a new Auto Scaling group each time, named after itself. */
const CODEDEPLOY_SUFFIX = /^(CodeDeploy_.*)_d-\w+$/;
const EKS_CLUSTER = /^(aws:eks:cluster-name|eks:(eks-)?cluster-name|karpenter\.sh\/discovery)$/;

/**
 * Prefers the user's `groupByTags`, and then the longest-lived group: a node group outlives its Auto Scaling groups,
 * and an EC2 Fleet may be a single launch.
 */
export function groupOf(
  tags: Tags | undefined,
  activationId: string | undefined,
  groupByTags: string[],
): Group | undefined {
  const entries = [...(tags ?? [])];
  const tag = (key: RegExp): string | undefined =>
    entries.find(([name, value]) => value && key.test(name))?.[1];
  // Two clusters may have groups with the same name.
  const inCluster = (name: string | undefined): string | undefined =>
    name && [tag(EKS_CLUSTER), name].filter(Boolean).join("/");
  const chosen = groupByTags.find((key) => tags?.get(key));
  const candidates: [GroupKind, string | undefined][] = [
    ["tag", chosen && `${chosen}=${tags?.get(chosen)}`],
    ["eks-node-group", inCluster(tag(/^(eks:nodegroup-name|alpha\.eksctl\.io\/nodegroup-name)$/))],
    [
      "karpenter-pool",
      inCluster(tag(/^(karpenter\.sh\/(nodepool|provisioner-name)|eks:kubernetes-node-pool-name)$/)),
    ],
    ["emr-cluster", tag(/^aws:elasticmapreduce:job-flow-id$/)],
    ["ecs-capacity-provider", tag(/^aws:ecs:capacity-?provider/i)],
    ["auto-scaling-group", tag(/^aws:autoscaling:groupName$/)?.replace(CODEDEPLOY_SUFFIX, "$1")],
    ["ec2-fleet", tag(/^aws:ec2:fleet-id$/)],
    ["spot-fleet", tag(/^aws:ec2spot:fleet-request-id$/)],
    ["hybrid-activation", activationId],
  ];
  const [groupKind, group] = candidates.find(([, name]) => name) ?? [];
  return groupKind && group ? { groupKind, group } : undefined;
}

/** Names are unique only within an account's region. Undefined for a node in no group. */
export function groupKeyOf({
  account,
  region,
  groupKind,
  group,
}: { account?: string; region: string } & Partial<Group>): string | undefined {
  return group === undefined ? undefined : `${account}/${region}/${groupKind}:${group}`;
}

/** How many of these nodes each group has, by its key. */
export function groupSizes(nodes: InstanceResult[]): ReadonlyMap<string | undefined, number> {
  return new Map([...groupBy(nodes, groupKeyOf)].map(([key, members]) => [key, members.length]));
}
