import type { AgentResult } from "../agent/schema.js";
import type { Check, Memory } from "../check.js";
import { DELIVERY_CAUSES } from "./causes.js";
import { explainDelivery } from "./explain.js";
import { judgeDeliveryOverTime } from "./over-time.js";
import { applyRules } from "./rules.js";
import { deliverySchema } from "./schema.js";
import { CURRENT_MS, type DeliveryInput, signalInputOf } from "./signal.js";
import { judgeSignals, stateOfLogs } from "./signals.js";
import type { Case } from "./verdicts.js";

// How an agent's verdict is reached: the agent check reads its status, the signals are judged (signals.ts), and
// the first rule that applies decides (rules.ts). region.ts then looks at all nodes of the region together.

/**
 * The status is "not installed" whenever the control script cannot run. If the agent's files are being written, it is
 * running all the same. A configuration alone proves nothing, as an uninstall leaves it behind.
 */
function showsSignsOfLife({ config, log, files, metrics }: DeliveryInput): boolean {
  if (!config) return false;
  const ages = [
    ...[...(log?.streams.values() ?? [])].map(({ latestAgeMs }) => latestAgeMs),
    files?.sentAgeMs,
    config.hasBinary && metrics.kind === "fresh" ? metrics.ageMs : undefined,
  ];
  return ages.some((ageMs) => ageMs !== undefined && ageMs <= CURRENT_MS);
}

function withCollects(agent: AgentResult, { config }: DeliveryInput): AgentResult {
  return config ? { ...agent, collects: config.kinds } : agent;
}

/** Judges the signals, and gathers all that the rules need. `status` is the agent check's verdict. */
export function caseOf(facts: DeliveryInput, status: AgentResult): Case {
  const seemsAbsent = status.state === "not-installed" || status.state === "not-applicable";
  const runsDespiteStatus = seemsAbsent && showsSignsOfLife(facts);
  const isOnHost = seemsAbsent
    ? runsDespiteStatus
    : !(status.state === "unknown" && facts.node.containerHost);
  const agent: AgentResult = runsDespiteStatus
    ? { state: "running", version: null, reason: "The agent is running." }
    : status;
  const input = signalInputOf(facts);
  const signals = judgeSignals(input);
  const logs = stateOfLogs(signals, input);
  return { input, agent: isOnHost ? withCollects(agent, facts) : agent, isOnHost, signals, logs };
}

/** Dates a fault by the agent's last sample, unless its metrics still arrive. */
function withLastSample(agent: AgentResult, { metrics }: DeliveryInput): AgentResult {
  if (!("ageMs" in metrics) || metrics.lastSampleAt === undefined) return agent;
  const isDown = ["stopped", "not-configured", "not-installed"].includes(agent.state);
  const isDatable = isDown || (agent.state === "silent" && metrics.kind === "stale");
  return isDatable ? { ...agent, lastSampleAt: new Date(metrics.lastSampleAt).toISOString() } : agent;
}

function judgeDelivery(input: DeliveryInput, status: AgentResult): { agent: AgentResult; memory?: Memory } {
  if (!input.settings.delivery.enabled) return { agent: withCollects(status, input) };
  const nodeCase = caseOf(input, status);
  const agent = withLastSample(applyRules(nodeCase), input);
  return { agent, memory: agent.logs && nodeCase.signals.sources.memory };
}

/** Whether a running agent's data arrives. */
export const deliveryCheck: Check<typeof deliverySchema, { agent: AgentResult }> = {
  ...deliverySchema,
  causes: DELIVERY_CAUSES,
  judge: (input, { agent }) => (agent ? judgeDelivery(input, agent) : {}),
  judgeOverTime: ({ agent }, past) => judgeDeliveryOverTime(agent, past),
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
