import { formatAge } from "../../text.js";
import { MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { CheckInput } from "../check.js";

/** Beyond this, the series of an agent that the host lacks may be those of one that was just removed. */
const IN_CONTAINER_MS = 15 * MINUTE;

function running(reason: string): AgentResult {
  return { state: "running", version: null, delivery: "verified", inContainer: true, reason };
}

/** For a node that shows no agent of its own: one may run in a container, where only its data shows it. */
export function judgeContainer(agent: AgentResult, seen: CheckInput, silentAfterMs: number): AgentResult {
  const { node, metrics, containerInsights: insights, now } = seen;
  if (insights.kind === "fresh") return running("Container Insights has fresh data for the node.");
  if (metrics.kind === "fresh" && metrics.ageMs <= IN_CONTAINER_MS)
    return running("The host has no agent, yet its metrics arrive: the agent runs in a container.");

  const isOverdue = insights.kind === "stale" && now - (node.launchedAt ?? 0) > silentAfterMs;
  if (isOverdue) {
    const reason = `Container Insights has had no data for the node for ${formatAge(Math.max(insights.ageMs, silentAfterMs))} or more.`;
    return {
      state: "silent",
      version: null,
      delivery: "failing",
      inContainer: true,
      cause: "silent-container",
      reason,
    };
  }
  if (agent.state === "not-installed" && (metrics.kind === "stale" || metrics.kind === "fresh"))
    return {
      ...agent,
      reason: `${agent.reason} One sent metrics until lately: if it ran in a container, start that again.`,
    };
  // Without CloudWatch, a container that has died cannot be told from one that never ran.
  const unverifiedBecause = insights.kind === "unread" ? "cloudwatch-unread" : "too-early";
  return agent.state === "not-applicable" && (insights.kind === "unread" || insights.kind === "stale")
    ? { ...agent, unverifiedBecause }
    : agent;
}
