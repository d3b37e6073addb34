import type { TagFilter } from "./tag-filter.js";

export type Tags = ReadonlyMap<string, string>;

// Not a regular expression: a pattern with many stars must not be able to stall the run.
export function matchesPattern(pattern: string, text: string): boolean {
  if (!pattern.includes("*")) return text === pattern;
  const [head = "", ...rest] = pattern.split("*");
  const tail = rest.pop() ?? "";
  if (!text.startsWith(head)) return false;
  let position = head.length;
  for (const part of rest) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.slice(position).endsWith(tail);
}

/** A stray space is invisible in the console, and in a settings file. */
export function matchesText(pattern: string, text: string): boolean {
  return matchesPattern(pattern.trim(), text.trim());
}

/** AWS's own filters write `tag:` before a key. A real key may begin so too. */
export function keySpellings(key: string): string[] {
  const bare = key.replace(/^\s*tag:(?=.)/i, "");
  return bare === key ? [key] : [bare, key];
}

function hasTag(tags: Tags, key: string, patterns: string[]): boolean {
  for (const spelling of keySpellings(key)) {
    for (const name of tags.keys()) {
      if (
        matchesText(spelling, name) &&
        patterns.some((pattern) => matchesText(pattern, tags.get(name) ?? ""))
      )
        return true;
    }
  }
  return false;
}

export function matchesAll(tags: Tags, filter: TagFilter): boolean {
  return Object.entries(filter).every(([key, patterns]) => hasTag(tags, key, patterns));
}

export function matchesAny(tags: Tags, filter: TagFilter): boolean {
  return Object.entries(filter).some(([key, patterns]) => hasTag(tags, key, patterns));
}

/** A tag by which a node changes how it is judged. */
export interface NodeTag<Value> {
  key: `watchdog:${string}`;
  /** What it does, for the reference. */
  meaning: string;
  /** What it takes, in Markdown, to follow the key in a sentence. */
  usage: string;
  /** Undefined when the text cannot be read. */
  parse: (text: string, now: number) => Value | undefined;
  /** Why a text cannot be read, where that is a known mistake. It quotes nothing. */
  explain?: (text: string) => string | undefined;
}

function letters(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z]/g, "")
    .replace(/^agent|ms$/g, "");
}

/** The key may be in any case, with any separators, with or without a leading `agent`. */
export function spellsKeyOf({ key }: NodeTag<unknown>, name: string): boolean {
  return letters(name) === letters(key);
}

/** Whether a key is addressed to us. Other tools have keys such as `Watchdog` and `watchdog-owner`. */
export function isOwnKey(name: string): boolean {
  return /^\s*(agent[ _-]?)?watchdog(\s*:|[ _./-]?mute)/i.test(name);
}

export function textOfTag(tags: Tags | undefined, tag: NodeTag<unknown>): string | undefined {
  for (const [name, text] of tags ?? []) if (spellsKeyOf(tag, name)) return text;
  return undefined;
}

export function readTag<Value>(tags: Tags | undefined, tag: NodeTag<Value>, now: number): Value | undefined {
  const text = textOfTag(tags, tag);
  return text === undefined ? undefined : tag.parse(text, now);
}

export function tagsFrom(list: { Key?: string; Value?: string }[] = []): Tags {
  return new Map(list.map(({ Key = "", Value = "" }) => [Key, Value]));
}
