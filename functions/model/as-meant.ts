import * as z from "zod";

/** Not 1.000, which is a thousand in much of the world. */
const NUMBER = /^(?![1-9]\d{0,2}\.\d{3}$)-?\d+(\.\d+)?$/;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === "object" &&
    value !== null &&
    [Object.prototype, null].includes(Object.getPrototypeOf(value))
  );
}

function fold(word: unknown): string {
  return String(word)
    .trim()
    .toLowerCase()
    .replace(/(?<=[a-z])[ _-](?=[a-z])/g, "");
}

function wordOf(schema: z.core.$ZodType, text: string): unknown {
  const among = (words: Iterable<unknown>): unknown =>
    [...words].find((word) => fold(word) === fold(text)) ?? text;
  if (schema instanceof z.ZodBoolean) return among([true, false]);
  if (schema instanceof z.ZodEnum) return among(schema.options);
  if (schema instanceof z.ZodLiteral) return among(schema.values);
  return schema instanceof z.ZodNumber && NUMBER.test(text.trim()) ? Number(text) : text;
}

function switchOf(input: unknown): boolean | undefined {
  return [true, false].find(
    (state) => ["string", "boolean"].includes(typeof input) && fold(input) === fold(state),
  );
}

/** A section that is on by being there, such as `slack`, is off with `false`. */
function isSwitchedOff(section: z.core.$ZodType, input: unknown): boolean {
  return section instanceof z.ZodObject && switchOf(input) === false;
}

/** A comma splits an entry only where it cannot be part of one. */
function entriesOf(element: z.core.$ZodType, entry: unknown): unknown[] {
  const isValid = (value: unknown): boolean => z.safeParse(element, value).success;
  const whole = asMeant(element, entry);
  if (typeof entry !== "string" || !entry.includes(",") || isValid(whole)) return [whole];
  const parts = entry.split(",").map((part) => asMeant(element, part));
  return parts.every(isValid) ? parts : [whole];
}

/**
 * Rewrites what has only one meaning into the form that the schema takes: a number or a boolean in quotes, a
 * word in another case, one value for a list, a whole number for a text, a boolean for a section. Anything else is left for the schema to refuse.
 */
export function asMeant(schema: z.core.$ZodType, input: unknown): unknown {
  if (input === undefined || input === null) return input;
  if (schema instanceof z.ZodOptional && isSwitchedOff(schema.unwrap(), input)) return undefined;
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault)
    return asMeant(schema.unwrap(), input);
  if (schema instanceof z.ZodPipe) return asMeant(schema.in, input);
  if (schema instanceof z.ZodArray)
    return [input].flat().flatMap((entry) => entriesOf(schema.element, entry));
  if (schema instanceof z.ZodObject && isPlainObject(input)) {
    return Object.fromEntries(
      Object.entries(input).map(([key, value]) => [
        key,
        Object.hasOwn(schema.shape, key) ? asMeant(schema.shape[key], value) : value,
      ]),
    );
  }
  if (schema instanceof z.ZodObject && "enabled" in schema.shape && switchOf(input) !== undefined)
    return { enabled: switchOf(input) };
  // Only a pattern can tell that no zero was lost from the front.
  if (schema instanceof z.ZodString && schema.format === "regex" && Number.isSafeInteger(input))
    return schema.safeParse(String(input)).success ? String(input) : input;
  return typeof input === "string" ? wordOf(schema, input) : input;
}
