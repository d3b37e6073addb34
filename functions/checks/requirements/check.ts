import { configure, install } from "../../model/next-steps.js";
import { isSealed } from "../../model/node.js";
import { matchesAll } from "../../model/tags.js";
import { TAGS_UNREAD } from "../../probe/answer.js";
import { currentServerOf } from "../../probe/clock/facts.js";
import type { AgentResult } from "../agent/schema.js";
import type { Check, CheckInput, SettingsOf } from "../check.js";
import { hasJustStarted } from "../clock/just-started.js";
import type { ClockResult } from "../clock/schema.js";
import { inspectClock } from "../clock/steps.js";
import { explainRules } from "./explain.js";
import { type RulesResult, requirementsSchema } from "./schema.js";
import { judgeTimeServer } from "./time-server.js";
import { isLive, judgeAgentRules, worstOf } from "./verdict.js";

function judgeNodeRules(
  input: CheckInput<SettingsOf<typeof requirementsSchema>>,
  agent: AgentResult,
  clock: ClockResult | undefined,
): RulesResult | undefined {
  const { node, settings, probeFailure } = input;
  if (!node.tags) return settings.rules.length ? { state: "unknown", ...TAGS_UNREAD } : undefined;
  const hasNoHostAgent = agent.state === "not-applicable" || agent.inContainer;
  const { tags } = node;
  const applying = settings.rules.filter((rule) => matchesAll(tags, rule.tags));
  const showsNoServer = node.platform === "macos" || isSealed(node);
  const hasClockFinding = Boolean(clock?.cause ?? probeFailure);
  const verdicts = [
    hasNoHostAgent ? undefined : judgeAgentRules(applying, agent),
    showsNoServer ? undefined : judgeTimeServer(applying, currentServerOf(input.clock), hasClockFinding),
  ];
  const rules = worstOf(verdicts.filter((verdict) => verdict !== undefined));
  // A time service may follow whichever source answers first, until it has compared them.
  if (rules?.cause === "wrong-time-server" && hasJustStarted(input)) return { ...rules, justStarted: true };
  // When the probe itself failed, that is the true cause.
  return rules?.cause === "unreadable" && probeFailure ? { state: "unknown", ...probeFailure } : rules;
}

/** Whether the node meets the `rules` of the settings. */
export const requirementsCheck: Check<typeof requirementsSchema, { agent: AgentResult; clock: ClockResult }> =
  {
    ...requirementsSchema,
    causes: {
      "rule-missed": {
        title: "Rule not met",
        urgency: "fault",
        fix: "Update the agent, or replace its configuration with one that has the missing telemetry. Name that in place of `YOUR_PARAMETER`.",
        command: (batch) => (batch.variant === "outdated" ? install(batch) : configure(batch)),
      },
      "wrong-time-server": {
        title: "Wrong time server",
        urgency: "fault",
        fix: "Look at the node's time sources. Remove those that the rule does not allow, or add them to the rule.",
        command: inspectClock,
      },
    },
    judge: (input, { agent, clock }) => {
      const rules = agent && judgeNodeRules(input, agent, clock);
      return rules ? { rules } : {};
    },
    qualify: ({ rules, clock }) => {
      if (rules?.cause === "wrong-time-server") return { variant: clock.source ?? undefined };
      return { variant: rules?.outdated ? "outdated" : undefined };
    },
    judgeOverTime: ({ rules, agent, clock }, { fault }) => {
      // It gives no verdict only where no rule applies.
      if (!rules) return "lapsed";
      if (rules.state !== "unknown") return undefined;
      // The rule that cannot be judged now may not be the one that was missed.
      if (fault === "wrong-time-server" && clock.server) return undefined;
      return fault === "rule-missed" && isLive(agent) ? undefined : "unproven";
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
