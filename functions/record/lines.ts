import type { Run } from "../alerts/run.js";
import { hasLasted, OWED_MS } from "../alerts/waits.js";
import type { WatchdogResult } from "../checks/result.js";
import { keyOf } from "../history/keys.js";
import {
  dayOf,
  type Line,
  RECORD_PREFIX,
  type RecordedFault,
  type RecordFile,
  type RecordState,
} from "../history/record.js";
import type { Fault, History } from "../history/schema.js";

// The record is one more destination: its lines are the difference between the faults and what it last recorded.

type Open = RecordState["open"][string];

function described({ finding }: Fault, start: Pick<Open, "startedAt" | "startedBy" | "since">): Open {
  const { account, region, instanceId, name, group, check, cause, reason } = finding;
  const { startedAt, startedBy, since } = start;
  return { account, region, instanceId, name, group, check, cause, reason, startedAt, startedBy, since };
}

function startOf(
  { finding, since }: Fault,
  lastSampleAt: string | undefined,
): Parameters<typeof described>[1] {
  return finding.check === "agent" && lastSampleAt && lastSampleAt < since
    ? { since, startedAt: lastSampleAt, startedBy: "last-sample" }
    : { since, startedAt: since, startedBy: "first-sighting" };
}

function recorded({ since: _, ...fault }: Open): RecordedFault {
  return fault;
}

function changesOf(
  earlier: RecordState["open"],
  { findings, closed }: History,
  { instances }: WatchdogResult,
  at: string,
): { open: RecordState["open"]; lines: Line[] } {
  const lastSamples = new Map(
    instances.flatMap(({ instanceId, agent }) =>
      agent.lastSampleAt ? [[instanceId, agent.lastSampleAt]] : [],
    ),
  );
  const faults = new Map([...findings, ...closed].map((fault) => [keyOf(fault), fault]));
  const open: RecordState["open"] = {};
  const lines: Line[] = [];
  for (const [key, known] of Object.entries(earlier)) {
    const fault = faults.get(key);
    if (fault?.since === known.since && !fault.end) open[key] = known;
    else {
      const { as: resolution = "gone", at: closedAt = at } = fault?.end ?? {};
      const endedAt = (resolution === "fixed" && fault?.passingSince) || closedAt;
      lines.push({ version: 1, type: "ended", at, ...recorded(known), endedAt, resolution });
    }
  }
  for (const fault of findings.filter(({ confirmedAs, finding }) => confirmedAs && finding.instanceId)) {
    const known = open[keyOf(fault)];
    if (known?.cause === fault.finding.cause) continue;
    const now = described(fault, known ?? startOf(fault, lastSamples.get(fault.finding.instanceId)));
    open[keyOf(fault)] = now;
    lines.push({ version: 1, type: known ? "changed" : "opened", at, ...recorded(now) });
  }
  return { open, lines };
}

export function runLineOf(
  { checkedAt: at, complete, summary }: WatchdogResult,
  nextDueAt: string | undefined,
): Extract<Line, { type: "run" }> {
  return { version: 1, type: "run", at, nextDueAt, complete, ...summary };
}

/** Named after its run, so that the keys sort by time and a second try writes the same file. */
export function fileOf({ at, kind }: Pick<Run, "at" | "kind">, lines: Line[]): RecordFile {
  return {
    key: `${RECORD_PREFIX}${dayOf(at)}/${at.slice(11).replace(/[:.]/g, "")}-${kind === "poll" ? "watch" : "run"}.jsonl`,
    lines,
  };
}

/** The record's state once this run's lines are owed to it. `history` has the run in it. */
export function recordAfter(
  history: History,
  run: Run,
  result: WatchdogResult,
  nextDueAt: string | undefined,
): RecordState {
  const { at } = run;
  const { open: earlier = {}, owed = [], listedOn = "" } = history.record ?? {};
  const { open, lines } = changesOf(earlier, history, result, at);
  const isFirstOfDay = run.kind === "full" && dayOf(at) > listedOn;
  if (run.kind === "full")
    lines.push({
      ...runLineOf(result, nextDueAt),
      ...(isFirstOfDay && { open: Object.values(open).map(recorded) }),
    });
  const kept = owed.filter(({ lines: [first] }) => first && !hasLasted(first.at, at, OWED_MS));
  return {
    open,
    owed: lines.length ? [...kept, fileOf(run, lines)] : kept,
    listedOn: isFirstOfDay ? dayOf(at) : listedOn,
  };
}
