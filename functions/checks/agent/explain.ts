import { formatTime } from "../../text.js";
import type { CheckInput, Judged } from "../check.js";
import { type ExplainLine, verdictLine } from "../explain-line.js";
import type { agentSchema } from "./schema.js";

export function explainAgent(input: CheckInput, { agent }: Judged<typeof agentSchema>): ExplainLine[] {
  const { platform, ssm, lastPingAt } = input.node;
  const { verdict, startTime } = input.status;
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
