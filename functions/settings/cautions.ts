import { asMeant } from "../model/as-meant.js";
import { formatTime } from "../text.js";
import { type Settings, settingsSchema } from "./schema.js";

// Settings that are valid, and may not do what their author thinks. Earlier releases took them, so none is refused.

export interface Caution {
  /** Outside text is in JSON strings. */
  text: string;
  /** False for what is harmless, or may well be meant. */
  isMistake: boolean;
}

/** The agent's second number has had six digits in every release. */
const ODD_VERSION = /^1\.(?!\d{6}(\D|$))/;

export function cautionsOf({ repair, rules }: Settings): Caution[] {
  const isRepairIdle = !repair.enabled && Object.keys(repair.tags).length > 0;
  const idleRepair = "repair.tags has no effect, because repair.enabled is not true.";
  return [
    ...(isRepairIdle ? [{ text: idleRepair, isMistake: false }] : []),
    ...rules.flatMap(({ minVersion = "" }, at) => {
      if (!ODD_VERSION.test(minVersion)) return [];
      const effect = /^1\.\d{7}/.test(minVersion) ? "no agent meets it" : "every agent meets it";
      const text = `rules[${at}].minVersion "${minVersion}" does not have the six digits of an agent version such as "1.300040", so ${effect}.`;
      return { text, isMistake: true };
    }),
  ];
}

/** What parsing overrules can be seen only in the settings as they were given. */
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
