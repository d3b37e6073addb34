import { isOneOf } from "../collections.js";
import { DAY, MINUTE, SECOND } from "../time.js";
import type { Probe } from "./sections.js";
import { epochOf, factsIn, linesOf } from "./sections.js";

/** Long enough for an agent that has just started to work off its backlog. */
export const CATCH_UP_MS = 10 * MINUTE;

const KINDS = ["skewed", "credentials", "denied", "unreachable", "other"] as const;
/** The streams that are failures to deliver, the likelier root of the others first. */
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
const OF_LOGS = ["logs", "lost", "tail", "discard", "slow_logs"];

/** The lines of one sort that the agent has logged since its start. infra/probe/FORMAT.md lists the streams. */
export interface LoggedFailure {
  /** Undefined from a probe that is too old to say. */
  stream: string | undefined;
  /** From the latest wording that the probe knew. */
  kind: (typeof KINDS)[number];
  /** In how many of the last 30 minutes it occurred. */
  minutes: number;
  /** From the end of that minute, so up to a minute short. */
  latestAgeMs: number;
  /** The age of the third latest minute with a failure. */
  thirdAgeMs: number;
  /** It fills all of the log that was read, which is then less than 30 minutes. */
  isFlood: boolean;
  /** The followed file that it is about. Untrusted text. */
  path: string | undefined;
}

export interface AgentLog {
  failures: LoggedFailure[];
  /** Also those that are no failures, such as `starts`. */
  streams: ReadonlyMap<string, LoggedFailure>;
  /** False from an older probe, to which a dropped batch is a failure like any other. */
  tellsLosses: boolean;
  /** It has lines, and they do not reach back to the agent's start. */
  lacksStart: boolean;
  /** How old the latest discarded line said it was. */
  discardedAgeMs: number | undefined;
}

const LINE = /^(\w+) (\d{1,4}) (\S+)(?: (\w+) (\S+) (\S+)(?: (.+))?)?$/;
const READ = /^read (\d+) (\d+) (\d+) (\S+)$/;
/** A failure that floods 2 MB leaves a thousand lines. A log at debug level is as full, of other lines. */
const FLOOD_LINES = 200;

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

  const all = lines.flatMap((line): LoggedFailure[] => {
    const [, kind, inMinutes, latest, stream, third, amount, path] = LINE.exec(line) ?? [];
    const latestAgeMs = ageOf(latest);
    // Lines from the future were written before the clock was set back.
    if (!isOneOf(KINDS, kind) || !(latestAgeMs > -2 * MINUTE)) return [];
    const minutes = Number(inMinutes);
    const isFlood =
      // An older probe says so itself, but also of one reset connection in a log at debug level.
      (amount === "flood" && (kind !== "unreachable" || minutes > 1)) ||
      (Number(amount) >= FLOOD_LINES && spanMinutes < 30 && minutes >= spanMinutes);
    return [{ stream, kind, minutes, latestAgeMs, thirdAgeMs: ageOf(third), isFlood, path }];
  });
  const rank = ({ stream = "tags" }: LoggedFailure): number => FAILURES.indexOf(stream);
  return {
    failures: all
      .filter((line) => rank(line) >= 0)
      .sort((a, b) => rank(a) - rank(b) || b.minutes - a.minutes),
    streams: new Map(all.map((line) => [line.stream ?? "", line])),
    tellsLosses: bytes !== undefined,
    lacksStart: Number.isFinite(ageOf(first)) && !all.some(({ stream }) => stream === "starts"),
    discardedAgeMs: now - Date.parse(factsIn(lines).get("dated") ?? "") || undefined,
  };
}

export function isOfLogs({ stream = "" }: LoggedFailure): boolean {
  return OF_LOGS.includes(stream);
}

/** Lines that were already too old when the agent met them, as in an image, are discarded at its start. */
export function isOfBacklog({ stream, latestAgeMs }: LoggedFailure, agentAgeMs: number): boolean {
  return stream === "discard" && agentAgeMs - latestAgeMs <= CATCH_UP_MS;
}

/** Whether an offset moved in a later minute. A batch that is dropped moves it in the same second. */
export function wasSentSince({ latestAgeMs }: LoggedFailure, sentAgeMs: number): boolean {
  return sentAgeMs < latestAgeMs - 10 * SECOND;
}

export interface Circumstances {
  /** The time between two sends of metrics. */
  paceMs: number;
  /** The age of the node's newest metric. Infinite without one. */
  metricsAgeMs: number;
  /** The time since an offset last moved. Infinite when none has, or when that is not known. */
  sentAgeMs: number;
  logsAreShipping: boolean;
  agentAgeMs: number;
}

/** Data or a failure this recent is of the present. */
export const LIVE_MS = 5 * MINUTE;
/** The tag lookup is retried every ten minutes, after a call that can itself take minutes to time out. */
const TAG_RETRY_MS = 20 * MINUTE;

/** Lines that are lost count at any rate: while the loss keeps its own pace, or nothing has been sent since. */
function keepsLosing(failure: LoggedFailure, sentAgeMs: number): boolean {
  const { stream, minutes, latestAgeMs, thirdAgeMs } = failure;
  if (thirdAgeMs <= DAY && latestAgeMs <= thirdAgeMs - latestAgeMs + LIVE_MS) return true;
  if (stream !== "lost") return false;
  if (minutes === 2 && latestAgeMs <= 3 * LIVE_MS) return true;
  return latestAgeMs > MINUTE / 2 && latestAgeMs <= DAY && !wasSentSince(failure, sentAgeMs);
}

/** Whether the failure is repeated and current, at the pace at which this agent would log it. */
export function isFailing(failure: LoggedFailure, circumstances: Circumstances): boolean {
  const { stream, kind, minutes, latestAgeMs, thirdAgeMs, isFlood } = failure;
  const { paceMs, metricsAgeMs, sentAgeMs, logsAreShipping, agentAgeMs } = circumstances;
  const metricsArrive = metricsAgeMs <= Math.max(LIVE_MS, latestAgeMs);
  // A throttled call is tried again. It matters once another witness misses the data.
  if (stream?.startsWith("slow_") || isOfBacklog(failure, agentAgeMs)) return false;
  if ((stream === "lost" || stream === "discard") && keepsLosing(failure, sentAgeMs)) return true;
  if (stream === "tags") {
    const hasLasted = Number.isFinite(thirdAgeMs) || agentAgeMs > TAG_RETRY_MS;
    return !metricsArrive && hasLasted && latestAgeMs <= TAG_RETRY_MS;
  }

  // Healthy networks time out now and then.
  const mayPass = stream !== "tail" && stream !== "discard" && (kind === "unreachable" || kind === "other");
  // Against data that does arrive, only a steady failure counts: some of it is then being lost.
  if (stream === "logs" && kind === "unreachable" && logsAreShipping)
    return (minutes >= 10 || (isFlood && sentAgeMs > LIVE_MS)) && latestAgeMs <= LIVE_MS;
  if (metricsArrive) return (minutes >= 10 || isFlood) && latestAgeMs <= LIVE_MS;

  // An older probe counts the tag lookup among the denials.
  const currentMs = stream === undefined && kind === "denied" ? 11 * MINUTE : LIVE_MS;
  if ((minutes >= (mayPass ? 5 : 3) || isFlood) && latestAgeMs <= currentMs) return true;
  const isSlow = (stream === "metrics" || stream === "export") && paceMs >= LIVE_MS;
  return isSlow && latestAgeMs <= paceMs + LIVE_MS && thirdAgeMs <= 3 * paceMs + LIVE_MS;
}
