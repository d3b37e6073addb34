import { matchesAll } from "../../model/tags.js";
import type { CheckInput, Judged, SettingsOf } from "../check.js";
import { type ExplainLine, verdictLine } from "../explain-line.js";
import type { requirementsSchema } from "./schema.js";

export function explainRules(
  { node, settings }: CheckInput<SettingsOf<typeof requirementsSchema>>,
  { rules }: Judged<typeof requirementsSchema>,
): ExplainLine[] {
  if (!rules) return [];
  const applying = settings.rules.flatMap(({ tags, collect, minVersion, timeServers }, at) => {
    const demands = [
      ...collect,
      ...(minVersion ? [`version ${minVersion} or later`] : []),
      ...(timeServers ? [`time from ${timeServers.join(" or ")}`] : []),
    ];
    const text = `rules[${at}] asks for ${demands.join(", ")}.`;
    return node.tags && matchesAll(node.tags, tags) ? { label: "Rules", text } : [];
  });
  return [verdictLine("Rules", rules), ...applying];
}
