import { CHECK_TAGS } from "../checks/list.js";
import type { Evidence } from "../checks/result.js";
import { unique } from "../collections.js";
import { MUTE_TAG } from "../fleet/mute-tag.js";
import type { NodeTag, Tags } from "../model/tags.js";
import { isOwnKey, spellsKeyOf, textOfTag } from "../model/tags.js";
import { oneLine } from "../text.js";
import { similarKey } from "../validation.js";

export const NODE_TAGS: NodeTag<unknown>[] = [MUTE_TAG, ...CHECK_TAGS];

function meantBy(name: string): string | undefined {
  const ending = (key: string): string => key.replace(/^.*?watchdog[\W_]*/i, "");
  const similar = similarKey(
    ending(name),
    NODE_TAGS.map(({ key }) => ending(key)),
  );
  return similar && `watchdog:${similar}`;
}

/** The watchdog's tags on a node that have no effect. */
export function findBadTags(tags: Tags | undefined, now: number): Evidence | undefined {
  const unreadable = NODE_TAGS.flatMap((tag) => {
    const text = textOfTag(tags, tag);
    return text !== undefined && tag.parse(text, now) === undefined
      ? { key: tag.key, text, why: tag.explain?.(text) }
      : [];
  });
  const unknown = [...(tags ?? [])]
    .filter(([key]) => isOwnKey(key) && !NODE_TAGS.some((tag) => spellsKeyOf(tag, key)))
    .map(([key, text]) => ({ key, text }));
  if (!unreadable.length && !unknown.length) return undefined;
  const meant = unique(unknown.flatMap(({ key }) => meantBy(key) ?? []));
  const reasons = [
    unreadable.length &&
      `The value of ${unreadable.map(({ key }) => key).join(" and ")} cannot be read, so it has no effect.`,
    ...unreadable.map(({ why }) => why),
    unknown.length && "A tag's key is not one of the watchdog's, so it has no effect.",
    meant.length && `Did you mean ${meant.join(" and ")}?`,
  ];
  return {
    cause: "bad-tag",
    reason: reasons.filter(Boolean).join(" "),
    output: oneLine([...unreadable, ...unknown].map(({ key, text }) => `${key}=${text}`).join(", ")),
  };
}
