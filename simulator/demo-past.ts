import { advance } from "../functions/alerts/advance.js";
import type { Run } from "../functions/alerts/run.js";
import type { InstanceResult, WatchdogResult } from "../functions/checks/result.js";
import { statusOf, summarize } from "../functions/findings/findings.js";
import { emptyHistory } from "../functions/history/schema.js";
import { recordAfter } from "../functions/record/lines.js";
import { HISTORY_KEY } from "../functions/settings/deployment.js";
import { HOUR } from "../functions/time.js";
import { ACCOUNT, HOME_REGION } from "./node.js";

// Times are hours before the latest run.

const RUNS = 96;
const MISSED = [45, 44, 43];
const HEALTHY_NODE = "web-2";
/** When today's faults were first seen. */
const SINCE: Record<string, number> = { web: 1, api: 6, reports: 25, checkout: 4, cache: 2, db: 20, dc: 52 };
/** Past faults. Each copies the fault that the node named in `like` has today. */
const EPISODES = [
  { name: "web-7", like: "web-1", from: 70, to: 66 },
  { name: "web-12", like: "db-1", from: 38, to: 29 },
];

function fleetAt(hours: number, today: InstanceResult[]): InstanceResult[] {
  const like = (node: InstanceResult, name: string): InstanceResult => {
    const { agent, clock, ssm } = today.find((other) => other.name === name) ?? node;
    const then = { ...node, ssm, agent: { ...agent, lastSampleAt: undefined }, clock, rules: undefined };
    return { ...then, status: statusOf(then) };
  };
  return today.map((node) => {
    const episode = EPISODES.find(({ name, from, to }) => name === node.name && hours <= from && hours > to);
    if (episode) return like(node, episode.like);
    return hours > (SINCE[node.name?.replace(/-.*/, "") ?? ""] ?? RUNS) ? like(node, HEALTHY_NODE) : node;
  });
}

/**
 * The files that four days of hourly runs, ending with `today`, would have left in the bucket. It uses the function's
 * own logic.
 */
export function demoPast(today: WatchdogResult): Map<string, Buffer> {
  const objects = new Map<string, Buffer>();
  const timeOf = (hours: number): string =>
    new Date(Date.parse(today.checkedAt) - hours * HOUR).toISOString();
  let history = emptyHistory();
  for (let hours = RUNS - 1; hours >= 0; hours--) {
    if (MISSED.includes(hours)) continue;
    const at = timeOf(hours);
    const instances = fleetAt(hours, today.instances);
    const rest = { resting: [], excluded: [], errors: [], backlog: [], memory: {} };
    const regions = [{ account: ACCOUNT, region: HOME_REGION, instances, discovered: true, ...rest }];
    const run: Run = { id: at, at, settings: "demo", kind: "full", regions };
    const result = { ...today, checkedAt: at, instances, summary: summarize(instances) };
    history = advance(history, run);
    const record = recordAfter(history, run, result, timeOf(hours - 1));
    for (const { key, lines } of record.owed)
      objects.set(key, Buffer.from(lines.map((line) => `${JSON.stringify(line)}\n`).join("")));
    history = { ...history, record: { ...record, owed: [] } };
  }
  return objects.set(HISTORY_KEY, Buffer.from(JSON.stringify(history)));
}
