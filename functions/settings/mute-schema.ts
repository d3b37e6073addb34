import * as z from "zod";
import { NODE_CHECKS } from "../checks/result.js";
import { instanceId } from "../model/names.js";
import { tagFilter } from "../model/tag-filter.js";
import { oneLine } from "../text.js";
import { closedObject, reading } from "../validation.js";
import { normalizeEndDate } from "./end-date.js";

export const mute = closedObject({
  tags: tagFilter.optional().describe("Only nodes that match every key. Default: every node."),
  instanceIds: z.array(instanceId).min(1).optional().describe("Only these nodes. Default: every node."),
  checks: z.array(z.enum(NODE_CHECKS)).min(1).optional().describe("Only these checks. Default: every check."),
  until: z
    .string()
    .transform(reading(normalizeEndDate))
    .optional()
    .describe(
      "The end: a date such as `2030-01-31`, which includes that day in UTC, or a time. `9999-12-31` means no end. Default: no end.",
    ),
  reason: z
    .string()
    .max(200)
    .transform((text) => oneLine(text))
    .optional()
    .describe("What reminders say of it. Default: nothing."),
}).refine(
  ({ tags = {}, instanceIds, checks, until }) => Object.keys(tags).length || instanceIds || checks || until,
  'would mute everything for ever. Give "tags", "instanceIds", "checks" or "until".',
);
