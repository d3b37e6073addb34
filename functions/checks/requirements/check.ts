import { configure, install } from "../../model/next-steps.js";
import { TAGS_UNREAD } from "../../probe/answer.js";
import type { AgentResult } from "../agent/schema.js";
import type { Check, CheckInput, SettingsOf } from "../check.js";
import { explainRules } from "./explain.js";
import { type RulesResult, requirementsSchema } from "./schema.js";
import { judgeRules } from "./verdict.js";

function judgeNodeRules(
  input: CheckInput<SettingsOf<typeof requirementsSchema>>,
  agent: AgentResult,
): RulesResult | undefined {
  const { node, settings, probeFailure } = input;
  if (!node.tags) return settings.rules.length ? { state: "unknown", ...TAGS_UNREAD } : undefined;
  const hasNoHostAgent = agent.state === "not-applicable" || agent.inContainer;
  const rules = hasNoHostAgent ? undefined : judgeRules(settings.rules, node.tags, agent);
  // When the probe itself failed, that is the true cause.
  return rules?.cause === "unreadable" && probeFailure ? { state: "unknown", ...probeFailure } : rules;
}

/** Whether the agent meets the `rules` of the settings. */
export const requirementsCheck: Check<typeof requirementsSchema, { agent: AgentResult }> = {
  ...requirementsSchema,
  causes: {
    "rule-missed": {
      title: "Rule not met",
      urgency: "fault",
      fix: "Update the agent, or replace its configuration with one that has the missing telemetry. Name that in place of `YOUR_PARAMETER`.",
      command: (batch) => (batch.variant === "outdated" ? install(batch) : configure(batch)),
    },
  },
  judge: (input, { agent }) => {
    const rules = agent && judgeNodeRules(input, agent);
    return rules ? { rules } : {};
  },
  qualify: ({ rules }) => ({ variant: rules?.outdated ? "outdated" : undefined }),
  judgeOverTime: ({ rules }) => {
    // It gives no verdict only where no rule applies.
    if (!rules) return "lapsed";
    return rules.state === "unknown" ? "unproven" : undefined;
  },
  filters: ({ rules }) =>
    rules.map(({ tags }, at) => ({
      setting: `rules[${at}].tags`,
      filter: tags,
      outcome: "not held to the rule",
    })),
  facts: [{ name: "rules", read: ({ rules }) => rules?.state }],
  explain: explainRules,
  column: {
    title: "AGENT",
    cell: ({ rules, agent }) => (rules?.state === "missed" && !agent.cause ? "rule missed" : undefined),
  },
};
