import { MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { OverTime, Past } from "../check.js";

// A verdict without a cause does not always prove health. The alerts ask here before they resolve an open fault.

/** Longer than an agent counts as just started, and short enough for two hourly runs to confirm. */
const CRASH_LOOP_MS = 50 * MINUTE;

/** These say nothing about a silence. The other reasons mean that the configuration no longer sends data here. */
const NO_EVIDENCE: AgentResult["unverifiedBecause"][] = ["cloudwatch-unread", "too-early", "just-started"];

/** A silence ends only with evidence of the same kind as that which showed it. */
function judgeEndOfSilence(agent: AgentResult, fault: string): OverTime | undefined {
  const { unverifiedBecause, collects, logs, delivery, inContainer } = agent;
  if (inContainer) return undefined;
  const probeWasRead = collects !== undefined;
  const isTurnedOff = !delivery;

  if (fault.startsWith("silent-logs")) {
    if (isTurnedOff || (probeWasRead && !logs)) return "lapsed";
    return logs === "shipping" || logs === "idle" ? undefined : "unproven";
  }
  if (NO_EVIDENCE.includes(unverifiedBecause)) return "unproven";
  if (fault === "silent-no-profile" || fault === "silent-container") return undefined;
  const lacksProbe = !isTurnedOff && !probeWasRead;
  const wasShownByAgentLog = fault !== "silent" && fault !== "silent-region";
  if (wasShownByAgentLog) return lacksProbe ? "unproven" : undefined;

  if (delivery === "verified") return undefined;
  // After two weeks of silence, CloudWatch no longer lists the series.
  return unverifiedBecause === "no-series" || lacksProbe ? "unproven" : "lapsed";
}

export function judgeDeliveryOverTime(agent: AgentResult, { fault, isOpen }: Past): OverTime | undefined {
  if (agent.unverifiedBecause !== "just-started")
    return fault?.startsWith("silent") ? judgeEndOfSilence(agent, fault) : undefined;
  // `justStarted` means that the whole node has just started, which a daily run may find every day.
  if (agent.justStarted || isOpen) return "unproven";
  // An agent that every run finds just started, and without data, is in a crash loop.
  const reason = "The agent keeps restarting, and none of its data arrives.";
  return { cause: "silent", reason, mustLastMs: CRASH_LOOP_MS };
}
