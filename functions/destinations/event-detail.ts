import * as z from "zod";
import { GROUP_KINDS } from "../checks/result.js";
import { FINDING_CHECKS } from "../findings/findings.js";
import { URGENCIES } from "../model/cause.js";

// The events are a public interface. Fields may be added, but any other change needs a new version. The function
// imports only the types from this file. The schemas are used to generate the reference.

export const EVENT_TYPES = {
  "Finding Opened": "A finding is news. A bus that is new to the watchdog gets one for each open finding.",
  "Finding Changed": "Its cause or severity changes, it spreads, or it comes to concern a further route.",
  "Finding Closed": "It is fixed, does not apply any more, is muted, or its nodes are gone.",
  Test: "A manual run. The detail has only `version`, `checkedAt` and the fleet's `counts`.",
};

const finding = z.object({
  summary: z
    .string()
    .describe("One line without quotes, backslashes or angle brackets, so it is safe within a JSON string."),
  account: z.string().describe("The account that the finding is in."),
  accountName: z.string().describe("In an organisation, while the account is a member."),
  region: z.string().describe("The region that the finding is in."),
  check: z
    .string()
    .describe(`Which check found it, such as ${FINDING_CHECKS.map((name) => `\`${name}\``).join(", ")}.`),
  cause: z.string().describe("What is wrong."),
  title: z.string().describe("The cause in words."),
  urgency: z.enum(URGENCIES).describe("That of the cause."),
  reason: z.string().describe("The evidence of one node. Treat it as untrusted text."),
  since: z.iso.datetime().describe("When it was first seen."),
  nodeCount: z.int().describe("How many nodes have it. None for a failing call of a region."),
  nodes: z
    .array(z.object({ instanceId: z.string(), name: z.string().nullable() }))
    .describe("The first 50 of them."),
  group: z.string().describe("For a group: its name."),
  groupKind: z.enum(GROUP_KINDS).describe("For a group."),
  groupSize: z.int().describe("For a group, unless the event closes the finding or comes from the watch."),
  routes: z.array(z.string()).describe("The names of the routes that hear of it."),
});

export const findingDetail = z.object({
  version: z.literal(1).describe("Within a version, fields are only added."),
  id: z
    .string()
    .describe(
      "The same in all events of a finding, also if it comes back. Use it as the pager's or ticket's key.",
    ),
  eventId: z.string().describe("Tells a repeat from a new event."),
  change: z.enum(["opened", "changed", "closed"]).describe("As the `detail-type`."),
  resolution: z
    .enum(["fixed", "moot", "muted", "gone"])
    .optional()
    .describe("When closed. `moot`: it does not apply any more."),
  checkedAt: z.iso.datetime().describe("When the run started."),
  report: z.string().optional().describe("A console link to the latest report, if it was saved."),
  ...finding.partial().shape,
});

export type EventType = keyof typeof EVENT_TYPES;
export type FindingDetail = z.output<typeof findingDetail>;
