import { keySpellings, matchesPattern, matchesText, type Tags } from "../model/tags.js";
import type { TagFilter } from "../settings/schema.js";

/** How well a node's tags match a filter. `near` lists the tags that would match if they were spelled differently. */
export type Fit = { kind: "match" } | { kind: "miss" } | { kind: "near"; tags: [string, string][] };

const LIST_SEPARATOR = /[,;|]/;

/** Removes differences of case, accents, separators and invisible characters. */
function fold(text: string): string {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]|[\s\p{Cf}\p{Pd}_.:/"']/gu, "");
}

function foldedParts(text: string): string[] {
  const parts = LIST_SEPARATOR.test(text) ? text.split(LIST_SEPARATOR).map(fold).filter(Boolean) : [];
  return [fold(text), ...parts];
}

/** Caches its results, because many nodes have the same keys and values. */
function comparer(patterns: string[]): (text: string) => Fit["kind"] {
  const folded = patterns.flatMap(foldedParts);
  const known = new Map<string, Fit["kind"]>();
  const compare = (text: string): Fit["kind"] => {
    if (patterns.some((pattern) => matchesText(pattern, text))) return "match";
    const isNear = foldedParts(text).some((part) => folded.some((pattern) => matchesPattern(pattern, part)));
    return isNear ? "near" : "miss";
  };
  return (text) => {
    const seen = known.get(text);
    if (seen) return seen;
    const kind = compare(text);
    known.set(text, kind);
    return kind;
  };
}

function keyFitter(key: string, patterns: string[]): (tags: Tags) => Fit {
  const compareKey = comparer(keySpellings(key));
  const compareValue = comparer(patterns);
  // { "Key": "Team" } names a tag called Key, where AWS would read "has the tag Team".
  const mayNameAKey = /^(tag-?)?keys?$/i.test(key) && !patterns.includes("*");
  return (tags) => {
    let near: [string, string] | undefined;
    for (const [name, value] of tags) {
      const byKey = compareKey(name);
      const byValue = byKey === "miss" ? "miss" : compareValue(value);
      if (byKey === "match" && byValue === "match") return { kind: "match" };
      if (byValue !== "miss" || (mayNameAKey && compareValue(name) !== "miss")) near = [name, value];
    }
    return near ? { kind: "near", tags: [near] } : { kind: "miss" };
  };
}

/** Compares nodes with every key of a filter. */
export function fitterOf(filter: TagFilter): (tags: Tags) => Fit {
  const fitters = Object.entries(filter).map(([key, patterns]) => keyFitter(key, patterns));
  return (tags) => {
    const near: [string, string][] = [];
    for (const fitter of fitters) {
      const fit = fitter(tags);
      if (fit.kind === "miss") return fit;
      if (fit.kind === "near") near.push(...fit.tags);
    }
    return near.length ? { kind: "near", tags: near } : { kind: "match" };
  };
}

/** Splits a filter by key, because a match on any one key excludes a node. */
export function eachKeyOf(filter: TagFilter): TagFilter[] {
  return Object.entries(filter).map(([key, patterns]) => ({ [key]: patterns }));
}
