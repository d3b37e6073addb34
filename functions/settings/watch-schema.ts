import * as z from "zod";
import { tagFilter } from "../model/tag-filter.js";
import { MINUTE, SECOND } from "../time.js";
import { closedObject } from "../validation.js";

export const watch = closedObject({
  enabled: z
    .boolean()
    .default(false)
    .describe(
      "Between the full runs, read one series of each node, and check the nodes whose data has ended.",
    ),
  everyMinutes: z
    .int()
    .min(1)
    .max(15)
    .default(2)
    .describe("The time between two polls. Each is billed by the node."),
  tags: tagFilter
    .optional()
    .describe(
      "The nodes to watch. The others are left to the full runs, and add nothing to the watch's cost. Default: every node.",
    ),
})
  .prefault({})
  .describe("Reporting a stopped agent within minutes.");

export type WatchSettings = z.output<typeof watch>;

/** Slightly shorter than the interval, so that Lambda stops a poll before the next one starts. */
export function pollTimeoutMs({ everyMinutes }: WatchSettings): number {
  return everyMinutes * MINUTE - 5 * SECOND;
}

/** How long the watch may go without a heartbeat. It allows for a few failed polls. */
export function pollAllowanceMs({ everyMinutes }: WatchSettings): number {
  return Math.max(15, 3 * everyMinutes) * MINUTE;
}
