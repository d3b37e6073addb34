import { causeNamed } from "../findings/causes.js";
import { type Line, lineSchema, type RecordedFault } from "../history/record.js";
import { MINUTE, msBetween } from "../time.js";

/**
 * One fault of one node, from its start to its end. `cause` is the first cause, and `causes` lists all of them in
 * order.
 */
export interface PastIncident extends RecordedFault {
  title: string;
  causes: string[];
  /** Null while it is open. */
  endedAt: string | null;
  resolution: string | null;
  durationMinutes: number;
}

export interface Period {
  from: string;
  to: string;
}

/** A run may start this late, or half of the time between two runs if that is less. */
const LATE_MS = 15 * MINUTE;

export function parseLine(text: string): Line | undefined {
  try {
    return lineSchema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}

type RunLine = Extract<Line, { type: "run" }>;

/** How long after this run the next may start, and not count as missed. */
function allowanceOf({ at, nextDueAt }: RunLine): number {
  const gapMs = nextDueAt ? msBetween(at, nextDueAt) : Number.POSITIVE_INFINITY;
  return gapMs + Math.min(LATE_MS, gapMs / 2);
}

/** Turns the record's lines, given in order, into incidents and periods without a run. It does not store the lines. */
export class Reading {
  runs = 0;
  incompleteRuns = 0;
  private readonly open = new Map<string, RecordedFault & { causes: string[] }>();
  private readonly ended = new Map<string, PastIncident>();
  private readonly missed: Period[] = [];
  private lastRun: RunLine | undefined;

  constructor(
    private readonly period: Period,
    private readonly isWanted: (fault: RecordedFault) => boolean = () => true,
  ) {}

  add(line: Line): void {
    if (line.type === "run") this.addRun(line);
    else if (!this.isWanted(line)) return;
    // If an agent was fixed but has sent no metrics since, its last sample is still that of the earlier outage. Start
    // the new fault when it was first seen instead.
    else if (line.type === "opened" && this.ended.get(idOf(line))?.resolution === "fixed")
      this.addFault({ ...line, startedAt: line.at, startedBy: "first-sighting" });
    else this.addFault(line, line.type === "ended" ? line : undefined);
  }

  /** Until a run's line has been read, it is not known which faults were open. */
  get hasRun(): boolean {
    return this.lastRun !== undefined;
  }

  /** The incidents that overlap the period, oldest first. */
  incidents(): PastIncident[] {
    const { from, to } = this.period;
    return [...this.ended.values(), ...[...this.open.values()].map((fault) => this.incidentOf(fault))]
      .filter(({ startedAt, endedAt }) => startedAt < to && (endedAt ?? to) >= from)
      .sort((a, b) => a.startedAt.localeCompare(b.startedAt) || a.instanceId.localeCompare(b.instanceId));
  }

  /** The periods with missed runs, each from the run before to the run after, clipped to the requested period. */
  gaps(): Period[] {
    const { from, to } = this.period;
    const within = (time: string): string => [from, time, to].sort()[1] ?? time;
    const last = this.lastRun;
    const isOverdue = !last || msBetween(last.at, to) > allowanceOf(last);
    return [...this.missed, ...(isOverdue ? [{ from: last?.at ?? from, to }] : [])]
      .map((gap) => ({ from: within(gap.from), to: within(gap.to) }))
      .filter((gap) => gap.from < gap.to);
  }

  private addRun(run: RunLine): void {
    const { from, to } = this.period;
    const before = this.lastRun;
    if (msBetween(before?.at ?? from, run.at) > allowanceOf(before ?? run))
      this.missed.push({ from: before?.at ?? from, to: run.at });
    this.lastRun = run;
    if (run.at >= from && run.at < to) {
      this.runs++;
      if (!run.complete) this.incompleteRuns++;
    }
    if (!run.open) return;
    const listed = run.open.filter(this.isWanted);
    // End any fault that the run no longer lists as open. Either its last line was damaged, or the history was reset.
    const keys = new Set(listed.map(keyOf));
    for (const [key, fault] of this.open)
      if (!keys.has(key)) this.addFault(fault, { endedAt: run.at, resolution: "unknown" });
    for (const fault of listed) this.addFault(fault);
  }

  /**
   * Merges duplicates into one incident. A fault opens twice if the history could not be saved. It also opens again
   * with the same start time if it was muted or filtered out for a while and its data never resumed.
   */
  private addFault(fault: RecordedFault, end?: { endedAt: string; resolution: string }): void {
    const earlier = this.ended.get(idOf(fault));
    if (earlier?.resolution === "fixed" && !this.open.has(keyOf(fault))) return;
    const known = this.open.get(keyOf(fault)) ?? earlier ?? { ...fault, causes: [] };
    this.ended.delete(idOf(known));
    if (known.causes.at(-1) !== fault.cause && !(end && known.causes.length)) known.causes.push(fault.cause);
    if (!end) return void this.open.set(keyOf(fault), known);
    this.open.delete(keyOf(fault));
    this.ended.set(idOf(known), this.incidentOf(known, end));
  }

  private incidentOf(
    fault: RecordedFault & { causes: string[] },
    end?: { endedAt: string; resolution: string },
  ): PastIncident {
    const { account, region, instanceId, name, group, check, cause, causes, reason, startedAt, startedBy } =
      fault;
    const { endedAt = null, resolution = null } = end ?? {};
    const durationMinutes = Math.round(msBetween(startedAt, endedAt ?? this.period.to) / MINUTE);
    const { title } = causeNamed(cause);
    return {
      account,
      region,
      instanceId,
      name,
      group,
      check,
      cause,
      title,
      causes,
      reason,
      startedAt,
      startedBy,
      endedAt,
      resolution,
      durationMinutes,
    };
  }
}

function keyOf({ account, region, instanceId, check }: RecordedFault): string {
  return `${account}/${region}/${instanceId}/${check}`;
}

function idOf(fault: RecordedFault): string {
  return `${keyOf(fault)} ${fault.startedAt}`;
}
