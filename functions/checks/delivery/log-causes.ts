import type { AgentLog, LogSummary } from "../../probe/agent-log.js";
import type { DeliveryCause } from "./causes.js";
import { CURRENT_MS, type FaultSignal, fault } from "./signal.js";

// Which cause a failure in the agent's log points to.

type Meaning = [cause: DeliveryCause, logShows: string];

const BY_KIND: Record<LogSummary["kind"], Meaning> = {
  skewed: ["silent-clock-skew", "requests refused for their time"],
  credentials: ["silent-no-credentials", "missing or invalid credentials"],
  denied: ["silent-denied", "access denied"],
  unreachable: ["silent-unreachable", "an unreachable endpoint"],
  other: ["silent-errors", "failures to send"],
};

const BY_STREAM: Record<string, Meaning> = {
  tail: ["silent-logs-unreadable", "a log file that it cannot open"],
  discard: ["silent-logs-discarded", "lines discarded for their timestamps"],
  slow_logs: ["silent-throttled", "throttled requests"],
  slow_metrics: ["silent-throttled", "throttled requests"],
};

function meaningOf({ stream, kind, latestAgeMs }: LogSummary, { streams }: AgentLog): Meaning {
  // An agent that has run out of descriptors can open neither files nor sockets, and logs that it has no credentials.
  const needsDescriptor = kind !== "denied" && kind !== "skewed" && !/^(discard|slow_)/.test(stream);
  const exhausted = streams.get("descriptors");
  if (needsDescriptor && exhausted && exhausted.latestAgeMs <= latestAgeMs + CURRENT_MS)
    return ["silent-descriptors", '"too many open files"'];
  if (stream === "tail" && streams.get("locked")?.latestAgeMs === latestAgeMs)
    return ["silent-logs-locked", "a log file that another program has locked"];
  if (stream === "lost" && kind === "other")
    return ["silent-errors", "log lines that were refused and dropped"];
  return BY_STREAM[stream] ?? BY_KIND[kind];
}

function circumstancesOf({ stream, minutes, isFlood }: LogSummary): string {
  if (stream === "tags") return " in the tag lookup, and it drops every metric until that works";
  return minutes > 2 && !isFlood ? ` in ${minutes} of the last 30 minutes` : "";
}

export function faultOf(failure: LogSummary, log: AgentLog): FaultSignal {
  const [cause, logShows] = meaningOf(failure, log);
  return fault(cause, `Its log shows ${logShows}${circumstancesOf(failure)}.`, failure.path);
}
