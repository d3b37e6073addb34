import { win32 } from "node:path";
import type { NodeMetric } from "../../model/metric.js";
import { MANAGE_AGENT_DOCUMENT } from "../../model/names.js";
import type { Batch, Command } from "../../model/next-steps.js";
import {
  AGENT_FOLDER,
  configure,
  inspect,
  install,
  sendDocument,
  WINDOWS_FOLDER,
} from "../../model/next-steps.js";
import { isSealed } from "../../model/node.js";
import { TAGS_UNREAD } from "../../probe/answer.js";
import { MINUTE } from "../../time.js";
import type { Check, CheckInput, Judged } from "../check.js";
import { rememberBackoff } from "./backoff.js";
import { explainAgent } from "./explain.js";
import { type AgentResult, agentSchema } from "./schema.js";

type Node = Judged<typeof agentSchema>;

function start(batch: Batch): Command {
  // Where the agent may be unconfigured, a start would apply AWS's billable defaults.
  if (batch.variant === "configured") return sendDocument(batch, MANAGE_AGENT_DOCUMENT, "action=start");
  const file = "amazon-cloudwatch-agent.toml";
  return {
    ...inspect(batch, `ls ${AGENT_FOLDER}/etc/${file}`, `Get-Item ${WINDOWS_FOLDER}/${file}`),
    warning: "Start it only if this finds its configuration.",
  };
}

const BOOTING_MS = 10 * MINUTE;

function judgeAgent({ node, status: { verdict }, times }: CheckInput): AgentResult {
  const { state } = verdict;
  if (node.containerHost && (state === "not-installed" || (state === "unknown" && isSealed(node)))) {
    const reason =
      node.containerHost === "aws-managed"
        ? "AWS manages the instance, and it takes no agent."
        : "A container host with no agent of its own.";
    return { state: "not-applicable", version: null, reason };
  }
  // An EKS node is known by its tags.
  if (state === "not-installed" && !node.tags) return { state: "unknown", version: null, ...TAGS_UNREAD };
  // After a reboot, SSM Agent can answer before the CloudWatch agent is up.
  const upMs = (times.now ?? Number.NaN) - (times.booted ?? 0);
  return state === "stopped" && upMs < BOOTING_MS ? { ...verdict, justStarted: true } : verdict;
}

/** Starting an agent that does not say "configured" could apply AWS's billable default configuration. */
export function isRepairable(node: Node): boolean {
  return (
    node.agent.state === "stopped" &&
    node.agent.configured === true &&
    !node.tagsUnread &&
    !node.muted?.includes("agent")
  );
}

export const AGENT_HEALTHY: NodeMetric<Node> = {
  name: "AgentHealthy",
  meaning: "1 running; 0 stopped, not installed, not configured or silent.",
  absent: "For any other state.",
  unit: "Count",
  read: ({ agent: { state, cause } }) =>
    state === "unknown" || state === "not-applicable"
      ? undefined
      : { value: Number(!cause), isProblem: cause !== undefined },
};

/** Whether the agent is installed, configured and running. */
export const agentCheck: Check<typeof agentSchema> = {
  ...agentSchema,
  causes: {
    stopped: {
      title: "Agent stopped",
      urgency: "outage",
      fix: `Start it. If it stops again, its log says why: see \`${AGENT_FOLDER}/logs\`.`,
      fixOnWindows: `Start it. If it stops again, its log says why: see \`${win32.join(WINDOWS_FOLDER, "Logs")}\`.`,
      command: start,
    },
    "not-installed": {
      title: "Agent not installed",
      urgency: "fault",
      fix: "Install it, then give it a configuration. If the node needs no agent, tag it `watchdog:mute=agent`.",
      command: install,
    },
    "not-configured": {
      title: "Agent not configured",
      urgency: "fault",
      fix: "Load a configuration from Parameter Store, in place of `YOUR_PARAMETER`. Do not just start it: that applies a billable default.",
      command: configure,
    },
  },
  judge: (input) => ({ agent: judgeAgent(input), memory: rememberBackoff(input) }),
  qualify: ({ agent }) => ({ variant: agent.configured ? "configured" : undefined }),
  judgeOverTime: ({ repair }, { repairs }) =>
    repair && repairs > 1
      ? { cause: "stopped", reason: "The agent keeps stopping. It was started again." }
      : undefined,
  muteWords: ["cwagent"],
  explain: explainAgent,
  column: {
    title: "AGENT",
    cell: ({ ssm, agent }) => (ssm === "online" || agent.state !== "unknown" ? agent.state : ssm),
  },
  facts: [
    { name: "agent", read: ({ agent }) => agent.state },
    { name: "agentVersion", read: ({ agent }) => agent.version, sharedAs: "run agent version" },
  ],
  nodeMetrics: [AGENT_HEALTHY],
};
