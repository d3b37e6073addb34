import type { Point } from "../aws/cloudwatch.js";
import type { FleetNode } from "../model/node.js";
import type { FreshSeries, SeriesName, StaleSeries } from "../model/series.js";
import { HOUR, MINUTE, SECOND } from "../time.js";
import { LISTED_MS, type Pace, type SeriesSearch } from "./plan.js";

// Turns the sample counts of a series into evidence about its node.

/** A sample is dated by the start of its minute, and takes a moment to become readable. */
const READING_LAG_MS = MINUTE + 20 * SECOND;

export interface LatestSample {
  series: SeriesName;
  ageMs: number;
  lastSampleAt: number;
  /** The shortest time between two of the series' samples. A longer one, as from a reboot, is not its interval. */
  intervalMs: number;
}

/** `periods` has the newest first. */
export function latestSampleOf(series: SeriesName, periods: Point[], now: number): LatestSample | undefined {
  const [newest] = periods;
  const gaps = periods.slice(1).map(({ at }, index) => (periods[index]?.at ?? at) - at);
  const intervalMs = Math.min(LISTED_MS, ...gaps) / Math.max(1, ...periods.map(({ value }) => value));
  return newest && { series, ageMs: now - newest.at, lastSampleAt: newest.at, intervalMs };
}

/**
 * How old the newest sample can be while the agent is healthy. The configuration limits the measured interval,
 * because a single sample shows none, and older samples may be from before a change.
 */
function allowedAgeOf(intervalMs: number, pace: Pace | undefined): number {
  const { polledMs, slowestMs = 0, flushMs = 0 } = pace ?? {};
  const boundedMs = polledMs ? Math.max(polledMs, Math.min(slowestMs, intervalMs)) : intervalMs;
  return Math.max(MINUTE, boundedMs) + Math.max(MINUTE, flushMs) + READING_LAG_MS;
}

/** Whether a series has had no sample since the agent started. It may then belong to an earlier configuration. */
export function predatesStart(ageMs: number, agentAgeMs: number | undefined): boolean {
  return agentAgeMs !== undefined && agentAgeMs < ageMs + MINUTE;
}

export function freshEvidence(
  { series, ageMs, lastSampleAt, intervalMs }: LatestSample,
  { pace }: SeriesSearch,
  isWatched: boolean,
): FreshSeries {
  const allowedMs = allowedAgeOf(intervalMs, pace);
  const evidence = { kind: "fresh", ageMs, lastSampleAt, hasEnded: ageMs > allowedMs } as const;
  return isWatched ? { ...evidence, source: { series, allowedMs } } : evidence;
}

/** Memory and CPU series outlive those of a mount, a device or a process. */
export function isLongLived(metricName: string | undefined): boolean {
  return /^(mem_|cpu_|node_cpu_|Memory |Processor )/.test(metricName ?? "");
}

/** Reads the hourly sample counts, newest first, of a series that has no fresh data. */
export function staleEvidence(
  hours: Point[],
  node: FleetNode,
  metricName: string | undefined,
  now: number,
): StaleSeries | undefined {
  const [latest, before] = hours;
  // Private host names are reused, so data from before the first launch is another instance's.
  if (!latest || latest.at + HOUR < (node.createdAt ?? 0)) return undefined;
  const gapMs = before ? latest.at - before.at : 0;
  const samplesPerHour = Math.max(1, ...hours.slice(0, 3).map(({ value }) => value));
  return {
    kind: "stale",
    isLongLived: isLongLived(metricName),
    ageMs: Math.max(0, now - latest.at - HOUR),
    intervalMs: samplesPerHour === 1 ? Math.max(HOUR, gapMs) : HOUR / samplesPerHour,
  };
}
