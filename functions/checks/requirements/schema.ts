import * as z from "zod";
import { matching } from "../../model/names.js";
import { tagFilter } from "../../model/tag-filter.js";
import { evidence, justStarted, word } from "../../model/verdict.js";
import { TELEMETRY_KINDS } from "../../probe/config.js";
import { closedObject, quote } from "../../validation.js";
import { isTimeServer } from "./server-list.js";

const verdict = evidence.extend({
  state: word(["met", "missed", "unknown"]),
  outdated: z.boolean().optional().describe("Whether the agent's version is among the misses."),
  justStarted,
});

const rule = closedObject({
  tags: tagFilter.prefault({}).describe("The nodes that the rule covers. Default: every node."),
  collect: z
    .array(z.enum(TELEMETRY_KINDS))
    .default([])
    .describe(
      "What their agents must be configured for. It tests the configuration, not whether that data arrives. Default: nothing is required.",
    ),
  minVersion: matching(/^\d+(\.\d+){0,2}(b\d+)?$/, 'an agent version such as "1.300040"')
    .optional()
    .describe("The oldest agent version allowed. Default: any version."),
  timeServers: z
    .array(
      z
        .string()
        .trim()
        .refine(isTimeServer, {
          error: ({ input }) => `${quote(input)} is not an address, a range such as 10.0.0.0/24, or a name.`,
        }),
    )
    .min(1)
    .optional()
    .describe(
      "The clock must follow one of these addresses, ranges or names. chrony and ntpd show only an address. Default: any server.",
    ),
}).refine(
  ({ collect, minVersion, timeServers }) => collect.length || minVersion || timeServers,
  'needs "collect", "minVersion" or "timeServers".',
);

export const requirementsSchema = {
  field: "rules",
  verdict: verdict
    .optional()
    .describe(
      "Present when a rule in the settings applies to the node. `collect` and `minVersion` are judged only for a running agent on the host.",
    ),
  settings: {
    rules: z
      .array(rule)
      .default([])
      .describe("What must run where. Rules add up, and a miss is a finding. Default: no rules."),
  },
} as const;

export type RulesResult = z.output<typeof verdict>;
export type Rule = z.output<typeof rule>;
