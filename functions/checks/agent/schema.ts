import * as z from "zod";
import { evidence, explained, justStarted, line, word } from "../../model/verdict.js";
import { TELEMETRY_KINDS } from "../../probe/config.js";

const AGENT_STATES = {
  running:
    "The agent's control script says so. With no agent on the host: fresh data from one in a container.",
  stopped: "It is not running. On macOS, also a loaded job with no process.",
  "not-installed":
    "The control script is not at its standard path, no metrics of the node arrive, and the agent's files are not being written.",
  "not-configured": "It is stopped and has no configuration.",
  silent:
    "It runs, but its metrics or logs do not arrive. Where one file or pattern is at fault, `output` names it.",
  unknown: "It could not be checked, and `cause` says why.",
  "not-applicable":
    "An EKS node (known by its tags), Bottlerocket, or an instance that AWS manages, with no host agent and no Container Insights data.",
};

/** The delivery check fills the fields from `delivery` on. */
const verdict = evidence.extend({
  justStarted,
  state: explained(AGENT_STATES),
  version: line.nullable().describe("The agent's version."),
  configured: z
    .boolean()
    .optional()
    .describe("Whether the agent has a configuration. Absent when it does not say."),
  delivery: word(["verified", "failing", "unverified"])
    .optional()
    .describe(
      "For a live agent: whether its data reaches CloudWatch. `unverified` means no evidence either way.",
    ),
  unverifiedBecause: explained({
    "no-metrics": "It collects no metrics, and no log line was sent lately.",
    "cloudwatch-unread": "CloudWatch failed for this node, or its region has no PromQL.",
    "no-series": "It has no series here, and a profile may lead elsewhere, or the probe could not say.",
    "too-early": "Its data is not overdue yet.",
    "just-started": "It has only just started, so its data is not overdue yet.",
    "not-polled":
      "It only relays (StatsD, collectd, OTLP) or watches what may be absent, and has no fresh data.",
    elsewhere:
      "Its metrics go to another account or region, to Prometheus, as EMF, or over OTLP where they cannot be looked for.",
    "no-node-series":
      "Its series do not name the node, or name it by a host name that another live node has.",
  })
    .optional()
    .describe("Why delivery is unverified. The agent then stays `running`."),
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
