import {
  LISTED_MS,
  type MetricEvidence,
  type Pace,
  type SeriesSearch,
  type Source,
} from "../model/series.js";
import { MINUTE, SECOND } from "../time.js";

// What a series with fresh data says of its node, and when its next sample is overdue.

/** A sample is dated by the start of its minute, and takes a moment to become readable. */
const READING_LAG_MS = MINUTE + 20 * SECOND;

export interface LatestSample extends Pick<Source, "series"> {
  ageMs: number;
  lastSampleAt: number;
  /** As its samples show it. */
  intervalMs: number;
}

/** Reads the sample counts of a series, newest first. A gap, as from a reboot, is not its pace. */
export function latestSampleOf(
  series: Source["series"],
  periods: { at: number; value: number }[],
  now: number,
): LatestSample | undefined {
  const [newest] = periods;
  const gaps = periods.slice(1).map(({ at }, index) => (periods[index]?.at ?? at) - at);
  const intervalMs = Math.min(LISTED_MS, ...gaps) / Math.max(1, ...periods.map(({ value }) => value));
  return newest && { series, ageMs: now - newest.at, lastSampleAt: newest.at, intervalMs };
}

/** The configuration bounds the interval: a single sample shows none, and older ones may show that of before a change. */
function allowanceOf(intervalMs: number, pace: Pace | undefined): number {
  const { polledMs, slowestMs = 0, flushMs = 0 } = pace ?? {};
  const boundedMs = polledMs ? Math.max(polledMs, Math.min(slowestMs, intervalMs)) : intervalMs;
  return Math.max(MINUTE, boundedMs) + Math.max(MINUTE, flushMs) + READING_LAG_MS;
}

/** Whether a series has had no sample since the agent started, to a minute. It may be of an earlier configuration. */
export function predatesStart(ageMs: number, agentAgeMs: number | undefined): boolean {
  return agentAgeMs !== undefined && agentAgeMs < ageMs + MINUTE;
}

export function freshEvidence(
  { series, ageMs, lastSampleAt, intervalMs }: LatestSample,
  { pace }: SeriesSearch,
  isWatched: boolean,
): MetricEvidence {
  const evidence = { kind: "fresh", ageMs, lastSampleAt } as const;
  if (!isWatched) return evidence;
  const allowedMs = allowanceOf(intervalMs, pace);
  return { ...evidence, source: { series, allowedMs }, hasEnded: ageMs > allowedMs };
}
