import { groupBy, median } from "../collections.js";
import { HOUR, MINUTE } from "../time.js";

// When many nodes of a region go quiet together, they share a cause, such as an outage of CloudWatch or SSM. The
// watchdog then blames no single node, and sends them few commands.

/** Fewer nodes can go quiet together by chance. */
export const MANY_NODES = 10;

/** Data that ends within this time ends together. */
export const SAME_TIME_MS = 3 * MINUTE;

/** Of nodes whose last sample is known to the minute: those whose data ended at the most usual time. */
export function endedTogether<Node>(nodes: Node[], ageOf: (node: Node) => number): Node[] {
  const usualMs = median(nodes.map(ageOf));
  return nodes.filter((node) => Math.abs(ageOf(node) - usualMs) <= SAME_TIME_MS);
}

/** Of nodes whose last sample is known to the hour: each set that ended in one hour or the next. */
export function endedInSameHours<Node>(nodes: Node[], ageOf: (node: Node) => number): Node[][] {
  const byHour = groupBy(nodes, (node) => Math.ceil(ageOf(node) / HOUR));
  return [...byHour].map(([hour, ended]) => [...ended, ...(byHour.get(hour + 1) ?? [])]);
}
