import type { AgentResult } from "../agent/schema.js";
import { type AgentLogSignal, judgeAgentLog } from "./agent-log.js";
import { judgeEventLogs } from "./event-logs.js";
import { judgeFiles } from "./files.js";
import { judgeMetrics, type MetricsSignal } from "./metrics.js";
import { type SignalInput, whyUnread } from "./signal.js";
import { minorDoubt, type SourceSignal, worstOf } from "./source.js";

/** All that shows whether a running agent's data arrives. */
export interface Signals {
  metrics: MetricsSignal;
  /** The log files and the event logs, taken together. */
  sources: SourceSignal;
  agentLog: AgentLogSignal;
}

/** Such as journald. */
const WITHOUT_OFFSETS: SourceSignal = {
  ...minorDoubt("some of them leave no offsets that the probe can compare"),
  sentAgeMs: Number.POSITIVE_INFINITY,
};

function judgeSources(input: SignalInput): SourceSignal {
  const { config } = input;
  const sources = [
    ...(config?.kinds.includes("logs") ? [judgeFiles(input), judgeEventLogs(input)] : []),
    config?.hasOtherLogs ? WITHOUT_OFFSETS : undefined,
  ].filter((source) => source !== undefined);
  const existing = sources.filter((source) => !(source.state === "fault" && source.isMissing));
  return {
    ...worstOf(existing.length ? existing : sources),
    sentAgeMs: Math.min(...sources.map(({ sentAgeMs }) => sentAgeMs)),
    isCatchingUp: sources.some(({ isCatchingUp }) => isCatchingUp),
    memory: Object.assign({}, ...sources.map(({ memory }) => memory)),
  };
}

export function judgeSignals(input: SignalInput): Signals {
  const sources = judgeSources(input);
  const { state, isCatchingUp, sentAgeMs } = sources;
  const isShipping = state !== "fault" && !isCatchingUp && sentAgeMs <= input.silentAfterMs;
  return { metrics: judgeMetrics(input), sources, agentLog: judgeAgentLog(input, { sentAgeMs, isShipping }) };
}

/** The result's `logs` field. `why` completes "Its logs are unverified: …". */
export interface LogsState {
  state: NonNullable<AgentResult["logs"]>;
  why?: string;
}

/** Undefined when the agent collects no logs, and when the probe did not run, which the run reports once. */
export function stateOfLogs({ sources, agentLog }: Signals, input: SignalInput): LogsState | undefined {
  const unverified = (why: string): LogsState => ({ state: "unverified", why });
  if (!input.config) return input.hasProbeOutput ? unverified(whyUnread(input, "config")) : undefined;
  if (!input.config.kinds.includes("logs")) return undefined;

  const failures = agentLog.failures.filter(({ affects }) => affects !== "metrics");
  if (sources.state === "fault" || failures.some(({ isConfirmed }) => isConfirmed))
    return { state: "failing" };
  if (sources.state === "unknown" && !sources.isMinor) return unverified(sources.reason);
  if (agentLog.state === "unknown") return unverified(agentLog.reason);
  if (failures.some(({ isUnresolved }) => isUnresolved))
    return unverified("its log shows a failure, and no line as sent since");
  if (sources.sentAgeMs <= input.silentAfterMs) return { state: "shipping" };
  return sources.state === "unknown" ? unverified(sources.reason) : { state: "idle" };
}
