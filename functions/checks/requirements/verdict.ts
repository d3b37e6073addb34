import { unique } from "../../collections.js";
import type { AgentResult } from "../agent/schema.js";
import type { Rule, RulesResult } from "./schema.js";

/** Agent versions are not semver: 1.300041.0b681, 1.247352-2-ge6ee745. The build suffix is ignored. */
function compareVersions(a: string, b: string): number {
  const partsOf = (version: string): number[] =>
    (/^\d+(\.\d+)*/.exec(version)?.[0] ?? "").split(".").map(Number);
  const [left, right] = [partsOf(a), partsOf(b)];
  return [0, 1, 2].map((index) => (left[index] ?? 0) - (right[index] ?? 0)).find(Boolean) ?? 0;
}

export function isLive({ state }: AgentResult): boolean {
  return state === "running" || state === "silent";
}

/** Undefined when none of the rules is about the agent. */
export function judgeAgentRules(rules: Rule[], agent: AgentResult): RulesResult | undefined {
  const applying = rules.filter(({ collect, minVersion }) => collect.length || minVersion);
  if (!applying.length) return undefined;
  // The agent check already reports a node without a live agent.
  if (!isLive(agent)) {
    return { state: "unknown", reason: "Rules are judged only for a running agent." };
  }

  const kinds = unique(applying.flatMap((rule) => rule.collect));
  const minVersion = applying
    .flatMap((rule) => rule.minVersion ?? [])
    .sort(compareVersions)
    .at(-1);
  const { collects, version } = agent;
  const missing = collects ? kinds.filter((kind) => !collects.includes(kind)) : [];
  const outdated = Boolean(minVersion && version && compareVersions(version, minVersion) < 0);
  const misses = [
    missing.length && `The agent is not configured for ${missing.join(", ")}.`,
    outdated && `The agent is older than ${minVersion}.`,
  ].filter(Boolean);

  if (misses.length) return { state: "missed", cause: "rule-missed", reason: misses.join(" "), outdated };
  if (kinds.length && !collects) {
    return {
      state: "unknown",
      cause: "unreadable",
      reason: "A rule applies, but the agent's configuration was not read.",
    };
  }
  if (minVersion && !version) {
    return {
      state: "unknown",
      cause: "unreadable",
      reason: "A rule applies, but the agent gives no version.",
    };
  }
  return { state: "met", reason: "The agent meets its rules." };
}

/** One verdict for all of a node's rules: a miss, or else one that could not be judged. */
export function worstOf(verdicts: RulesResult[]): RulesResult | undefined {
  const missed = verdicts.filter(({ state }) => state === "missed");
  const unknown = verdicts.find(({ cause }) => cause) ?? verdicts.find(({ state }) => state === "unknown");
  if (!missed.length && unknown) return unknown;
  const decisive = missed.length ? missed : verdicts;
  return decisive[0] && { ...decisive[0], reason: decisive.map(({ reason }) => reason).join(" ") };
}
