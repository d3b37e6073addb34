import { formatAge } from "../../text.js";
import { MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import { unverified } from "./metrics.js";
import { NOT_RESTARTED } from "./signal.js";
import {
  type Case,
  hasCurrentMetrics,
  notVerified,
  runningInContainer,
  silent,
  verified,
} from "./verdicts.js";

/** A rule gives a verdict with its reason, or nothing if it does not apply. */
interface Rule {
  name: string;
  verdict: (nodeCase: Case) => AgentResult | false | undefined;
}

/** Older metrics of a host without an agent may be from an agent that was just removed. */
const IN_CONTAINER_MS = 15 * MINUTE;

/** Whether only its logs can show that the agent delivers. */
function sendsOnlyLogs({ signals: { metrics }, input }: Case): boolean {
  if (metrics.state !== "unknown") return false;
  return (
    metrics.because === "no-metrics" || metrics.because === "not-polled" || Boolean(input.config?.isEmfOnly)
  );
}

/** The first rule that applies decides. Between them, the rules cover every case. */
export const RULES: Rule[] = [
  // The host has no agent. One may run in a container, where only its data shows it.
  {
    name: "Container Insights data arrives",
    verdict: ({ isOnHost, input }) =>
      !isOnHost &&
      input.containerInsights.kind === "fresh" &&
      runningInContainer("Container Insights has fresh data for the node."),
  },
  {
    name: "metrics arrive from a container",
    verdict: ({ isOnHost, input: { metrics } }) =>
      !isOnHost &&
      metrics.kind === "fresh" &&
      metrics.ageMs <= IN_CONTAINER_MS &&
      runningInContainer("The host has no agent, yet its metrics arrive: the agent runs in a container."),
  },
  {
    name: "Container Insights data has stopped",
    verdict: ({ isOnHost, input: { containerInsights: insights, node, now, silentAfterMs } }) =>
      !isOnHost &&
      insights.kind === "stale" &&
      now - (node.launchedAt ?? 0) > silentAfterMs && {
        state: "silent",
        version: null,
        delivery: "failing",
        inContainer: true,
        cause: "silent-container",
        reason: `Container Insights has had no data for the node for ${formatAge(Math.max(insights.ageMs, silentAfterMs))} or more.`,
      },
  },
  {
    name: "an agent was there until lately",
    verdict: ({ agent, input: { metrics } }) =>
      agent.state === "not-installed" &&
      (metrics.kind === "stale" || metrics.kind === "fresh") && {
        ...agent,
        reason: `${agent.reason} One sent metrics until lately: if it ran in a container, start that again.`,
      },
  },
  {
    // Without data, a container that has died looks the same as one that never ran.
    name: "a container's agent cannot be verified",
    verdict: ({ agent, input: { containerInsights: insights } }) =>
      agent.state === "not-applicable" &&
      (insights.kind === "unread" || insights.kind === "stale") && {
        ...agent,
        unverifiedBecause: insights.kind === "unread" ? "cloudwatch-unread" : "too-early",
      },
  },

  // The agent is not running.
  {
    // It may be restarting for an update, or running outside its service.
    name: "a stopped agent's metrics still arrive",
    verdict: ({ agent, input }) =>
      agent.state === "stopped" &&
      hasCurrentMetrics(input) && {
        ...agent,
        state: "unknown",
        cause: "status-disagrees",
        reason:
          "The status and CloudWatch disagree: the agent reads as stopped, yet sent metrics in the last 5 minutes.",
      },
  },
  {
    name: "the agent is not running",
    verdict: ({ agent }) => agent.state !== "running" && agent,
  },

  // The agent is running, and a signal shows a fault.
  {
    name: "metrics do not arrive",
    verdict: (nodeCase) => {
      const { metrics, sources, agentLog } = nodeCase.signals;
      if (metrics.state !== "fault") return;
      // A failure of one log file cannot explain missing metrics.
      const failures = agentLog.failures.filter(({ affects }) => affects !== "logs");
      const logged =
        failures.find(({ isConfirmed }) => isConfirmed) ??
        failures.find(
          ({ isRecent, affects }) => isRecent && (affects === "metrics" || sources.state === "fault"),
        );
      const wasNeverApplied =
        nodeCase.input.metrics.kind === "no-series" && nodeCase.input.unappliedMs !== undefined;
      return silent(nodeCase, metrics, logged ?? (wasNeverApplied ? NOT_RESTARTED : undefined));
    },
  },
  {
    name: "a log file or an event log is not sent",
    verdict: (nodeCase) => {
      const { sources, agentLog } = nodeCase.signals;
      if (sources.state !== "fault") return;
      const recent = agentLog.failures.find(({ isRecent, affects }) => isRecent && affects !== "metrics");
      return silent(nodeCase, sources, agentLog.state === "fault" ? agentLog : recent);
    },
  },
  {
    name: "the agent's log shows a steady failure",
    verdict: (nodeCase) =>
      nodeCase.signals.agentLog.state === "fault" && silent(nodeCase, nodeCase.signals.agentLog),
  },

  // The agent is running, and no signal shows a fault.
  {
    name: "metrics arrive",
    verdict: (nodeCase) =>
      nodeCase.signals.metrics.state === "ok" &&
      verified(nodeCase, "The agent is running, and its metrics arrive."),
  },
  {
    name: "it sends only logs, and they are being sent",
    verdict: (nodeCase) =>
      sendsOnlyLogs(nodeCase) &&
      nodeCase.logs?.state === "shipping" &&
      verified(nodeCase, "The agent is running, and its logs are being sent."),
  },
  {
    name: "it sends only logs, and has just started",
    verdict: (nodeCase) =>
      sendsOnlyLogs(nodeCase) &&
      nodeCase.signals.sources.isCatchingUp &&
      notVerified(nodeCase, unverified("just-started")),
  },
  {
    name: "nothing shows whether data arrives",
    verdict: (nodeCase) =>
      nodeCase.signals.metrics.state === "unknown" && notVerified(nodeCase, nodeCase.signals.metrics),
  },
];

export function applyRules(nodeCase: Case): AgentResult {
  for (const rule of RULES) {
    const verdict = rule.verdict(nodeCase);
    if (verdict) return verdict;
  }
  return nodeCase.agent;
}
