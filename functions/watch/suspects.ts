import { spread } from "../collections.js";
import type { InstanceResult } from "../result.js";
import { HOUR, MINUTE, msBetween } from "../time.js";
import type { Suspect, Watch } from "./state.js";

// Whom a pass asks. Each question is a command on a node, and a hybrid node's is billed.

/** The first wait before a suspect is asked again. Later ones are half of the time that it has been one. */
const SHORTEST_WAIT_MS = 5 * MINUTE;
const LONGEST_WAIT_MS = HOUR;
const LONG_AGO = new Date(0).toISOString();

/** More nodes than this that fall silent at about one time may only show that CloudWatch is late. */
const CROWD = 10;
const SAME_TIME_MS = 3 * MINUTE;
const SAMPLE = 5;

export interface Suspicion {
  /** The nodes to ask now. */
  due: string[];
  /** Those of them that fell silent together, if they are many. */
  crowd: string[];
  /** The suspects, once the due ones have been asked. */
  suspects: Record<string, Suspect>;
}

function hasWaited({ since, askedAt }: Suspect, at: string): boolean {
  const waitMs = Math.min(LONGEST_WAIT_MS, Math.max(SHORTEST_WAIT_MS, msBetween(since, askedAt) / 2));
  return msBetween(askedAt, at) >= waitMs;
}

export function dueAgain(suspect: Suspect): Suspect {
  return { ...suspect, askedAt: LONG_AGO };
}

/**
 * A stop counts at once because the series has ended with it. If CloudWatch is late, or the series had ended before,
 * the stop may be a minute's update, so the next pass must see it too.
 */
export function needsSecondAsk(
  { status, agent }: InstanceResult,
  earlier: Suspect | undefined,
  isLate: boolean,
): boolean {
  const isFirstAsk = earlier?.askedAt !== LONG_AGO;
  return (
    status === "failing" && agent.state === "stopped" && isFirstAsk && (isLate || earlier?.isSilent === true)
  );
}

function crowdOf(silent: string[], ages: ReadonlyMap<string, number>): string[] {
  const ageOf = (id: string): number => ages.get(id) ?? 0;
  const middle = silent.map(ageOf).sort((a, b) => a - b)[silent.length >> 1] ?? 0;
  const crowd = silent.filter((id) => Math.abs(ageOf(id) - middle) <= SAME_TIME_MS);
  return crowd.length > CROWD ? crowd.sort() : [];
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
    else if (known?.isSilent !== isSilent || hasWaited(known, at)) {
      suspects[id] = { isSilent, since: known?.isSilent === isSilent ? known.since : at, askedAt: at };
      due.push(id);
    }
  }
  const unexplained = due.filter((id) => suspects[id]?.isSilent && !withFaults.has(id));
  return { due, crowd: crowdOf(unexplained, ages), suspects };
}

export function sampleOf(crowd: string[]): string[] {
  return spread(crowd, SAMPLE);
}

/** If most of a sample's agents are sound, CloudWatch is late, and the crowd is left alone but for the unsound ones. */
export function sparedBy(sample: InstanceResult[], crowd: string[]): Set<string> {
  const unsound = sample
    .filter(({ agent }) => agent.state !== "running" || agent.cause)
    .map(({ instanceId }) => instanceId);
  const isLate = 2 * (sample.length - unsound.length) > SAMPLE;
  return new Set(isLate ? crowd.filter((id) => !unsound.includes(id)) : []);
}
