import * as z from "zod";
import type { Evidence, Platform } from "../model/verdict.js";
import { type Answer, failure } from "./answer.js";
import { type Probe, timedOut } from "./sections.js";

/** What the control script alone says of the agent. */
export interface StatusVerdict extends Evidence {
  state: "running" | "stopped" | "not-installed" | "not-configured" | "unknown";
  version: string | null;
  configured?: boolean;
}

export interface AgentStatus {
  verdict: StatusVerdict;
  /** As the control script wrote it: with a zone, except on Windows. */
  startTime?: string;
}

const statusSchema = z.object({
  status: z.enum(["running", "stopped"]),
  starttime: z.string().optional(),
  configstatus: z.string().optional(),
  version: z.string().optional(),
});

function unknownAgent(evidence: Evidence): StatusVerdict {
  return { state: "unknown", version: null, ...evidence };
}

/** Profiles, banners and stderr may surround the JSON, and may hold braces of their own. */
function findStatus(text: string): z.output<typeof statusSchema> | undefined {
  const start = text.search(/\{\s*"status"/);
  const from = start < 0 ? text.indexOf("{") : start;
  for (let end = text.indexOf("}", from); from >= 0 && end >= 0; end = text.indexOf("}", end + 1)) {
    try {
      // A version file with a stray line end leaves a raw one inside the string.
      return statusSchema.parse(JSON.parse(text.slice(from, end + 1).replace(/[\r\n\t]/g, " ")));
    } catch {
      // Not the closing brace yet.
    }
  }
  return undefined;
}

/** The verdict from `amazon-cloudwatch-agent-ctl -a status` alone. */
export function readAgentStatus(answer: Answer, platform: Platform): AgentStatus {
  if (answer.failure) return { verdict: unknownAgent(answer.failure) };
  const status = findStatus(answer.text);
  if (!status) {
    const verdict: StatusVerdict = /^\s*CloudWatch Agent not installed\./m.test(answer.text)
      ? { state: "not-installed", version: null, cause: "not-installed", reason: "No agent is installed." }
      : unknownAgent(failure("unreadable", "The agent's status could not be read.", answer.text).failure);
    return { verdict };
  }

  const known = {
    version: /^\d[\w.+~-]{0,63}$/.exec(status.version?.trim() ?? "")?.[0] ?? null,
    ...(status.configstatus && { configured: status.configstatus === "configured" }),
  };
  // launchd calls a loaded job running even when it has no process.
  const hasNoProcess = platform === "macos" && status.starttime === "";
  if (status.status === "running" && !hasNoProcess) {
    return {
      verdict: { state: "running", ...known, reason: "The agent is running." },
      startTime: status.starttime,
    };
  }
  if (status.configstatus === "not configured") {
    const reason = "The agent is installed, but has no configuration.";
    return { verdict: { state: "not-configured", ...known, cause: "not-configured", reason } };
  }
  const reason = known.configured
    ? "The agent is configured, but not running."
    : "The agent is not running. Check that it has a configuration: without one, a start applies a billable default.";
  return { verdict: { state: "stopped", ...known, cause: "stopped", reason } };
}

export function agentAnswerIn(probe: Probe): Answer {
  const section = probe.sections.get("agent");
  if (!section) return failure("unreadable", "The probe's output holds no agent status.");
  return timedOut(section) ? failure("unreadable", "The agent's control script did not finish.") : section;
}

function wasLate(answer: Answer | undefined): boolean {
  return ["no-answer", "out-of-time"].includes(answer?.failure?.cause ?? "");
}

/** The status from ManageAgent's answer, or else from the probe's. `managed` is absent with `readOnly`. */
export function chooseStatus(managed: Answer | undefined, probed: Answer, platform: Platform): AgentStatus {
  const ofManageAgent = managed && readAgentStatus(managed, platform);
  if (ofManageAgent && ofManageAgent.verdict.state !== "unknown") return ofManageAgent;
  const ofProbe = readAgentStatus(probed, platform);
  if (!ofManageAgent || ofProbe.verdict.state !== "unknown") return ofProbe;
  // Both failed. A command that waited behind another node's is sent again only if it is the probe. So when
  // ManageAgent was merely late, the probe's failure is the better explanation.
  return wasLate(managed) && probed.failure?.cause !== "probe-missing" ? ofProbe : ofManageAgent;
}
