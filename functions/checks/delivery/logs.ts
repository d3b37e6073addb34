import type { AgentLog, LoggedFailure } from "../../probe/agent-log.js";
import { isOfBacklog, isOfLogs, wasSentSince } from "../../probe/agent-log.js";
import { MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import { judgeEventLogs } from "./event-logs.js";
import { judgeFiles } from "./files.js";
import type { LogSource, SourceContext } from "./signal.js";
import { whyUnread } from "./unread.js";

/** Each gives undefined where the configuration has no source of its kind. */
const SOURCES: ((context: SourceContext) => LogSource | undefined)[] = [judgeFiles, judgeEventLogs];

const NO_OFFSETS: LogSource = {
  sentAgeMs: Number.POSITIVE_INFINITY,
  unasked: "some of them leave no offsets that the probe can compare",
};

/** All the agent's sources of logs, as one. */
export function weighSources(context: SourceContext): LogSource {
  const { kinds, hasOtherLogs } = context.telemetry;
  const sources = kinds.includes("logs") ? SOURCES.flatMap((judge) => judge(context) ?? []) : [];
  if (hasOtherLogs) sources.push(NO_OFFSETS);
  const first = <Key extends keyof LogSource>(key: Key): LogSource[Key] | undefined =>
    sources.find((source) => source[key])?.[key];
  return {
    sentAgeMs: Math.min(...sources.map(({ sentAgeMs }) => sentAgeMs)),
    fault: first("fault") ?? (sources.every(({ absent }) => absent) ? first("absent") : undefined),
    unknown: first("unknown"),
    unasked: first("unasked"),
    isCatchingUp: first("isCatchingUp"),
    memory: Object.assign({}, ...sources.map(({ memory }) => memory)),
  };
}

/** A batch that is dropped moves the offset too. One that is to be tried again does not. */
function isOver(failure: LoggedFailure, { tellsLosses }: AgentLog, sentAgeMs: number): boolean {
  const { stream, kind, latestAgeMs } = failure;
  const mayHaveDropped = stream === "lost" || stream === "discard" || (!tellsLosses && kind === "other");
  return mayHaveDropped ? wasSentSince(failure, sentAgeMs) : sentAgeMs <= latestAgeMs + MINUTE;
}

export interface LogsState {
  logs: AgentResult["logs"];
  /** Completes "Its logs are unverified: …". */
  why?: string;
}

/** The state of logs that are not known to fail. */
export function stateOfLogs({ sentAgeMs, unknown, unasked }: LogSource, context: SourceContext): LogsState {
  const { log, probe, agentAgeMs, silentAfterMs } = context;
  const unverified = (why: string): LogsState => ({ logs: "unverified", why });
  if (unknown) return unverified(unknown);
  if (!log) return unverified(whyUnread(probe, "log", "the agent's own log"));
  const isUnsettled = (failure: LoggedFailure): boolean =>
    failure.minutes > 0 &&
    isOfLogs(failure) &&
    !isOfBacklog(failure, agentAgeMs) &&
    !isOver(failure, log, sentAgeMs);
  if (log.failures.some(isUnsettled)) return unverified("its log shows a failure, and no line as sent since");
  if (sentAgeMs <= silentAfterMs) return { logs: "shipping" };
  return unasked ? unverified(unasked) : { logs: "idle" };
}
