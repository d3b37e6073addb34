import { CHECKS } from "../checks/list.js";
import type { Mute, NodeCheck } from "../checks/result.js";
import { NODE_CHECKS } from "../checks/result.js";
import { unique } from "../collections.js";
import type { NodeTag } from "../model/tags.js";
import { findEndDate, isoEndOf } from "../settings/end-date.js";
import { oneLine } from "../text.js";

const MUTE_WORDS: [RegExp, NodeCheck[]][] = [
  // Alone these mean every check, but "clock=true" means only the clock.
  [/^(true|yes|y|on|1|muted?)$/, []],
  [/^(all|both)$/, NODE_CHECKS],
  ...CHECKS.map(({ field, muteWords = [] }): [RegExp, NodeCheck[]] => [
    new RegExp(`^(${[`${field.replace(/s$/, "")}s?`, ...muteWords].join("|")})$`, "i"),
    [field],
  ]),
];
const FILLER = /^(until|till|til|through|thru|to|and)$/;
/** A reason follows in brackets, or after a `#` or a dash between spaces. Tag values may not always hold brackets. */
const REASON = /\s*(?:\((.*)\)|(?:#| - |\b(?:reason|because)\b[:=]?)(.*))\s*$/is;
const DURATION =
  /(\d ?|\b(an?|one) )(m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?|months?)(?![a-z])|\b(today|tonight|tomorrow)\b/i;

/** Returns an empty `checks` if the tag mutes nothing now, and undefined if the value cannot be parsed. */
function readMute(value: string, now: number): Mute | undefined {
  const [, inBrackets, trailing] = REASON.exec(value) ?? [];
  const { at, rest } = findEndDate(value.replace(REASON, ""));
  const hasDate = at !== Number.POSITIVE_INFINITY;
  if (!hasDate && /^(false|no|n|off|0|none)$/.test(rest)) return { source: "tag", checks: [] };
  const words = rest
    .split(/[\s,;:=@+/]+/)
    .filter((word) => word && !(FILLER.test(word) && (hasDate || word === "and")));
  const checks = words.map((word) => MUTE_WORDS.find(([spelling]) => spelling.test(word))?.[1]);
  if (Number.isNaN(at) || checks.includes(undefined) || (!hasDate && !words.length)) return undefined;
  const named = unique(checks.flatMap((found) => found ?? []));
  const reason = oneLine(inBrackets ?? trailing ?? "");
  const until = isoEndOf(at);
  return {
    source: "tag",
    checks: now >= at ? [] : named.length ? named : NODE_CHECKS,
    ...(until && { until }),
    ...(reason && { reason }),
  };
}

export const MUTE_TAG: NodeTag<Mute> = {
  key: "watchdog:mute",
  meaning: "Keeps the node's findings quiet.",
  usage: `takes \`true\`, ${NODE_CHECKS.map((name) => `\`${name}\``).join(", ")}, optionally with an end such as \`until 2030-01-31\` or \`until 2030-01-31T18:00Z\`, and then \`- a reason\``,
  parse: readMute,
  explain: (text) =>
    DURATION.test(text.replace(REASON, ""))
      ? "A tag does not say when it was set, so a duration cannot mute. Give the time at which the mute ends."
      : undefined,
};
