import type { AgentLog } from "../../probe/agent-log.js";
import { epochOf } from "../../probe/sections.js";
import { HOUR } from "../../time.js";
import type { CheckInput } from "../check.js";

/** The least time for which the agent can have been running. `startTime` is that of its status. */
export function ageOfAgent(
  { node, probe, now }: Pick<CheckInput, "node" | "probe" | "now">,
  startTime = "",
  log?: AgentLog,
): number {
  const hasZone = /(Z|[+-]\d\d:?\d\d)$/.test(startTime);
  // A local time with no zone can be up to 12 hours behind UTC.
  const latestStart =
    epochOf(probe, "started") ?? (hasZone ? Date.parse(startTime) : Date.parse(`${startTime}Z`) + 12 * HOUR);
  const ageMs = latestStart
    ? (epochOf(probe, "now") ?? now) - latestStart
    : (log?.streams.get("starts")?.latestAgeMs ?? now);
  return Math.min(ageMs, now - (node.launchedAt ?? 0));
}
