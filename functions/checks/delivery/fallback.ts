import type { AgentConfig } from "../../probe/config.js";
import { targetOf } from "../../probe/expectation.js";
import { similarKey } from "../../validation.js";
import type { AgentResult } from "../agent/schema.js";

const AGENT_DEFAULT = "CWAgent";

function flawOf(namespaces: string[]): string | undefined {
  if (!namespaces.length) return "is empty";
  if (namespaces.includes(AGENT_DEFAULT)) return undefined;
  const similar = similarKey(AGENT_DEFAULT, namespaces);
  return similar && `has "${similar}" where the agent's default is "${AGENT_DEFAULT}"`;
}

/** Says so when no series was found because `delivery.namespaces` was all there was to go by, and looks wrong. */
export function explainFallback(
  agent: AgentResult,
  telemetry: AgentConfig | undefined,
  namespaces: string[],
): AgentResult {
  const foundNothing =
    agent.unverifiedBecause === "no-series" || agent.unverifiedBecause === "no-node-series";
  const flaw = foundNothing && !telemetry?.otlp && !targetOf(telemetry)?.namespace && flawOf(namespaces);
  if (!flaw) return agent;
  return {
    ...agent,
    reason: `${agent.reason} Its configuration names no namespace that could be read, and delivery.namespaces ${flaw}.`,
  };
}
