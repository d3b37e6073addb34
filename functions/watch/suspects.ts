import type { Fault } from "../history/schema.js";
import type { Suspect, Watch } from "../history/watch.js";
import type { WatchSettings } from "../settings/watch-schema.js";
import { HOUR, MINUTE, msBetween } from "../time.js";
import type { Reading } from "./coverage.js";
import { areManyOverdue } from "./delay.js";

// A suspect is a node that the polls keep an eye on. This decides which nodes are suspects, from their series alone,
// and when each is due for a check. A check is a command on the node, and a hybrid node's is billed.

export type Suspects = Record<string, Suspect>;
/** By instance id: the node's fault of the agent check, if it has one that has not ended. */
export type AgentFaults = ReadonlyMap<string, Fault>;

/** What the history says of a node. */
export interface NodeState {
  fault: Fault | undefined;
  /** It has not answered a poll. */
  isBackedOff: boolean;
}

/** The wait between two checks is half of the time for which nothing has changed, within these limits. */
const SHORTEST_WAIT_MS = 5 * MINUTE;
const LONGEST_WAIT_MS = HOUR;
/** A fault that is still open this long after the node's data came back is left to the full runs. */
const FOLLOW_MS = 90 * MINUTE;

/** As `found`: the agent runs. */
export const RUNNING = "running";
/** As `found`: the node is stopped, excluded or muted. */
export const NOT_CHECKED = "not-checked";
const OFFLINE = ["offline", "offline-zone"];

function isPending(fault: Fault | undefined): boolean {
  return fault !== undefined && !fault.confirmedAs && !fault.passingSince;
}

/** Whether new data says that a full run's pending fault may be over. For a busy or a broken node it says nothing. */
function isContradicted(fault: Fault, { lastSampleAt = 0 }: Reading): boolean {
  const { level, cause } = fault.finding;
  const mayBeRestart = level !== "unknown" || ["status-disagrees", ...OFFLINE].includes(cause);
  return isPending(fault) && mayBeRestart && lastSampleAt > Date.parse(fault.seenAt);
}

/** Whether the node has a fault or a backoff, which only a check can end. */
function awaitsCheck({ fault, isBackedOff }: NodeState): boolean {
  return isBackedOff || Boolean(fault?.confirmedAs) || isPending(fault);
}

/** A node whose data arrives is a suspect only until a check has shown what that data means. */
function whileArriving(
  known: Suspect | undefined,
  state: NodeState,
  reading: Reading,
  at: string,
): Suspect | undefined {
  if (!awaitsCheck(state)) return undefined;
  if (known && !known.isSilent) return msBetween(known.since, at) < FOLLOW_MS ? known : undefined;
  const isNews = known || (state.fault && isContradicted(state.fault, reading));
  return isNews ? { isSilent: false, since: at } : undefined;
}

/** A series that is overdue, but still gains samples, is only delayed. It has ended when it gains none. */
function whileOverdue(
  known: Suspect | undefined,
  { lastSampleAt }: Reading,
  allowedMs: number,
  at: string,
  isRegionDelayed: boolean,
): Suspect {
  const before = known?.lastSampleAt;
  const hasGrown = before !== undefined && lastSampleAt !== undefined && lastSampleAt > before;
  const isNew = !known?.isSilent && !known?.grewAt;
  // An agent's last sample can arrive after its stop was seen. That check must be finished first.
  const isBeingChecked = known?.isSilent && (known.commands || !known.askedAt);
  if ((hasGrown && !isBeingChecked) || (isNew && isRegionDelayed))
    return {
      ...(known?.isSilent === false ? known : { isSilent: false, since: at }),
      lastSampleAt,
      grewAt: at,
    };
  if (known?.isSilent || (known?.grewAt && msBetween(known.grewAt, at) < allowedMs))
    return { ...known, lastSampleAt: lastSampleAt ?? before };
  return { isSilent: true, since: at, lastSampleAt };
}

/** The suspects after this reading. `readings` lacks the series that could not be read, whose nodes stay as they were. */
export function suspectsAfterReading(
  { nodes, suspects: earlier = {} }: Watch,
  readings: ReadonlyMap<string, Reading>,
  stateOf: (instanceId: string) => NodeState,
  at: string,
): Suspects {
  const suspects = { ...earlier };
  const isRegionDelayed = areManyOverdue(
    Object.values(earlier).filter(({ grewAt }) => grewAt).length,
    readings,
  );
  for (const [id, reading] of readings) {
    const allowedMs = nodes[id]?.allowedMs ?? Number.POSITIVE_INFINITY;
    const { grewAt: _, ...known } = earlier[id] ?? { isSilent: false, since: at };
    const suspect =
      reading.ageMs > allowedMs
        ? whileOverdue(earlier[id], reading, allowedMs, at, isRegionDelayed)
        : whileArriving(earlier[id] && known, stateOf(id), reading, at);
    if (suspect) suspects[id] = suspect;
    else delete suspects[id];
  }
  return suspects;
}

/** False for a node whose data is only delayed, and which has no fault. */
export function needsChecks({ isSilent }: Suspect, state: NodeState): boolean {
  return isSilent || awaitsCheck(state);
}

export function isDue(
  suspect: Suspect,
  fault: Fault | undefined,
  silentAfterMs: number,
  at: string,
): boolean {
  const { since, askedAt, commands, lastSampleAt, isSilent } = suspect;
  if (!askedAt || commands) return true;
  if (suspect.found === NOT_CHECKED) return false;
  // A running agent becomes silent at a known moment.
  const isSilentAt = (time: string): boolean =>
    lastSampleAt !== undefined && Date.parse(time) - lastSampleAt > silentAfterMs + MINUTE;
  if (isSilent && !fault?.confirmedAs && isSilentAt(at) && !isSilentAt(askedAt)) return true;
  // For these, the time of a check decides when the fault is confirmed. Backoff limits the commands to a hung node.
  const isAwaited = isPending(fault) || (suspect.uncheckedSince && !fault?.confirmedAs);
  const backoffMs = isAwaited ? 0 : Math.min(LONGEST_WAIT_MS, msBetween(since, askedAt) / 2);
  return msBetween(askedAt, at) >= Math.max(SHORTEST_WAIT_MS, backoffMs);
}

/** Whether there is a sign that another check of a node that is online will tell more. It is then checked at once. */
export function hasChanged({ found, askedAt, isSilent }: Suspect, launchedAt = 0): boolean {
  const wasAway = [...OFFLINE, "unmanaged", NOT_CHECKED].includes(found ?? "");
  if (askedAt) return wasAway || launchedAt > Date.parse(askedAt);
  const hasDataResumed = !isSilent;
  const wasInconclusive = found !== undefined;
  return hasDataResumed || wasInconclusive;
}

/** Listing a node costs it nothing, so every suspect is listed this often, whatever its wait. */
export function isListingTime(pollNumber: number, { everyMinutes }: WatchSettings): boolean {
  return pollNumber % Math.max(1, Math.floor(SHORTEST_WAIT_MS / (everyMinutes * MINUTE))) === 0;
}

/** Whether nothing explains why the node's data has ended. */
export function isUnexplained(suspect: Suspect | undefined, fault: Fault | undefined): boolean {
  const hasFault = fault !== undefined && !fault.passingSince;
  return Boolean(suspect?.isSilent) && (suspect?.found ?? RUNNING) === RUNNING && !hasFault;
}

/** The wait between checks starts again whenever something else is found. */
export function afterFinding(
  { isSilent, since, lastSampleAt, grewAt, found: before, commands = {} }: Suspect,
  found: string,
  at: string,
): Suspect {
  // The answer of a slow node describes the time of the poll that sent the command.
  const [sent] = Object.values(commands);
  const askedAt = sent ? new Date(sent.sentAt).toISOString() : at;
  const isOther = isSilent && before !== undefined && before !== found;
  return { isSilent, since: isOther ? at : since, lastSampleAt, grewAt, askedAt, found };
}

/** Each poll starts at another item, so that polls which run out of time do not all miss the same ones. */
export function inTurn<T>(items: T[], pollNumber: number): T[] {
  // Multiples of an irrational number spread evenly.
  const first = Math.floor(items.length * ((Math.SQRT2 * pollNumber) % 1));
  return [...items.slice(first), ...items.slice(0, first)];
}
