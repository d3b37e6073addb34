import { oneLine } from "../../text.js";
import { similarKey } from "../../validation.js";
import type { AgentResult } from "../agent/schema.js";
import { JUST_STARTED_MS, type UnverifiedMetrics } from "./metrics.js";
import { CATCH_UP_MS, CURRENT_MS, type FaultSignal, hasEnded, type SignalInput } from "./signal.js";
import type { LogsState, Signals } from "./signals.js";

// The verdicts that the rules in rules.ts choose from, with their wording.

/** What the rules know of one node. */
export interface Case {
  input: SignalInput;
  /** The verdict from the agent's status. */
  agent: AgentResult;
  /** False when the agent, if there is one, can only be running in a container. */
  isOnHost: boolean;
  signals: Signals;
  logs: LogsState | undefined;
}

const DEFAULT_NAMESPACE = "CWAgent";

export function hasCurrentMetrics(input: SignalInput): boolean {
  return input.metrics.kind === "fresh" && input.metrics.ageMs <= CURRENT_MS && !hasEnded(input);
}

export function runningInContainer(reason: string): AgentResult {
  return { state: "running", version: null, delivery: "verified", inContainer: true, reason };
}

/** `symptom` shows that data is lost. `explanation`, if there is one, shows why, and so names the cause. */
export function silent(
  { input, agent, logs }: Case,
  symptom: FaultSignal,
  explanation?: FaultSignal,
): AgentResult {
  const { cause } = explanation ?? symptom;
  const metricsArrive = hasCurrentMetrics(input);
  const lacksProfile =
    input.node.hasInstanceProfile === false &&
    !metricsArrive &&
    (cause === "silent" || cause === "silent-no-credentials");
  const sentences = [
    "The agent is running.",
    symptom.reason,
    explanation?.reason,
    metricsArrive && "Some metrics still arrive.",
    lacksProfile && "The instance has no instance profile.",
  ];
  // The agent's log may name only a pattern, where the offsets name the file itself.
  const path = (symptom.cause === cause && symptom.output) || (explanation?.output ?? symptom.output);
  return {
    ...agent,
    ...(logs && { logs: logs.state }),
    state: "silent",
    delivery: "failing",
    cause: lacksProfile ? "silent-no-profile" : cause,
    reason: sentences.filter(Boolean).join(" "),
    ...(path && { output: oneLine(path) }),
    ...(input.agentAgeMs < CATCH_UP_MS && cause !== "silent-logs-restarting" && { justStarted: true }),
  };
}

export function verified({ agent, logs }: Case, reason: string): AgentResult {
  return {
    ...agent,
    ...(logs && { logs: logs.state }),
    delivery: "verified",
    reason: logs?.why ? `${reason} Its logs are unverified: ${logs.why}.` : reason,
  };
}

/** A hint for when `delivery.namespaces` was the only place to look, and seems to be a mistake. */
function namespaceHint({ config, settings }: SignalInput): string {
  const { namespaces } = settings.delivery;
  if (config?.otlp || config?.target?.namespace || namespaces.includes(DEFAULT_NAMESPACE)) return "";
  const hint = " Its configuration names no namespace that could be read, and delivery.namespaces";
  if (!namespaces.length) return `${hint} is empty.`;
  const similar = similarKey(DEFAULT_NAMESPACE, namespaces);
  return similar ? `${hint} has "${similar}" where the agent's default is "${DEFAULT_NAMESPACE}".` : "";
}

export function notVerified(nodeCase: Case, { because, reason }: UnverifiedMetrics): AgentResult {
  const { input } = nodeCase;
  const verdict = verified(nodeCase, `The agent is running. Delivery is unverified: ${reason}.`);
  const foundNothing = because === "no-series" || because === "no-node-series";
  const nodeJustStarted = input.now - (input.node.launchedAt ?? 0) < JUST_STARTED_MS;
  return {
    ...verdict,
    delivery: "unverified",
    unverifiedBecause: because,
    reason: verdict.reason + (foundNothing ? namespaceHint(input) : ""),
    ...(because === "just-started" && nodeJustStarted && { justStarted: true }),
  };
}
