import { groupBy } from "../../collections.js";
import type { MetricEvidence } from "../../model/series.js";
import { HOUR } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { DeliveryCause } from "./causes.js";

/** Fewer agents can fall silent together by chance. */
const MANY_AGENTS = 10;
const CAUSE: DeliveryCause = "silent-region";

type Node = { instanceId: string; group?: string; agent: AgentResult };

/** One group's nodes share an image and a configuration, which explain a silence better than the region does. */
function isWidespread(nodes: Node[]): boolean {
  const groups = new Set(nodes.map(({ group, instanceId }) => group ?? instanceId));
  return nodes.length >= MANY_AGENTS && groups.size > 1;
}

/** Gives one cause to the agents of a region whose data ended together, while their logs name no reason. */
export function markSilentTogether<Judged extends Node>(
  nodes: Judged[],
  metricsOf: (instanceId: string) => MetricEvidence,
): Judged[] {
  const byHour = groupBy(nodes, ({ instanceId, agent }) => {
    const metrics = metricsOf(instanceId);
    return agent.cause === "silent" && metrics.kind === "stale" ? Math.ceil(metrics.ageMs / HOUR) : undefined;
  });
  // An end is known only to the hour, and an outage can begin as the hour turns.
  const together = new Set(
    [...byHour]
      .map(([hour, ended]) => (hour === undefined ? [] : [...ended, ...(byHour.get(hour + 1) ?? [])]))
      .filter(isWidespread)
      .flat(),
  );
  return nodes.map((node) =>
    together.has(node) ? { ...node, agent: { ...node.agent, cause: CAUSE } } : node,
  );
}
