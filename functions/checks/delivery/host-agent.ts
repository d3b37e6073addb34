import { LIVE_MS, readLog } from "../../probe/agent-log.js";
import { readConfig } from "../../probe/config.js";
import { readFileFacts } from "../../probe/files.js";
import type { AgentResult } from "../agent/schema.js";
import type { CheckInput } from "../check.js";

/**
 * An agent is "not installed" whenever its control script cannot run. It is on the host all the same when its files are
 * being written: a configuration alone may be what an uninstall left behind.
 */
export function withHostAgent(agent: AgentResult, { probe, metrics }: CheckInput): AgentResult {
  const mayBeMissed = agent.state === "not-installed" || agent.state === "not-applicable";
  const telemetry = mayBeMissed ? readConfig(probe) : undefined;
  if (!telemetry) return agent;
  const signsOfLife = [
    ...[...(readLog(probe)?.streams.values() ?? [])].map(({ latestAgeMs }) => latestAgeMs),
    readFileFacts(probe)?.sentAgeMs,
    telemetry.hasBinary && metrics.kind === "fresh" ? metrics.ageMs : undefined,
  ];
  return signsOfLife.some((ageMs) => ageMs !== undefined && ageMs <= LIVE_MS)
    ? { state: "running", version: null, reason: "The agent is running." }
    : agent;
}
