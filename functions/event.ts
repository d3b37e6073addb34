import { isDeepStrictEqual } from "node:util";
import * as z from "zod";
import { unique } from "./collections.js";
import { closedObject, INSTANCE_ID, quote, validate } from "./validation.js";

export interface RuleTrigger {
  kind: "scheduled";
  eventId: string | undefined;
  isAfterDeploy: boolean;
}

export type Trigger = RuleTrigger | { kind: "manual"; instanceIds: string[] | undefined; notify: boolean };

const MAX_INSTANCE_IDS = 1000;

// The rule fires on its schedule, and once when a deploy of the stack ends.
const ruleEvent = z.object({
  source: z.enum(["aws.events", "aws.cloudformation"]),
  id: z.string().optional(),
});
const consoleSample = z.strictObject({ key1: z.string(), key2: z.string(), key3: z.string() }).partial();

const instanceId = z
  .string()
  .trim()
  .regex(INSTANCE_ID, { error: ({ input }) => `${quote(input)} is not an id such as i-0123456789abcdef0.` });
export const instanceIdsSchema = z
  .array(instanceId)
  .min(1)
  .max(MAX_INSTANCE_IDS)
  .transform((ids) => unique(ids));
export const manualEvent = closedObject({
  instanceIds: instanceIdsSchema
    .optional()
    .describe(
      "Check these nodes only, and leave the fleet's metrics alone. A node in its launch grace is checked too; an excluded one is not.",
    ),
  notify: z.boolean().default(true).describe("`false` tells no destination."),
}).describe("A manual invocation. `{}` checks every node and tells every destination.");

export type WatchdogEvent = z.input<typeof manualEvent>;

/** Asks the function for its settings. It runs no check, and calls nothing. */
export const SETTINGS_QUERY = { describe: "settings" } as const;

export function isSettingsQuery(event: unknown): boolean {
  return isDeepStrictEqual(event, SETTINGS_QUERY);
}

/** What the watch's rule sends. */
export const POLL_EVENT = { watch: "pass" } as const;

export function isPoll(event: unknown): boolean {
  return isDeepStrictEqual(event, POLL_EVENT);
}

/** Throws an InputError for anything unexpected, so that a typo never runs as a full check. */
export function parseEvent(event: unknown): Trigger {
  const scheduled = ruleEvent.safeParse(event);
  if (scheduled.success) {
    const { id, source } = scheduled.data;
    return { kind: "scheduled", eventId: id, isAfterDeploy: source === "aws.cloudformation" };
  }
  const input = event == null || consoleSample.safeParse(event).success ? {} : event;
  const { instanceIds, notify } = validate(manualEvent, input, "event");
  return { kind: "manual", instanceIds, notify };
}
