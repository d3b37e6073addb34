import { formatTime } from "../../text.js";
import type { Judged, Observations } from "../check.js";
import { verdictLine, type Witness } from "../witness.js";
import type { agentSchema } from "./schema.js";
import { agentStatusOf } from "./status.js";

export function explainAgent(seen: Observations, { agent }: Judged<typeof agentSchema>): Witness[] {
  const { platform, ssm, lastPingAt } = seen.node;
  const { verdict, startTime } = agentStatusOf(seen);
  const { state, version, configured } = verdict;
  const status = [
    `${state}${startTime ? ` since ${startTime}` : ""}`,
    configured && "configured",
    version && `version ${version}`,
  ];
  const ping = lastPingAt ? `, last ping ${formatTime(lastPingAt)}` : "";
  return [
    { label: "Node", text: `${platform}, ${ssm} in SSM${ping}` },
    verdictLine("Agent", agent),
    ...(state === "unknown" ? [] : [{ label: "Status", text: status.filter(Boolean).join(", ") }]),
  ];
}
