import { HOME_REGION, type NodeOverrides, type SimulatedNode, simulatedNode } from "../simulator/node.js";
import { seededRandom } from "../simulator/random.js";
import { Simulator } from "../simulator/simulator.js";
import type { Call } from "../simulator/wire.js";

const SERIES = [
  "disk_used_percent",
  "disk_inodes_free",
  "diskio_io_time",
  "swap_used_percent",
  "mem_used_percent",
  "cpu_usage_idle",
  "cpu_usage_user",
  "cpu_usage_system",
  "netstat_tcp_established",
  "processes_running",
];

export const ORGANIZATION_REGIONS = [HOME_REGION, "us-east-1", "us-west-2", "eu-central-1"];
/** Of ten nodes, how many are in each of those regions. */
const REGION_OF_TENTH = [0, 0, 0, 0, 0, 1, 1, 1, 2, 3];
const ACCOUNTS = 200;

function anyNode(random: () => number, hungShare: number, stoppedShare: number): NodeOverrides {
  return {
    platform: random() < 0.2 ? "Windows" : "Linux",
    answerMs: 1000 + random() * 9000,
    commands: random() < hungShare ? "hangs" : "answers",
    agent: { state: random() < stoppedShare ? "stopped" : "running" },
    metrics: { names: SERIES },
  };
}

function fleet(size: number, hungShare: number, hybrid: boolean): SimulatedNode[] {
  const random = seededRandom(size);
  return Array.from({ length: size }, (_, serial) =>
    simulatedNode(serial, { ...anyNode(random, hungShare, 0.02), hybrid }),
  );
}

/** Assumed round trips. EC2's grows with the page. */
function latencyMs({ operation, input }: Call): number {
  return operation === "ec2:DescribeInstances" ? 60 + Number(input.MaxResults) / 4 : 60;
}

export function benchmarkAccount(
  size: number,
  ssmCallsPerSecond: number,
  hungShare = 0,
  hybrid = false,
): Simulator {
  return new Simulator(fleet(size, hungShare, hybrid), { ssmCallsPerSecond, latencyMs });
}

/** The nth largest account has 1/n as many nodes as the largest, which has about a sixth of all nodes. */
function unevenSizes(nodes: number, accounts: number): number[] {
  const weights = Array.from({ length: accounts }, (_, rank) => 1 / (rank + 1));
  const whole = weights.reduce((sum, weight) => sum + weight);
  const smaller = weights.slice(1).map((weight) => Math.floor((nodes * weight) / whole));
  return [nodes - smaller.reduce((sum, size) => sum + size), ...smaller];
}

/** An organisation whose hub has no nodes. SSM allows 5 calls a second. */
export function benchmarkOrganization(nodes: number): Simulator {
  const random = seededRandom(nodes);
  const simulator = new Simulator([], { ssmCallsPerSecond: 5, latencyMs });
  simulator.account.enabledRegions = ORGANIZATION_REGIONS;
  const members = unevenSizes(nodes, ACCOUNTS - 1).map((length) => ({
    // Shuffle the accounts, so that their order in the listing does not reveal their sizes.
    place: random(),
    nodes: Array.from({ length }, (_, serial) => ({
      ...anyNode(random, 0, 0.05),
      region: ORGANIZATION_REGIONS[REGION_OF_TENTH[serial % 10] ?? 0],
    })),
  }));
  simulator.organize(
    members
      .sort((a, b) => a.place - b.place)
      .map(({ nodes }) => ({ nodes, enabledRegions: ORGANIZATION_REGIONS })),
  );
  return simulator;
}

export function ssmCallsOf({ calls }: Simulator): { accepted: number; throttledShare: number } {
  const attempts = calls.filter(({ operation }) => operation.startsWith("ssm:"));
  const accepted = attempts.filter(({ fault }) => !fault).length;
  return { accepted, throttledShare: 1 - accepted / attempts.length };
}
