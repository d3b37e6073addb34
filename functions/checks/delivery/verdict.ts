import { formatAge, oneLine } from "../../text.js";
import type { AgentResult } from "../agent/schema.js";
import type { AgentStatus } from "../agent/status.js";
import type { DeliveryCause } from "./causes.js";
import type { Shipping } from "./files.js";
import type { LoggedFailure } from "./log.js";
import { LIVE_MS } from "./log.js";
import type { MetricEvidence } from "./series.js";
import { JUST_STARTED_MS, type Unverified } from "./silence.js";
import type { DeliveryContext, Weighed } from "./witnesses.js";
import { CATCH_UP_MS, weigh } from "./witnesses.js";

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

const KINDS: Record<LoggedFailure["kind"], Fault> = {
  skewed: { cause: "silent-clock-skew", what: "requests refused for their time" },
  credentials: { cause: "silent-no-credentials", what: "missing or invalid credentials" },
  denied: { cause: "silent-denied", what: "access denied" },
  unreachable: { cause: "silent-unreachable", what: "an unreachable endpoint" },
  other: { cause: "silent-errors", what: "failures to send" },
};

interface Fault {
  cause: DeliveryCause;
  what: string;
}

function faultOf({ stream, kind }: LoggedFailure): Fault {
  if (stream === "tail") return { cause: "silent-logs-unreadable", what: "a log file that it cannot open" };
  if (stream === "discard")
    return { cause: "silent-logs-discarded", what: "lines discarded for their timestamps" };
  return KINDS[kind];
}

function describe(failure: LoggedFailure): string {
  const { what } = faultOf(failure);
  if (failure.stream === "tags")
    return `Its log shows ${what} in the tag lookup, and it drops every metric until that works.`;
  return failure.minutes > 2 && !failure.isFlood
    ? `Its log shows ${what} in ${failure.minutes} of the last 30 minutes.`
    : `Its log shows ${what}.`;
}

function describeStuck({ how, forMs }: NonNullable<Shipping["stuck"]>): Fault {
  return how === "stalled"
    ? {
        cause: "silent-logs-stalled",
        what: `Lines wait in a log file, and none of it has been sent for ${formatAge(forMs)}.`,
      }
    : { cause: "silent-logs-unreadable", what: "A log file has lines, and none of it has ever been sent." };
}

function isLive(metrics: MetricEvidence): boolean {
  return metrics.kind === "fresh" && metrics.ageMs <= LIVE_MS;
}

function silentAgent(
  { silentForMs, logged, stuck, agentAgeMs }: Weighed,
  { node, metrics }: DeliveryContext,
): Partial<AgentResult> {
  const stuckFault = stuck && !silentForMs ? describeStuck(stuck) : undefined;
  const cause = (logged ? faultOf(logged) : stuckFault)?.cause ?? "silent";
  const lacksProfile =
    node.hasInstanceProfile === false &&
    !isLive(metrics) &&
    (cause === "silent" || cause === "silent-no-credentials");
  const evidence = [
    silentForMs && `None of its metrics has arrived for ${formatAge(silentForMs)} or more.`,
    stuckFault?.what,
    logged && describe(logged),
    isLive(metrics) && "Some metrics still arrive.",
    lacksProfile && "The instance has no instance profile.",
  ];
  const path = logged?.path ?? (stuckFault && stuck?.path);
  return {
    state: "silent",
    delivery: "failing",
    cause: lacksProfile ? "silent-no-profile" : cause,
    reason: ["The agent is running.", ...evidence].filter(Boolean).join(" "),
    ...(path && { output: oneLine(path) }),
    ...(agentAgeMs < CATCH_UP_MS && { justStarted: true }),
  };
}

function judgeRunning({ verdict, startTime }: AgentStatus, context: DeliveryContext): AgentResult {
  const weighed = weigh(context, startTime);
  const { silentForMs, unverified, logged, stuck, logs } = weighed;
  const agent = { ...verdict, ...(logs && { logs }) };
  if (silentForMs || logged || stuck) return { ...agent, ...silentAgent(weighed, context) };
  if (!unverified)
    return { ...agent, delivery: "verified", reason: "The agent is running, and its metrics arrive." };
  if (logs === "shipping" && (unverified === "no-metrics" || unverified === "not-polled"))
    return { ...agent, delivery: "verified", reason: "The agent is running, and its logs are being sent." };
  const reason = `The agent is running. Delivery is unverified: ${UNVERIFIED[unverified]}.`;
  const isNodesStart =
    unverified === "just-started" && context.now - (context.node.launchedAt ?? 0) < JUST_STARTED_MS;
  return {
    ...agent,
    delivery: "unverified",
    unverifiedBecause: unverified,
    reason,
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
