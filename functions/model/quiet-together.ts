import { groupBy } from "../collections.js";
import { HOUR, MINUTE } from "../time.js";

// When many nodes of a region go quiet together, they share a cause, such as an outage of CloudWatch, of SSM or of a
// zone. The watchdog then reports one incident, and sends the nodes few commands.

/** Fewer nodes can go quiet together by chance. */
export const MANY_NODES = 10;

/** For data whose end is known to the minute: how far apart two ends can be, and still be at the same time. */
export const SAME_TIME_MS = 3 * MINUTE;

export interface QuietNode {
  instanceId: string;
  group?: string | undefined;
  /** The time since it was last heard from. */
  quietMs: number;
}

/**
 * The nodes that went quiet together: at least 10, within one hour or the next, and not all in one group. The nodes of
 * one group share an image and a configuration, which are then the likelier cause.
 */
export function quietTogether(nodes: QuietNode[]): Set<string> {
  // The end of an old series is known only to the hour, and an outage can begin as the hour turns.
  const byHour = groupBy(nodes, ({ quietMs }) => Math.ceil(quietMs / HOUR));
  const isWidespread = (some: QuietNode[]): boolean =>
    some.length >= MANY_NODES && new Set(some.map(({ group, instanceId }) => group ?? instanceId)).size > 1;
  const together = [...byHour].map(([hour, quiet]) => [...quiet, ...(byHour.get(hour + 1) ?? [])]);
  return new Set(together.filter(isWidespread).flatMap((some) => some.map(({ instanceId }) => instanceId)));
}
