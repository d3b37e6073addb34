import type { InstanceResult } from "../checks/result.js";
import { spread } from "../collections.js";
import { liesWithTheRun } from "../findings/causes.js";
import type { Suspect, Watch } from "../history/watch.js";
import { endedTogether, MANY_NODES } from "../model/quiet-together.js";
import { HOUR, MINUTE, msBetween } from "../time.js";
import { WINDOW_MS } from "./coverage.js";

// Whom a poll asks. Each question is a command on a node, and a hybrid node's is billed.

/** The first wait before a suspect is asked again. Later ones are half of the time that it has been one. */
const SHORTEST_WAIT_MS = 5 * MINUTE;
const LONGEST_WAIT_MS = HOUR;

const SAMPLE = 5;

export interface Suspicion {
  /** The nodes to ask now. */
  due: string[];
  /** Those of them that fell silent together, if they are many. */
  crowd: string[];
  /** The suspects, once the due ones have been asked. */
  suspects: Record<string, Suspect>;
}

function isDue({ since, askedAt, wasStopped }: Suspect, at: string): boolean {
  if (!askedAt || wasStopped) return true;
  const waitMs = Math.min(LONGEST_WAIT_MS, Math.max(SHORTEST_WAIT_MS, msBetween(since, askedAt) / 2));
  return msBetween(askedAt, at) >= waitMs;
}

function crowdOf(silent: string[], ages: ReadonlyMap<string, number>): string[] {
  const crowd = endedTogether(silent, (id) => ages.get(id) ?? 0);
  // Instances that are switched off have series too, and would hide that most of the others have ended.
  const living = [...ages.values()].filter((ageMs) => ageMs <= WINDOW_MS).length;
  return crowd.length > Math.min(MANY_NODES, Math.max(1, living / 2)) ? crowd.sort() : [];
}

/**
 * A node is asked when its series ends or, with an open fault, comes back; and at growing waits while either lasts.
 * `ages` has the age of each series' newest sample, and lacks those that could not be read.
 */
export function suspicionOf(
  { nodes, suspects: earlier = {} }: Watch,
  ages: ReadonlyMap<string, number>,
  withFaults: ReadonlySet<string>,
  at: string,
): Suspicion {
  const suspects = { ...earlier };
  const due: string[] = [];
  for (const [id, ageMs] of ages) {
    const isSilent = ageMs > (nodes[id]?.allowedMs ?? Number.POSITIVE_INFINITY);
    const known = earlier[id];
    if (!isSilent && !(known && withFaults.has(id))) delete suspects[id];
    else if (known?.isSilent !== isSilent || isDue(known, at)) {
      suspects[id] = { isSilent, since: known?.isSilent === isSilent ? known.since : at, askedAt: at };
      due.push(id);
    }
  }
  const unexplained = due.filter((id) => suspects[id]?.isSilent && !withFaults.has(id));
  return { due, crowd: crowdOf(unexplained, ages), suspects };
}

/** Each poll starts elsewhere, so that those which run out of time do not all miss the same accounts. */
export function inTurn<T>(accounts: T[], pollNumber: number): T[] {
  // Multiples of an irrational number spread evenly.
  const first = Math.floor(accounts.length * ((Math.SQRT2 * pollNumber) % 1));
  return [...accounts.slice(first), ...accounts.slice(0, first)];
}

export function sampleOf(crowd: string[]): string[] {
  return spread(crowd, SAMPLE);
}

/**
 * If half of a sample's agents are healthy, CloudWatch may be late, and the crowd is left alone but for the unhealthy
 * ones. Agents that have restarted spare nobody: the others may not have come back, or may have new series.
 */
export function weighSample(
  sample: InstanceResult[],
  crowd: string[],
  hasRestarted: (instanceId: string) => boolean,
): { mayBeLate: boolean; spared: Set<string> } {
  const isHealthy = ({ agent }: InstanceResult): boolean => agent.state === "running" && !agent.cause;
  const isHalf = ({ length }: InstanceResult[]): boolean =>
    length > 0 && 2 * length >= sampleOf(crowd).length;
  const healthy = sample.filter(isHealthy);
  const spared = new Set(isHalf(healthy.filter(({ instanceId }) => !hasRestarted(instanceId))) ? crowd : []);
  for (const node of sample) if (!isHealthy(node)) spared.delete(node.instanceId);
  return { mayBeLate: isHalf(healthy), spared };
}

/** What a poll knew before it asked, and what came of the asking. */
interface Asking {
  earlier: Watch["suspects"];
  withFaults: ReadonlySet<string>;
  sought: string[];
  mayBeLate: boolean;
  view: { instances: InstanceResult[]; backlog: string[]; discovered: boolean };
}

/** The suspects, with those whose answer settles nothing due at the next poll. */
export function afterAsking(
  suspects: Suspicion["suspects"],
  { earlier = {}, withFaults, sought, mayBeLate, view }: Asking,
): Suspicion["suspects"] {
  const nodes = new Map(view.instances.map((node) => [node.instanceId, node]));
  const unreached = new Set(view.backlog);
  const after = { ...suspects };
  for (const id of sought) {
    const [suspect, before, node] = [suspects[id], earlier[id], nodes.get(id)];
    if (!suspect) continue;
    const isNewStop = node?.status === "failing" && node.agent.state === "stopped" && !withFaults.has(id);
    // A stop counts at once only because the series has ended with it.
    const endProvesNothing = mayBeLate || (before?.isSilent && before.askedAt);
    // An agent's last sample can arrive between the two readings, and then seems to belie its stop.
    const isInDoubt =
      !view.discovered || liesWithTheRun(node?.agent.cause) || node?.agent.cause === "status-disagrees";
    // A node in doubt may have got a command, so it is tried again only once.
    const isFirstTry = suspect.since === suspect.askedAt;
    if (isNewStop && endProvesNothing && !before?.wasStopped) after[id] = { ...suspect, wasStopped: true };
    else if (unreached.has(id) || (isInDoubt && isFirstTry)) after[id] = { ...suspect, askedAt: undefined };
  }
  return after;
}
