import type { AgentLog, LoggedFailure } from "../../probe/agent-log.js";
import { LIVE_MS } from "../../probe/agent-log.js";
import type { Fault } from "./signal.js";

const BY_KIND: Record<LoggedFailure["kind"], Fault> = {
  skewed: { cause: "silent-clock-skew", what: "requests refused for their time" },
  credentials: { cause: "silent-no-credentials", what: "missing or invalid credentials" },
  denied: { cause: "silent-denied", what: "access denied" },
  unreachable: { cause: "silent-unreachable", what: "an unreachable endpoint" },
  other: { cause: "silent-errors", what: "failures to send" },
};

const BY_STREAM: Record<string, Fault> = {
  tail: { cause: "silent-logs-unreadable", what: "a log file that it cannot open" },
  discard: { cause: "silent-logs-discarded", what: "lines discarded for their timestamps" },
  slow_logs: { cause: "silent-throttled", what: "throttled requests" },
  slow_metrics: { cause: "silent-throttled", what: "throttled requests" },
};

const LOST: Fault = { cause: "silent-errors", what: "log lines that were refused and dropped" };
const LOCKED: Fault = { cause: "silent-logs-locked", what: "a log file that another program has locked" };
const NO_DESCRIPTORS: Fault = { cause: "silent-descriptors", what: '"too many open files"' };

export const NOT_RESTARTED: Fault = {
  cause: "silent-not-restarted",
  what: "A configuration was loaded after its start, and it still runs on the old one.",
};

function rootOf({ stream = "", kind, latestAgeMs }: LoggedFailure, { streams }: AgentLog): Fault {
  // Without a descriptor it can open neither a file nor a socket, and says that it has no credentials.
  const needsDescriptor = kind !== "denied" && kind !== "skewed" && !/^(discard|slow_)/.test(stream);
  const starved = streams.get("descriptors");
  if (needsDescriptor && starved && starved.latestAgeMs <= latestAgeMs + LIVE_MS) return NO_DESCRIPTORS;
  if (stream === "tail" && streams.get("locked")?.latestAgeMs === latestAgeMs) return LOCKED;
  return BY_STREAM[stream] ?? (stream === "lost" && kind === "other" ? LOST : BY_KIND[kind]);
}

/** The cause that a logged failure points to, and the sentence that says so. */
export function faultOf(failure: LoggedFailure, log: AgentLog): Fault {
  const { stream, minutes, isFlood, path } = failure;
  const { cause, what } = rootOf(failure, log);
  const when =
    stream === "tags"
      ? " in the tag lookup, and it drops every metric until that works"
      : minutes > 2 && !isFlood
        ? ` in ${minutes} of the last 30 minutes`
        : "";
  return { cause, what: `Its log shows ${what}${when}.`, output: path };
}
