import { unique } from "../collections.js";
import { DAY } from "../time.js";
import type { TagFilter } from "./tag-filter.js";
import { matchesAny, type Tags } from "./tags.js";
import type { Origin, Platform, SsmState } from "./verdict.js";

/** An instance that has not been terminated, as EC2 lists it. */
export interface Ec2Instance {
  instanceId: string;
  isRunning: boolean;
  platform: Platform;
  origin: Origin;
  zone: string | undefined;
  launchedAt: number | undefined;
  /** The first launch. EC2 moves the launch time at every start. */
  createdAt: number | undefined;
  hasInstanceProfile: boolean;
  /** As with EKS Auto Mode and ECS Managed Instances. */
  isAwsManaged: boolean;
  privateDnsName: string | undefined;
  tags: Tags;
}

/** A managed node, as SSM lists it. */
export interface SsmNode {
  instanceId: string;
  online: boolean;
  platform: Platform | undefined;
  platformName: string | undefined;
  computerName: string | undefined;
  activationName: string | undefined;
  activationId: string | undefined;
  role: string | undefined;
  registeredAt: number | undefined;
  lastPingAt: number | undefined;
}

export interface FleetNode {
  instanceId: string;
  account: string;
  region: string;
  name: string | null;
  platform: Platform;
  ssm: SsmState;
  /** Undefined when they could not be fetched. */
  tags: Tags | undefined;
  origin: Origin;
  /** Its Availability Zone. */
  zone?: string;
  activationId?: string;
  /** Stopped, or on its way there or back. */
  isStopped: boolean;
  launchedAt?: number;
  createdAt?: number;
  lastPingAt?: number;
  hasInstanceProfile?: boolean;
  /** What the agent may use as its `host` dimension. */
  hostNames: string[];
  containerHost?: "eks" | "bottlerocket" | "aws-managed";
}

const EKS_TAGS: TagFilter = {
  "aws:eks:cluster-name": ["*"],
  "eks:cluster-name": ["*"],
  "eks:eks-cluster-name": ["*"],
  "karpenter.sh/nodepool": ["*"],
  "kubernetes.io/cluster/*": ["*"],
};

export function isHybrid(instanceId: string): boolean {
  return instanceId.startsWith("mi-");
}

/** SSM and EC2 report full domain names, where the agent often uses the first label. */
function hostNamesOf(...fullNames: (string | undefined)[]): string[] {
  return unique(fullNames.flatMap((name) => (name ? [name, name.replace(/\..*/, "")] : [])));
}

function containerHostOf(
  ssm: SsmNode | undefined,
  ec2: Ec2Instance | undefined,
  tags: Tags | undefined,
): FleetNode["containerHost"] {
  if (ec2?.isAwsManaged && !ssm?.online) return "aws-managed";
  if (/bottlerocket/i.test(ssm?.platformName ?? "")) return "bottlerocket";
  return tags && matchesAny(tags, EKS_TAGS) ? "eks" : undefined;
}

export function joinNode(
  { account, region }: Pick<FleetNode, "account" | "region">,
  instanceId: string,
  { ssm, ec2, tags = ec2?.tags }: { ssm?: SsmNode; ec2?: Ec2Instance; tags?: Tags },
): FleetNode {
  return {
    instanceId,
    account,
    region,
    name: tags?.get("Name") || ssm?.activationName || ssm?.computerName || null,
    platform: ssm?.platform ?? ec2?.platform ?? "linux",
    ssm: !ssm ? "unmanaged" : ssm.online ? "online" : "offline",
    tags,
    origin: ec2?.origin ?? (ssm?.role ? { instanceProfile: ssm.role } : {}),
    zone: ec2?.zone,
    activationId: ssm?.activationId,
    isStopped: ec2?.isRunning === false,
    launchedAt: ec2?.launchedAt ?? ssm?.registeredAt,
    createdAt: ec2?.createdAt ?? ssm?.registeredAt,
    lastPingAt: ssm?.lastPingAt,
    hasInstanceProfile: ec2?.hasInstanceProfile,
    hostNames: hostNamesOf(ssm?.computerName, ec2?.privateDnsName),
    containerHost: containerHostOf(ssm, ec2, tags),
  };
}

/**
 * Whether commands cannot see the host's services. Bottlerocket runs them in a container, and an instance that
 * AWS manages takes none.
 */
export function isSealed({ containerHost, ssm }: FleetNode): boolean {
  return containerHost === "aws-managed" || (containerHost === "bottlerocket" && ssm === "online");
}

/** A hybrid node cannot be seen to terminate. One that goes offline this young is most likely a container. */
export function isShortLived({ instanceId, ssm, createdAt, lastPingAt }: FleetNode): boolean {
  return isHybrid(instanceId) && ssm === "offline" && (lastPingAt ?? Number.NaN) - (createdAt ?? 0) < DAY;
}
