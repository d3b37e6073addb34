import { median, spread } from "../collections.js";
import { MANY_NODES, SAME_TIME_MS } from "../model/quiet-together.js";
import { type Reading, WINDOW_MS } from "./coverage.js";

// When many nodes stop sending at once, a poll first checks five of them. If at least three have a healthy agent that
// has not just restarted, it assumes that CloudWatch is delayed, and sends no commands to the others.

type Readings = ReadonlyMap<string, Reading>;

const SAMPLE = 5;

/** Whether so many series are overdue that the cause may be CloudWatch: many, or most of a small region's. */
export function areManyOverdue(overdue: number, readings: Readings): boolean {
  if (overdue >= MANY_NODES) return true;
  // Stopped instances have series too, and would hide that most of the others have ended.
  const isRunning = ({ ageMs }: Reading): boolean => ageMs <= WINDOW_MS;
  return overdue > 1 && 2 * overdue > [...readings.values()].filter(isRunning).length;
}

/** Those of the quiet nodes whose data ended at the same time, if they are many. */
export function crowdOf(quiet: string[], readings: Readings): string[] {
  const ageOf = (id: string): number => readings.get(id)?.ageMs ?? 0;
  const usualMs = median(quiet.map(ageOf));
  const crowd = quiet.filter((id) => Math.abs(ageOf(id) - usualMs) <= SAME_TIME_MS);
  return areManyOverdue(crowd.length, readings) ? crowd.sort() : [];
}

/** Nodes whose commands have not finished stay in the sample. */
export function sampleOf(crowd: string[], hasCommands: (id: string) => boolean = () => false): string[] {
  const asked = crowd.filter(hasCommands).slice(0, SAMPLE);
  const others = crowd.filter((id) => !hasCommands(id));
  return [...asked, ...spread(others, SAMPLE - asked.length)];
}

export function isHalfOf(sample: string[], test: (id: string) => boolean): boolean {
  return sample.length > 0 && 2 * sample.filter(test).length >= sample.length;
}
