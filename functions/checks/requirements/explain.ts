import { matchesAll } from "../../fleet/tags.js";
import type { Judged, Observations, SettingsOf } from "../check.js";
import { verdictLine, type Witness } from "../witness.js";
import type { requirementsSchema } from "./schema.js";

export function explainRules(
  { node, settings }: Observations<SettingsOf<typeof requirementsSchema>>,
  { rules }: Judged<typeof requirementsSchema>,
): Witness[] {
  if (!rules) return [];
  const applying = settings.rules.flatMap(({ tags, collect, minVersion }, at) => {
    const demands = [...collect, ...(minVersion ? [`version ${minVersion} or later`] : [])];
    const text = `rules[${at}] asks for ${demands.join(", ")}.`;
    return node.tags && matchesAll(node.tags, tags) ? { label: "Rules", text } : [];
  });
  return [verdictLine("Rules", rules), ...applying];
}
