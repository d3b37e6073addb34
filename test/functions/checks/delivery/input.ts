import { agentCheck } from "../../../../functions/checks/agent/check.js";
import { caseOf } from "../../../../functions/checks/delivery/check.js";
import { readFacts } from "../../../../functions/probe/facts.js";
import { DAY, MINUTE, SECOND } from "../../../../functions/time.js";
import { DEFAULTS, idOf, probeOutput } from "../../../support/builders.js";
import { START } from "../../../support/world.js";

// Builds one node's input from the lines that its probe prints. infra/probe/FORMAT.md describes them.

export const METRICS = "metrics\nexporter\nnamespace CWAgent\npolled 60\ntagger\ninstance-id\nhost a";
export const LOGS = "logs\nyaml\nhost a";
export const FRESH = { kind: "fresh", ageMs: MINUTE };

export const stale = (ageMs, more) => ({
  kind: "stale",
  ageMs,
  intervalMs: MINUTE,
  isLongLived: true,
  ...more,
});
export const epoch = (agoMs) => (START - agoMs) / SECOND;
export const minute = (ago) => new Date(START - ago * MINUTE).toISOString().slice(0, 16);

/** The summary of a stream that has occurred in each of the last `minutes` minutes, until `ago` minutes ago. */
export const logged = (kind, stream, minutes, ago = 1) =>
  `${kind} ${minutes} ${minute(ago)} ${stream} ${minutes > 2 ? minute(ago + 2) : "-"} ${minutes}`;

/** What the rules know of a node. By default its agent has run for days, and its metrics arrive. */
export function nodeWith({
  status = "running",
  startedAgoMs = 9 * DAY,
  metrics = FRESH,
  containerInsights = { kind: "unsought" },
  memory = {},
  node,
  log = "",
  ...sections
}) {
  const starttime = new Date(START - startedAgoMs).toISOString();
  const agent =
    status === "absent"
      ? "CloudWatch Agent not installed."
      : JSON.stringify({ status, starttime, configstatus: "configured" });
  const printed = { agent, now: epoch(0), telemetry: METRICS, log: log && [log].flat(), ...sections };
  if (typeof log === "string") printed.log = `${log}\nread 10 10 0 -`;
  const facts = readFacts(
    { instanceId: idOf(1), account: "1", region: "eu-west-1", platform: "linux", tags: new Map(), ...node },
    { probe: { text: probeOutput(Object.fromEntries(Object.entries(printed).filter(([, text]) => text))) } },
  );
  const input = { ...facts, metrics, containerInsights, memory, settings: DEFAULTS, now: START };
  return caseOf(input, agentCheck.judge(input).agent);
}

/** "ok", the cause of a fault, or "unknown: " and the reason. */
export const gistOf = ({ state, cause, because, reason }) =>
  cause ?? (state === "ok" ? state : `unknown: ${because ?? reason}`);
