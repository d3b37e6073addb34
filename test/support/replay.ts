import { withOpenFaults } from "../../functions/alerts/agreement.js";
import { judgeNode } from "../../functions/findings/judge.js";
import { readFacts } from "../../functions/probe/facts.js";
import { parseSettings } from "../../functions/settings/schema.js";

/** The verdict on the `raw` of `agent-watchdog explain --json`, by today's rules. It needs no simulator. */
export function replay({ node, answers, settings, faults, checkedAt, ...seen }) {
  const tags = node.tags && new Map(Object.entries(node.tags));
  const { result: judged } = judgeNode({
    memory: {},
    ...seen,
    ...readFacts({ ...node, tags }, answers),
    settings: parseSettings(settings),
  });
  return withOpenFaults([{ instances: [judged] }], { findings: faults }, checkedAt)[0].instances[0];
}
