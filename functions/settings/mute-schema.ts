import * as z from "zod";
import { NODE_CHECKS } from "../result.js";
import { oneLine } from "../text.js";
import { closedObject, reading } from "../validation.js";
import { normalizeEndDate } from "./end-date.js";
import { instanceId } from "./names.js";
import { tagFilter } from "./tag-filter.js";

export const mute = closedObject({
  tags: tagFilter.optional().describe("Only nodes that match every key."),
  instanceIds: z.array(instanceId).min(1).optional().describe("Only these nodes."),
  checks: z.array(z.enum(NODE_CHECKS)).min(1).optional().describe("Only these checks."),
  until: z
    .string()
    .transform(reading(normalizeEndDate))
    .optional()
    .describe("The end. A bare date includes that day, in UTC."),
  reason: z
    .string()
    .max(200)
    .transform((text) => oneLine(text))
    .optional()
    .describe("What reminders say of it."),
}).refine(
  ({ tags = {}, instanceIds, checks, until }) => Object.keys(tags).length || instanceIds || checks || until,
  'would mute everything for ever. Give "tags", "instanceIds", "checks" or "until".',
);
