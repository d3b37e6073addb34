import { asMeant } from "../model/as-meant.js";
import { formatTime } from "../text.js";
import { type Settings, settingsSchema } from "./schema.js";

// Warnings about settings that are valid, but may not do what the user expects. They are not errors, because earlier
// releases accepted them.

export interface Caution {
  /** Untrusted text is in JSON strings. */
  text: string;
  /** False if the setting is harmless, or may be intended. */
  isMistake: boolean;
}

/** The agent's second number has had six digits in every release. */
const ODD_VERSION = /^1\.(?!\d{6}(\D|$))/;

export function cautionsOf({ repair, rules }: Settings): Caution[] {
  const hasUnusedRepairTags = !repair.enabled && Object.keys(repair.tags).length > 0;
  const unusedRepairTags = "repair.tags has no effect, because repair.enabled is not true.";
  return [
    ...(hasUnusedRepairTags ? [{ text: unusedRepairTags, isMistake: false }] : []),
    ...rules.flatMap(({ minVersion = "" }, at) => {
      if (!ODD_VERSION.test(minVersion)) return [];
      const effect = /^1\.\d{7}/.test(minVersion) ? "no agent meets it" : "every agent meets it";
      const text = `rules[${at}].minVersion "${minVersion}" does not have the six digits of an agent version such as "1.300040", so ${effect}.`;
      return { text, isMistake: true };
    }),
  ];
}

/** Warns about values that parsing overrides. These are visible only in the original, unparsed settings. */
export function overruledIn(given: { readOnly?: unknown }, { organization }: Settings): Caution[] {
  const text =
    "readOnly is false, but has no effect while organization.readOnly is true, as it is by default. Remove it, or set that to false too.";
  const isOverruled =
    organization?.readOnly && asMeant(settingsSchema.shape.readOnly, given.readOnly) === false;
  return isOverruled ? [{ text, isMistake: true }] : [];
}

export function coversEveryNode({ tags = {}, instanceIds }: Settings["mutes"][number]): boolean {
  return !instanceIds && !Object.keys(tags).length;
}

export function muteCautionsOf({ mutes }: Settings, now: number): Caution[] {
  return mutes.flatMap((mute, at): Caution[] => {
    const { checks, until } = mute;
    if (until && Date.parse(until) <= now)
      return [
        { text: `mutes[${at}] ended at "${formatTime(until)}", and can be removed.`, isMistake: false },
      ];
    if (!coversEveryNode(mute)) return [];
    const what = checks ? `the ${checks.join(" and ")} check${checks.length > 1 ? "s" : ""}` : "every check";
    const end = until ? `until "${formatTime(until)}".` : "with no end. Give it tags, instanceIds or until.";
    return [{ text: `mutes[${at}] mutes ${what} of every node, ${end}`, isMistake: !until }];
  });
}
