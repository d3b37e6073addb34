import type { LoggedFailure } from "../../probe/agent-log.js";
import { isFailing, isOfLogs, LIVE_MS, readLog } from "../../probe/agent-log.js";
import type { AgentConfig } from "../../probe/config.js";
import { readConfig } from "../../probe/config.js";
import { targetOf } from "../../probe/expectation.js";
import { epochOf } from "../../probe/sections.js";
import { MINUTE } from "../../time.js";
import type { CheckInput } from "../check.js";
import { ageOfAgent } from "./agent-age.js";
import { faultOf, NOT_RESTARTED } from "./agent-log.js";
import type { LogsState } from "./logs.js";
import { stateOfLogs, weighSources } from "./logs.js";
import type { Unverified } from "./metrics.js";
import { assessSilence } from "./metrics.js";
import type { Fault, LogSource, SourceContext } from "./signal.js";
import { whyUnread } from "./unread.js";

export type DeliveryContext = Pick<CheckInput, "node" | "metrics" | "probe" | "now" | "memory"> & {
  silentAfterMs: number;
};

export interface Weighed extends Partial<LogsState> {
  silentForMs?: number;
  unverified?: Unverified;
  /** What names the cause: the log, or else the configuration's age. */
  explanation: Fault | undefined;
  sources: LogSource | undefined;
  telemetry: AgentConfig | undefined;
  agentAgeMs: number;
}

/** A configuration that is only edited leaves the TOML as it is, and a start writes the TOML without any change. */
function unappliedFor(telemetry: AgentConfig, nodeNow: number, agentAgeMs: number): number | undefined {
  const { changedAt = 0, loadedAt = 0 } = telemetry;
  const ageMs = nodeNow - Math.min(changedAt, loadedAt);
  return ageMs < agentAgeMs - MINUTE ? ageMs : undefined;
}

/** Whether a few logged failures can be why data is missing. One that is tried again goes on for as long. */
function mayExplain(failure: LoggedFailure, paceMs: number): boolean {
  if (failure.stream === "discard" || failure.stream === "lost") return false;
  if (failure.stream === "slow_metrics") return failure.latestAgeMs <= paceMs + LIVE_MS;
  return isOfLogs(failure) ? failure.latestAgeMs <= 2 * LIVE_MS : failure.minutes > 0;
}

/** The three witnesses: CloudWatch, the agent's log, and its state files. */
export function weigh(context: DeliveryContext, startTime: string | undefined): Weighed {
  const { metrics, probe, silentAfterMs } = context;
  const telemetry = readConfig(probe);
  const log = readLog(probe);
  const nodeNow = epochOf(probe, "now") ?? context.now;
  const agentAgeMs = ageOfAgent(context, startTime, log);
  const configAgeMs = telemetry?.changedAt && nodeNow - telemetry.changedAt;
  const silence = assessSilence({ ...context, telemetry, agentAgeMs, configAgeMs });

  const unappliedMs = telemetry && unappliedFor(telemetry, nodeNow, agentAgeMs);
  const ofSources: SourceContext | undefined = telemetry && {
    ...context,
    telemetry,
    log,
    agentAgeMs,
    configAgeMs,
    unappliedMs,
  };
  const sources = ofSources && weighSources(ofSources);
  const { sentAgeMs = Number.POSITIVE_INFINITY, fault, isCatchingUp } = sources ?? {};
  const circumstances = {
    paceMs: targetOf(telemetry)?.paceMs ?? telemetry?.slowestIntervalMs ?? 0,
    metricsAgeMs: metrics.kind === "fresh" ? metrics.ageMs : Number.POSITIVE_INFINITY,
    sentAgeMs,
    logsAreShipping: !fault && !isCatchingUp && sentAgeMs <= silentAfterMs,
    agentAgeMs,
  };
  const failures = log?.failures ?? [];
  const failing = failures.filter((failure) => isFailing(failure, circumstances));
  // Once data is known to be missing, even a few logged failures are the best hint at the cause.
  const hints = failures.filter(
    (failure) =>
      mayExplain(failure, circumstances.paceMs) && (isOfLogs(failure) ? fault : silence.silentForMs),
  );
  // A fault of one log file must not pass for the cause of missing metrics.
  const logged = [...failing, ...hints].find(
    (failure) => !silence.silentForMs || failure.stream === "logs" || !isOfLogs(failure),
  );
  const wasNeverApplied = silence.silentForMs && metrics.kind === "no-series" && unappliedMs !== undefined;

  const logsState = (): Partial<LogsState> => {
    // Where the probe did not run at all, the run says so once.
    if (!ofSources || !sources)
      return probe.sections.size
        ? { logs: "unverified", why: whyUnread(probe, "telemetry", "its configuration") }
        : {};
    if (!ofSources.telemetry.kinds.includes("logs")) return {};
    return fault || failing.some(isOfLogs) ? { logs: "failing" } : stateOfLogs(sources, ofSources);
  };
  return {
    ...silence,
    ...logsState(),
    explanation: log && logged ? faultOf(logged, log) : wasNeverApplied ? NOT_RESTARTED : undefined,
    sources,
    telemetry,
    agentAgeMs,
  };
}
