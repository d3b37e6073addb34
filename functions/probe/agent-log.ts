import { isOneOf } from "../collections.js";
import { MINUTE } from "../time.js";
import { isReportedFlood, mayHideDroppedBatch, UNKNOWN_STREAM } from "./older-formats.js";
import { epochOf, linesOf, type Probe, valuesIn } from "./sections.js";

// The `log` section. The probe sorts the lines of the agent's own log into streams, such as "sending metrics failed"
// or "the agent started", and prints one summary for each. infra/probe/FORMAT.md lists the streams.

const KINDS = ["skewed", "credentials", "denied", "unreachable", "other"] as const;

/** The streams that are failures to deliver. Each is more likely to be the root cause than those after it. */
const FAILURES = [
  "tags",
  "metrics",
  "logs",
  "lost",
  "export",
  "tail",
  "discard",
  "slow_metrics",
  "slow_logs",
];

/** The lines of one stream that the agent has logged since its start. */
export interface LogSummary {
  stream: string;
  /** The kind of error in the latest line whose wording the probe knows. */
  kind: (typeof KINDS)[number];
  /** In how many of the last 30 minutes it occurred. */
  minutes: number;
  /** Counted from the end of that minute, so up to a minute too short. */
  latestAgeMs: number;
  /** The age of the third latest minute in which it occurred. */
  thirdAgeMs: number;
  /** It fills the whole part of the log that was read, which then covers less than 30 minutes. */
  isFlood: boolean;
  /** The agent may have given up on the lines that failed, instead of trying them again. */
  mayDropLines: boolean;
  /** The log file that it is about. Untrusted text. */
  path: string | undefined;
}

export interface AgentLog {
  /** The likeliest root cause first. */
  failures: LogSummary[];
  /** All streams by name, including those that are not failures, such as `starts`. */
  streams: ReadonlyMap<string, LogSummary>;
  /** The part that was read does not reach back to the agent's start. */
  lacksStart: boolean;
  /** The age of the latest discarded line, by its own timestamp. */
  discardedAgeMs: number | undefined;
}

const LINE = /^(\w+) (\d{1,4}) (\S+)(?: (\w+) (\S+) (\S+)(?: (.+))?)?$/;
const READ = /^read (\d+) (\d+) (\d+) (\S+)$/;
/** A failure that fills the 2 MB that are read leaves a thousand lines. Debug lines can fill them too. */
const FLOOD_LINES = 200;

function rankOf({ stream }: LogSummary): number {
  return stream === UNKNOWN_STREAM ? 0 : FAILURES.indexOf(stream);
}

/** Undefined when the log was not read, or only in part. */
export function readLog(probe: Probe): AgentLog | undefined {
  const now = epochOf(probe, "now");
  const lines = linesOf(probe, "log");
  if (now === undefined || !lines) return undefined;
  const ageOf = (minute = ""): number =>
    /^\d{4}-\d\d-\d\dT\d\d:\d\d$/.test(minute) ? now - Date.parse(`${minute}:59Z`) : Number.POSITIVE_INFINITY;
  const [, bytes, expected, skipped, first] = lines.map((line) => READ.exec(line)).find(Boolean) ?? [];
  if (Number(bytes) < Number(expected)) return undefined;
  const spanMinutes = Number(skipped) > 0 ? ageOf(first) / MINUTE : Number.POSITIVE_INFINITY;

  const summaries = lines.flatMap((line): LogSummary | [] => {
    const [, kind, inMinutes, latest, stream = UNKNOWN_STREAM, third, amount, path] = LINE.exec(line) ?? [];
    const latestAgeMs = ageOf(latest);
    // Lines from the future were written before the clock was set back.
    if (!isOneOf(KINDS, kind) || !(latestAgeMs > -2 * MINUTE)) return [];
    // An older probe counts 31 minutes, and any probe counts those that are dated ahead.
    const minutes = Math.min(Number(inMinutes), 30);
    const fillsLog = Number(amount) >= FLOOD_LINES && spanMinutes < 30 && minutes >= spanMinutes;
    return {
      stream,
      kind,
      minutes,
      latestAgeMs,
      thirdAgeMs: ageOf(third),
      isFlood: fillsLog || isReportedFlood(amount, kind, minutes),
      mayDropLines:
        stream === "lost" || stream === "discard" || mayHideDroppedBatch(kind, bytes !== undefined),
      path,
    };
  });
  const streams = new Map(summaries.map((summary) => [summary.stream, summary]));
  return {
    failures: summaries
      .filter((summary) => rankOf(summary) >= 0)
      .sort((a, b) => rankOf(a) - rankOf(b) || b.minutes - a.minutes),
    streams,
    lacksStart: Number.isFinite(ageOf(first)) && !streams.has("starts"),
    discardedAgeMs: now - Date.parse(valuesIn(lines).get("dated") ?? "") || undefined,
  };
}
