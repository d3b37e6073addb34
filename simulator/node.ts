import type { TelemetryKind } from "../functions/probe/config.js";
import { DAY } from "../functions/time.js";

// Times are given as ages, so that a fleet stays as described while the clock moves.

export interface SimulatedAgent {
  state: "running" | "stopped" | "unconfigured" | "absent";
  version: string;
  startedAgoMs: number;
  collects: TelemetryKind[];
  intervalSeconds: number;
  /** Delivery failures in its log. */
  logs?: { kind: "denied" | "credentials" | "unreachable"; minutes: number; latestAgoMs: number };
  exitsOnStart?: boolean;
  /** What its configuration says beyond `metrics`: another region, a role's account, a profile, or only a relay. */
  config?: { region?: string; role?: string; profile?: true; relayOnly?: true; changedAgoMs?: number };
  /** The state of the log file that it collects. By default, nothing is being written to it. */
  logFile?: "shipping" | "stalled";
}

export interface SimulatedMetrics {
  namespace: string;
  /** With `placeholder`, InstanceId holds an unexpanded variable, beside the host. */
  keyedBy: "InstanceId" | "host" | "placeholder" | "AutoScalingGroupName";
  names: string[];
  /** Series that ended five days ago. */
  retired: string[];
  /** By default 0 for a running agent, and two hours for any other. */
  silentForMs?: number;
  /** The age of its series' first sample, where that is recent. */
  beganAgoMs?: number;
  /** Further series that name the node, as from an earlier configuration. */
  others?: { namespace: string; name: string; dimensions: Record<string, string>; endedAgoMs: number }[];
  /** The agent sends its host metrics over OTLP, and `names` only says whether any has ever arrived. */
  overOtlp?: true;
  /** How many reads of its series end in InternalError. */
  failingReads?: number;
}

export interface SimulatedClock {
  service: "chrony" | "timesyncd" | "ntpd" | "w32tm" | "none";
  source: "amazon" | "ptp" | "pool" | "lost";
  offsetMs: number;
  /** How far its time server is wrong. The node follows it, and its time service is content. */
  serverAheadMs?: number;
}

export interface RecordedReply {
  /** `InProgress` never ends. */
  status: string;
  steps: { name: string; exitCode: number; output: string }[];
}

export interface SimulatedNode {
  id: string;
  region: string;
  platform: "Linux" | "Windows" | "MacOS";
  platformName: string;
  hostName: string;
  tags: Record<string, string>;
  /** The outdated tags that `tag:GetResources` returns for a hybrid node until it catches up. */
  listedTags?: Record<string, string>;
  state: "running" | "stopped" | "terminated";
  launchedAgoMs: number;
  /** The first launch, if the instance has been stopped and started since. */
  createdAgoMs?: number;
  hasProfile: boolean;
  /** By default each node has an image and a subnet of its own. */
  imageId?: string;
  subnetId?: string;
  profileName?: string;
  activationId?: string;
  ssm: "Online" | "ConnectionLost" | "absent";
  /** `invalid` and `denied` fail the whole SendCommand call. */
  commands:
    | "answers"
    | "hangs"
    | "undeliverable"
    | "disk-full"
    | "no-output"
    | "noexec"
    | "constrained"
    | "invalid"
    | "denied";
  answerMs: number;
  /** How much longer some steps take, by their names. */
  stepMs?: Record<string, number>;
  /** The user's own commands that hold one of SSM Agent's workers each. */
  longCommands?: number;
  /** What a real SSM Agent answered, in place of running the documents. */
  replies?: Partial<Record<"probe" | "manageAgent", RecordedReply>>;
  agent: SimulatedAgent;
  metrics: SimulatedMetrics;
  clock: SimulatedClock;
  containerInsights: boolean | { endedAgoMs: number };
  /** EC2 hides such an instance unless asked for it. */
  awsManaged?: true;
  bootedAgoMs?: number;
  /** Further sections that the probe's status step prints, by name. */
  sections?: Record<string, string>;
  /** `first-release` runs the document of the first release. An object gives the output of each step as text. */
  probe?: "first-release" | { delivery: string; status?: string };
}

type Nested = "agent" | "metrics" | "clock";
export type NodeOverrides = Partial<Omit<SimulatedNode, Nested>> & {
  [Key in Nested]?: Partial<SimulatedNode[Key]>;
} & { hybrid?: boolean };

export const HOME_REGION = "eu-west-1";
export const ACCOUNT = "123456789012";

/** A healthy node unless overridden. The same serial number always gives the same id. */
export function simulatedNode(
  serial: number,
  { hybrid, agent, metrics, clock, ...rest }: NodeOverrides = {},
): SimulatedNode {
  const scrambled = (BigInt(serial + 1) * 0x9e3779b97f4a7c15n) % 2n ** 64n;
  const { platform = "Linux" } = rest;
  const hasNeverRun = agent?.state === "absent" || agent?.state === "unconfigured";
  return {
    id: `${hybrid ? "mi" : "i"}-${scrambled.toString(16).padStart(17, "0")}`,
    region: HOME_REGION,
    platform,
    platformName: {
      Linux: "Amazon Linux",
      Windows: "Microsoft Windows Server 2022 Datacenter",
      MacOS: "macOS",
    }[platform],
    hostName: `ip-10-0-${serial >> 8}-${serial & 255}`,
    tags: { Name: `node-${serial}` },
    state: "running",
    launchedAgoMs: 40 * DAY,
    hasProfile: true,
    ssm: "Online",
    commands: "answers",
    answerMs: 200,
    containerInsights: false,
    ...rest,
    agent: {
      state: "running",
      version: "1.300067.1b1404",
      startedAgoMs: 9 * DAY,
      collects: ["metrics", "logs"],
      intervalSeconds: 60,
      ...agent,
    },
    metrics: {
      namespace: "CWAgent",
      keyedBy: hybrid ? "host" : "InstanceId",
      names: hasNeverRun ? [] : ["disk_used_percent", "mem_used_percent"],
      retired: [],
      ...metrics,
    },
    clock: {
      service: ({ Linux: "chrony", Windows: "w32tm", MacOS: "none" } as const)[platform],
      source: hybrid ? "pool" : "amazon",
      offsetMs: 0.004,
      ...clock,
    },
  };
}
