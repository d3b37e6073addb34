import * as z from "zod";
import { unique } from "../collections.js";
import { quote, reading } from "../validation.js";
import { isPlainObject } from "./as-meant.js";

/** The values that each key may have. */
export type TagFilter = Record<string, string[]>;
type Term = [key: string, values: string[]];

const FORMS = 'Write { "Environment": ["prod"] } or { "Key": "Environment", "Values": ["prod"] }.';
const KEY_FIELD = /^(key|name)$/i;
const VALUES_FIELD = /^values?$/i;
/** SSM targets that are not tags. */
const OTHER_TARGET = /^(instanceids$|resource-groups:)/i;

function termOf(key: string, input: unknown): Term {
  if (!key.replace(/^\s*tag:/i, "").trim()) throw new Error(`a tag's key must not be empty. ${FORMS}`);
  const values = [input].flat().map((value) => {
    // A fraction may have lost its trailing zeros.
    if (typeof value === "string" || typeof value === "boolean" || Number.isSafeInteger(value))
      return String(value);
    throw new Error(`${quote(key)} must have values in quotes, not ${quote(value)}. ${FORMS}`);
  });
  if (!values.length) throw new Error(`${quote(key)} must not be empty. Write "*" for any value.`);
  return [key, values];
}

function isAwsShaped(filter: object): boolean {
  const fields = Object.keys(filter);
  return [KEY_FIELD, VALUES_FIELD].every((field) => fields.some((name) => field.test(name)));
}

/** One filter of EC2, SSM or Resource Groups, or one tag. Without values, it takes any. */
function readAwsFilter(filter: unknown): Term {
  const refuse = (problem: string): never => {
    throw new Error(`cannot read ${quote(filter)}: ${problem}. ${FORMS}`);
  };
  const fields = isPlainObject(filter) ? Object.entries(filter) : [];
  const [field = "", key] = fields.find(([name]) => KEY_FIELD.test(name)) ?? [];
  const values = fields.find(([name]) => VALUES_FIELD.test(name));
  if (typeof key !== "string" || fields.length !== (values ? 2 : 1))
    return refuse('a filter in AWS\'s shape has one "Key", its "Values", and nothing else');

  const [name, wanted] = termOf(key.trim(), values ? values[1] : "*");
  if (name === "tag-key") {
    const [only, ...more] = wanted;
    return only && values && !more.length
      ? escaped(only, ["*"])
      : refuse("give each key a filter of its own");
  }
  const bare = name.replace(/^tag:/i, "");
  if (bare === name && (/name/i.test(field) || OTHER_TARGET.test(name)))
    return refuse(`only tags can be filtered, as in ${quote(`tag:${name}`)}`);
  return escaped(bare, wanted);
}

/** Keeps a tag that is really called Values from being read back as AWS's field. */
function escaped(key: string, values: string[]): Term {
  return [VALUES_FIELD.test(key) ? `tag:${key}` : key, values];
}

/** `Team=payments`. A second `=` or a comma could belong to the value, or begin another. */
function readPair(text: string): Term {
  const [, key, value] = /^([^=,;]+)(?<![!=~])=([^=,;]+)$/.exec(text) ?? [];
  if (!key || !value) throw new Error(`${quote(text)} is not a tag filter. ${FORMS}`);
  return escaped(...termOf(key.trim(), value.trim()));
}

function termsOf(input: unknown): Term[] {
  if (typeof input === "string") return [readPair(input)];
  if (Array.isArray(input) && input.length)
    return input.map((term) => (typeof term === "string" ? readPair(term) : readAwsFilter(term)));
  if (!isPlainObject(input)) throw new Error(`${quote(input)} is not a tag filter. ${FORMS}`);
  if (isAwsShaped(input)) return [readAwsFilter(input)];
  return Object.entries(input).map(([key, values]) => termOf(key, values));
}

function readTagFilter(input: unknown): TagFilter {
  const filter = new Map<string, string[]>();
  for (const [key, values] of termsOf(input))
    filter.set(key, unique([...(filter.get(key) ?? []), ...values]));
  return Object.fromEntries(filter);
}

/** A map of keys to values, `KEY=VALUE`, or AWS's own shapes. Its output is a map, which reads back unchanged. */
export const tagFilter = z
  .unknown()
  .meta({
    type: ["object", "array"],
    additionalProperties: { type: ["string", "array"], items: { type: "string" }, minItems: 1 },
    items: { type: "object" },
    minItems: 1,
  })
  .transform(reading(readTagFilter));
