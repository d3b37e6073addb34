import type { MetricEvidence } from "../../model/series.js";
import { CATCH_UP_MS, LIVE_MS } from "../../probe/agent-log.js";
import type { AgentStatus } from "../../probe/agent-status.js";
import { formatAge, oneLine } from "../../text.js";
import type { AgentResult } from "../agent/schema.js";
import { JUST_STARTED_MS, type Unverified } from "./metrics.js";
import type { DeliveryContext, Weighed } from "./witnesses.js";
import { weigh } from "./witnesses.js";

const UNVERIFIED: Record<Unverified, string> = {
  "no-metrics": "it sends no metrics, and shows no recent log line as sent",
  "not-polled": "it only relays metrics, and has had none to relay",
  elsewhere: "its metrics go to another account, region or service",
  "no-node-series": "no series of its metrics names this node alone",
  "cloudwatch-unread": "CloudWatch was not read",
  "no-series": "it has no series here, and may send to another account or namespace",
  "too-early": "its next data is not overdue yet",
  "just-started": "it has only just started",
};

function isLive(metrics: MetricEvidence): boolean {
  return metrics.kind === "fresh" && metrics.ageMs <= LIVE_MS && !metrics.hasEnded;
}

function silentAgent(
  { silentForMs, explanation, sources, agentAgeMs }: Weighed,
  { node, metrics }: DeliveryContext,
): Partial<AgentResult> {
  const ofLogs = silentForMs ? undefined : sources?.fault;
  const cause = (explanation ?? ofLogs)?.cause ?? "silent";
  const lacksProfile =
    node.hasInstanceProfile === false &&
    !isLive(metrics) &&
    (cause === "silent" || cause === "silent-no-credentials");
  const evidence = [
    silentForMs && `None of its metrics has arrived for ${formatAge(silentForMs)} or more.`,
    ofLogs?.what,
    explanation?.what,
    isLive(metrics) && "Some metrics still arrive.",
    lacksProfile && "The instance has no instance profile.",
  ];
  // The log may name a pattern, where the offsets name the file.
  const path = (ofLogs?.cause === cause && ofLogs.output) || (explanation?.output ?? ofLogs?.output);
  return {
    state: "silent",
    delivery: "failing",
    cause: lacksProfile ? "silent-no-profile" : cause,
    reason: ["The agent is running.", ...evidence].filter(Boolean).join(" "),
    ...(path && { output: oneLine(path) }),
    ...(agentAgeMs < CATCH_UP_MS && cause !== "silent-logs-restarting" && { justStarted: true }),
  };
}

function soundAgent({
  unverified,
  logs,
  sources,
  telemetry,
}: Weighed): Partial<AgentResult> & { reason: string } {
  if (!unverified) return { delivery: "verified", reason: "The agent is running, and its metrics arrive." };
  const logsAreAll = unverified === "no-metrics" || unverified === "not-polled" || telemetry?.isEmfOnly;
  if (logsAreAll && logs === "shipping")
    return { delivery: "verified", reason: "The agent is running, and its logs are being sent." };
  const because = logsAreAll && sources?.isCatchingUp ? "just-started" : unverified;
  const reason = `The agent is running. Delivery is unverified: ${UNVERIFIED[because]}.`;
  return { delivery: "unverified", unverifiedBecause: because, reason };
}

function judgeRunning({ verdict, startTime }: AgentStatus, context: DeliveryContext): AgentResult {
  const weighed = weigh(context, startTime);
  const { silentForMs, explanation, sources, logs, why } = weighed;
  const agent = { ...verdict, ...(logs && { logs }) };
  if (silentForMs || explanation || sources?.fault) return { ...agent, ...silentAgent(weighed, context) };
  const sound = soundAgent(weighed);
  const isNodesStart =
    sound.unverifiedBecause === "just-started" &&
    context.now - (context.node.launchedAt ?? 0) < JUST_STARTED_MS;
  return {
    ...agent,
    ...sound,
    ...(why && { reason: `${sound.reason} Its logs are unverified: ${why}.` }),
    ...(isNodesStart && { justStarted: true }),
  };
}

/** Weighs the agent's own status against what it delivers. */
export function judgeDelivery(status: AgentStatus, context: DeliveryContext): AgentResult {
  const { verdict } = status;
  if (verdict.state === "running") return judgeRunning(status, context);
  if (verdict.state !== "stopped" || !isLive(context.metrics)) return verdict;
  return {
    ...verdict,
    state: "unknown",
    cause: "status-disagrees",
    reason:
      "The status and CloudWatch disagree: the agent reads as stopped, yet sent metrics in the last 5 minutes.",
  };
}
