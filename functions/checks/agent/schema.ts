import * as z from "zod";
import { evidence, justStarted, line, word } from "../../result-parts.js";

const AGENT_STATES = [
  "running",
  "stopped",
  "not-installed",
  "not-configured",
  "silent",
  "unknown",
  "not-applicable",
] as const;
export const TELEMETRY_KINDS = ["metrics", "logs", "traces", "application_signals"] as const;

/** The delivery check fills the fields from `delivery` on. */
const verdict = evidence.extend({
  justStarted,
  state: word(AGENT_STATES),
  version: line.nullable(),
  configured: z
    .boolean()
    .optional()
    .describe("Whether the agent has a configuration. Absent when it does not say."),
  delivery: word(["verified", "failing", "unverified"])
    .optional()
    .describe(
      "For a live agent: whether its data reaches CloudWatch. `unverified` means no evidence either way.",
    ),
  unverifiedBecause: word([
    "no-metrics",
    "cloudwatch-unread",
    "no-series",
    "too-early",
    "just-started",
    "not-polled",
    "elsewhere",
    "no-node-series",
  ])
    .optional()
    .describe("Why delivery is unverified."),
  logs: word(["shipping", "idle", "failing", "unverified"])
    .optional()
    .describe("For an agent that collects logs: whether they are sent. `idle` means that no line waits."),
  lastSampleAt: z.iso
    .datetime()
    .optional()
    .describe(
      "For a fault that ended the agent's metrics within the last day: the minute of their last sample.",
    ),
  inContainer: z
    .literal(true)
    .optional()
    .describe("Set when the agent is known only by its data, and not on the host."),
  collects: z
    .array(word(TELEMETRY_KINDS))
    .optional()
    .describe("The kinds of telemetry that the agent is configured for. Absent without the probe."),
});

export const agentSchema = { field: "agent", verdict, settings: {} } as const;

export type AgentResult = z.output<typeof verdict>;
export type TelemetryKind = (typeof TELEMETRY_KINDS)[number];
