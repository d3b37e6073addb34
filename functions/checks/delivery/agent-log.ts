import type { LogSummary } from "../../probe/agent-log.js";
import { UNKNOWN_STREAM } from "../../probe/older-formats.js";
import { DAY, MINUTE, SECOND } from "../../time.js";
import { faultOf } from "./log-causes.js";
import type { FaultSignal, Signal, SignalInput } from "./signal.js";
import { CATCH_UP_MS, CURRENT_MS, OK, unknown, whyUnread } from "./signal.js";

// The signal from the agent's own log. Healthy agents log errors now and then, so a failure is a fault only when it
// is repeated and current. More repeats are needed while data still arrives.

/** What the log files and event logs show of the lines that do get through. */
export interface Shipping {
  /** The time since any offset last moved. Infinite when none has, or when that is not known. */
  sentAgeMs: number;
  isShipping: boolean;
}

/** One stream of failures in the log, with the cause that it points to. */
export interface LoggedFailure extends FaultSignal {
  /** `shared`: sending logs fails, and whatever is behind that can stop the metrics too. */
  affects: "metrics" | "logs" | "shared";
  /** It is repeated and current, and so a fault by itself. */
  isConfirmed: boolean;
  /** It is recent enough to name the cause, if another signal shows that data is missing. */
  isRecent: boolean;
  /** It is about logs, and no line is known to have been sent since. */
  isUnresolved: boolean;
}

/** `failures` has the likeliest root cause first. */
export type AgentLogSignal = Signal & { failures: LoggedFailure[] };

const STREAMS_OF_LOGS = ["logs", "lost", "tail", "discard", "slow_logs"];
/** The tag lookup is retried every ten minutes, after a call that can itself take minutes to time out. */
const TAG_RETRY_MS = 20 * MINUTE;

/** When an agent starts, it discards lines that are already too old, such as those in an image. That is normal. */
export function isBacklogDiscard({ stream, latestAgeMs }: LogSummary, agentAgeMs: number): boolean {
  return stream === "discard" && agentAgeMs - latestAgeMs <= CATCH_UP_MS;
}

/** A dropped batch moves the offset too, in the same second. So after a drop, only a later move counts. */
function hasSentSince({ mayDropLines, latestAgeMs }: LogSummary, sentAgeMs: number): boolean {
  return mayDropLines ? sentAgeMs < latestAgeMs - 10 * SECOND : sentAgeMs <= latestAgeMs + MINUTE;
}

/** Dropped lines never arrive, so they count at any rate: while the drops go on, or nothing has been sent since. */
function keepsDroppingLines(failure: LogSummary, sentAgeMs: number): boolean {
  const { stream, minutes, latestAgeMs, thirdAgeMs } = failure;
  if (stream !== "lost" && stream !== "discard") return false;
  // The drops go on unless it has been quiet for longer than the last three of them took.
  const spanOfThreeMs = thirdAgeMs - latestAgeMs;
  if (thirdAgeMs <= DAY && latestAgeMs <= spanOfThreeMs + CURRENT_MS) return true;
  if (stream === "discard") return false;
  // Two recent drops have no such span yet, and count too.
  if (minutes === 2 && latestAgeMs <= 3 * CURRENT_MS) return true;
  return latestAgeMs > MINUTE / 2 && latestAgeMs <= DAY && !hasSentSince(failure, sentAgeMs);
}

function isConfirmed(failure: LogSummary, input: SignalInput, shipping: Shipping, paceMs: number): boolean {
  const { stream, kind, minutes, latestAgeMs, thirdAgeMs, isFlood } = failure;
  const { metrics, agentAgeMs } = input;
  const isCurrent = latestAgeMs <= CURRENT_MS;
  const metricsArrive = metrics.kind === "fresh" && metrics.ageMs <= Math.max(CURRENT_MS, latestAgeMs);

  // The agent retries a throttled call. It matters only once another signal misses the data.
  if (stream.startsWith("slow_") || isBacklogDiscard(failure, agentAgeMs)) return false;
  if (keepsDroppingLines(failure, shipping.sentAgeMs)) return true;
  if (stream === "tags") {
    const wasRetried = Number.isFinite(thirdAgeMs) || agentAgeMs > TAG_RETRY_MS;
    return !metricsArrive && wasRetried && latestAgeMs <= TAG_RETRY_MS;
  }

  // While data arrives, it takes a steady failure to show that some of it is being lost.
  if (stream === "logs" && kind === "unreachable" && shipping.isShipping)
    return isCurrent && (minutes >= 10 || (isFlood && shipping.sentAgeMs > CURRENT_MS));
  if (metricsArrive) return isCurrent && (minutes >= 10 || isFlood);

  // Healthy networks time out now and then, so such errors need more repeats.
  const mayBeTransient =
    stream !== "tail" && stream !== "discard" && (kind === "unreachable" || kind === "other");
  const isRepeated = minutes >= (mayBeTransient ? 5 : 3) || isFlood;
  const mayBeTagLookup = stream === UNKNOWN_STREAM && kind === "denied";
  if (isRepeated && latestAgeMs <= (mayBeTagLookup ? 11 * MINUTE : CURRENT_MS)) return true;

  // An agent that sends rarely also fails rarely. Its last three sends must have failed.
  const sendsRarely = (stream === "metrics" || stream === "export") && paceMs >= CURRENT_MS;
  return sendsRarely && latestAgeMs <= paceMs + CURRENT_MS && thirdAgeMs <= 3 * paceMs + CURRENT_MS;
}

/** A failure that the agent retries goes on for as long as the outage. Dropped lines explain no outage. */
function isRecent({ stream, minutes, latestAgeMs }: LogSummary, paceMs: number): boolean {
  if (stream === "discard" || stream === "lost") return false;
  if (stream === "slow_metrics") return latestAgeMs <= paceMs + CURRENT_MS;
  return STREAMS_OF_LOGS.includes(stream) ? latestAgeMs <= 2 * CURRENT_MS : minutes > 0;
}

export function judgeAgentLog(input: SignalInput, shipping: Shipping): AgentLogSignal {
  const { log, config, agentAgeMs } = input;
  if (!log) return { ...unknown(whyUnread(input, "log")), failures: [] };
  const paceMs = config?.target?.paceMs ?? config?.slowestIntervalMs ?? 0;
  const failures = log.failures.map((failure): LoggedFailure => {
    const isOfLogs = STREAMS_OF_LOGS.includes(failure.stream);
    const isOver = isBacklogDiscard(failure, agentAgeMs) || hasSentSince(failure, shipping.sentAgeMs);
    return {
      ...faultOf(failure, log),
      affects: failure.stream === "logs" ? "shared" : isOfLogs ? "logs" : "metrics",
      isConfirmed: isConfirmed(failure, input, shipping, paceMs),
      isRecent: isRecent(failure, paceMs),
      isUnresolved: isOfLogs && failure.minutes > 0 && !isOver,
    };
  });
  return { ...(failures.find((failure) => failure.isConfirmed) ?? OK), failures };
}
