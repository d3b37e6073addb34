import { agentStatusOf } from "../../probe/agent-status.js";
import { readConfig } from "../../probe/config.js";
import { MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { Check, CheckInput, Judged, OverTime, Past, SettingsOf } from "../check.js";
import { DELIVERY_CAUSES } from "./causes.js";
import { judgeContainer } from "./containers.js";
import { explainDelivery } from "./explain.js";
import { explainFallback } from "./fallback.js";
import { withHostAgent } from "./host-agent.js";
import { withLastSample } from "./last-sample.js";
import type { Unverified } from "./metrics.js";
import { judgeDelivery } from "./rules.js";
import { deliverySchema } from "./schema.js";
import { weigh } from "./witnesses.js";

/** Just under an hourly schedule's gap, and longer than one start of an agent stays "just started". */
const RESTARTING_MS = 50 * MINUTE;

function judgeAgentDelivery(
  seen: CheckInput<SettingsOf<typeof deliverySchema>>,
  status: AgentResult,
): AgentResult {
  const { enabled, namespaces, silentAfterMinutes } = seen.settings.delivery;
  const silentAfterMs = silentAfterMinutes * MINUTE;
  const agent = enabled ? withHostAgent(status, seen) : status;
  const hasNoHostAgent =
    agent.state === "not-applicable" ||
    agent.state === "not-installed" ||
    (agent.state === "unknown" && seen.node.containerHost);
  if (enabled && hasNoHostAgent) return judgeContainer(agent, seen, silentAfterMs);
  const verdict = enabled
    ? judgeDelivery({ ...agentStatusOf(seen), verdict: agent }, { ...seen, silentAfterMs })
    : agent;
  const telemetry = readConfig(seen.probe);
  const explained = explainFallback(verdict, telemetry, namespaces);
  return telemetry?.kinds ? { ...explained, collects: telemetry.kinds } : explained;
}

function rememberOffsets(
  seen: CheckInput<SettingsOf<typeof deliverySchema>>,
  { agent }: Judged<typeof deliverySchema>,
): Record<string, unknown> {
  if (!agent.logs) return {};
  const silentAfterMs = seen.settings.delivery.silentAfterMinutes * MINUTE;
  return weigh({ ...seen, silentAfterMs }, agentStatusOf(seen).startTime).sources?.memory ?? {};
}

/** These say nothing of a silence. The other reasons say that the configuration no longer sends here. */
const NO_EVIDENCE: (Unverified | undefined)[] = ["cloudwatch-unread", "too-early", "just-started"];

/** "Running" ends a silence only with evidence of the kind that showed it. */
function doubtEndOfSilence(
  { unverifiedBecause, collects, logs, delivery, inContainer }: AgentResult,
  fault: string,
): OverTime | undefined {
  if (inContainer) return undefined;
  const probeWasRead = collects !== undefined;
  if (fault.startsWith("silent-logs")) {
    if (!delivery || (probeWasRead && !logs)) return "lapsed";
    return logs === "shipping" || logs === "idle" ? undefined : "unproven";
  }
  const isUnexplained = fault === "silent" || fault === "silent-region";
  const shownByLog = !isUnexplained && !["silent-no-profile", "silent-container"].includes(fault);
  if (NO_EVIDENCE.includes(unverifiedBecause) || (delivery && shownByLog && !probeWasRead)) return "unproven";
  if (!isUnexplained || delivery === "verified") return undefined;
  // CloudWatch forgets a series after two weeks of silence.
  return unverifiedBecause === "no-series" || (delivery && !probeWasRead) ? "unproven" : "lapsed";
}

function doubtDelivery(
  { agent }: Judged<typeof deliverySchema>,
  { fault, isOpen }: Past,
): OverTime | undefined {
  if (agent.unverifiedBecause !== "just-started")
    return fault?.startsWith("silent") ? doubtEndOfSilence(agent, fault) : undefined;
  // An agent that keeps dying is running now and then. That is not health.
  const reason = "The agent keeps restarting, and none of its data arrives.";
  // The start of the node itself explains it, and a daily run may meet that every day.
  if (agent.justStarted) return "unproven";
  return isOpen ? "unproven" : { cause: "silent", reason, mustLastMs: RESTARTING_MS };
}

/** Whether a running agent's data arrives. */
export const deliveryCheck: Check<typeof deliverySchema, { agent: AgentResult }> = {
  ...deliverySchema,
  causes: DELIVERY_CAUSES,
  judge: (seen, { agent }) =>
    agent ? { agent: withLastSample(judgeAgentDelivery(seen, agent), seen.metrics) } : {},
  remember: rememberOffsets,
  doubt: doubtDelivery,
  explain: explainDelivery,
  column: {
    title: "AGENT",
    cell: ({ agent }) => (agent.delivery === "unverified" ? "unverified" : undefined),
  },
  facts: [
    { name: "delivery", read: ({ agent }) => agent.delivery },
    { name: "logs", read: ({ agent }) => agent.logs },
  ],
  note: ({ agent: { state, delivery, logs, reason } }) =>
    delivery === "unverified" || (state === "running" && logs === "unverified")
      ? { text: reason }
      : undefined,
};
