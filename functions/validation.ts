import { distance } from "fastest-levenshtein";
import * as z from "zod";
// Reaching it through z.core would pull all of zod's locales into the bundle.
import { toDotPath } from "zod/v4/core";
import { messageOf, oneLine } from "./text.js";

/** Input that the user must correct. Its message is complete: show it without a stack trace. */
export class InputError extends Error {
  override readonly name = "InputError";
}

export const INSTANCE_ID = /^(i-([0-9a-f]{8}|[0-9a-f]{17})|mi-[0-9a-f]{17})$/;
export const REGION_NAME = /^[a-z]{2,4}(-[a-z]+)+-\d{1,2}$/;

const PROBLEMS_SHOWN = 10;

/** The parts of a webhook's address that are secret, and Slack's tokens. Many would pass for a secret's name. */
export const CREDENTIAL =
  /[TE][A-Z\d]{8,}\/([A-Z\d]{9,}\/){1,2}[A-Za-z\d]{20}|\b(xox[a-z]|xapp)-\d+-|\bsig=|webhookb2\/[\da-f]{8}-|\.(logic\.azure|powerplatform|webhook\.office)\.com\b/;

export function quote(value: unknown): string {
  try {
    // An address in the wrong place may be a webhook's, which is a secret.
    const text = (JSON.stringify(value) ?? "nothing")
      .slice(0, 2000)
      .replace(/(https?:\/\/|hooks\.slack\.com\/)[^\s"]+/gi, "$1…")
      .replace(/[^\s"]+/g, (word) => (CREDENTIAL.test(word) ? "…" : word));
    return oneLine(text, 80);
  } catch {
    // It refers to itself, as a construct does, or is nested without end.
    return typeof value === "object" ? "an object" : String(value);
  }
}

export function nearestKey(key: string, known: string[]): { name: string; edits: number } {
  const editsTo = (name: string): number => distance(key.slice(0, 100).toLowerCase(), name.toLowerCase());
  return known
    .map((name) => ({ name, edits: editsTo(name) }))
    .reduce((best, next) => (next.edits < best.edits ? next : best));
}

/** The known key that this is a slip for, or that it shortens or extends. Undefined when none is close. */
export function similarKey(key: string, known: string[]): string | undefined {
  if (!known.length) return undefined;
  const { name, edits } = nearestKey(key, known);
  // Two swapped letters count as two edits.
  if (edits <= (key.length < 4 ? 1 : Math.max(2, key.length / 4))) return name;
  const begins = (whole: string, start: string): boolean =>
    start.length > 3 && whole.toLowerCase().startsWith(start.toLowerCase());
  return known.find((candidate) => begins(candidate, key) || begins(key, candidate));
}

function suggestKey(key: string, shape: z.ZodRawShape, known: string[]): string | undefined {
  const similar = similarKey(key, known);
  // A nested key may have been written at the top, bare or with a dot.
  const inner = key.replace(/.*\./, "");
  const section = Object.entries(shape).find(([name, schema]) => {
    const object = schema instanceof z.ZodPrefault ? schema.unwrap() : undefined;
    return (
      object instanceof z.ZodObject && inner in object.shape && [inner, `${name}.${inner}`].includes(key)
    );
  });
  if (section && nearestKey(key, known).edits > 1) return `{ "${section[0]}": { "${inner}": ... } }`;
  return similar && `"${similar}"`;
}

/** An object that refuses unknown keys, and names a similar one or else all that it knows. `advice` is for what is no object. */
export function closedObject<Shape extends z.ZodRawShape>(
  shape: Shape,
  advice?: string,
): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape).filter((name) => name !== "$schema");
  const refuse = (keys: string[]): string => {
    const unknown = keys
      .slice(0, PROBLEMS_SHOWN)
      .map((key) => ({ key, meant: suggestKey(key, shape, known) }));
    return [
      ...unknown.map(
        ({ key, meant }) => `unknown key ${quote(key)}.${meant ? ` Did you mean ${meant}?` : ""}`,
      ),
      ...(unknown.every(({ meant }) => meant) ? [] : [`The keys are ${known.join(", ")}.`]),
    ].join(" ");
  };
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code === "unrecognized_keys") return refuse(issue.keys);
      return `must be an object, not ${quote(issue.input)}. ${advice ?? `The keys are ${known.join(", ")}.`}`;
    },
  });
}

/** Adapts a function that throws on bad input to a zod transform. */
export function reading<In, Out>(read: (input: In) => Out): (input: In, context: z.RefinementCtx) => Out {
  return (input, context) => {
    try {
      return read(input);
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error) });
      return z.NEVER;
    }
  };
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const got = `not ${quote(issue.input)}`;
  switch (issue.code) {
    case "invalid_type": {
      const names: Record<string, string> = {
        boolean: "true or false",
        array: "a list",
        int: "a whole number",
        object: "an object",
        record: "an object",
      };
      return `must be ${names[issue.expected] ?? `a ${issue.expected}`}, ${got}.`;
    }
    case "invalid_value":
      return `must be one of ${issue.values.map(quote).join(", ")}, ${got}.`;
    case "too_big":
      return issue.origin === "array"
        ? `takes at most ${issue.maximum} entries.`
        : `must be at most ${issue.maximum}, ${got}.`;
    case "too_small":
      return issue.origin === "number"
        ? `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}, ${got}.`
        : "must not be empty.";
    default:
      return undefined;
  }
}

/** Parses outside data, or throws one InputError that names every bad key. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  what: string,
): z.output<Schema> {
  const parsed = schema.safeParse(input, { error: explain });
  if (parsed.success) return parsed.data;
  const { issues } = parsed.error;
  const lines = issues
    .slice(0, PROBLEMS_SHOWN)
    .map(({ path, message }) => (path.length ? `${oneLine(toDotPath(path))}: ${message}` : message));
  if (issues.length > lines.length) lines.push(`and ${issues.length - lines.length} more.`);
  throw new InputError(`Invalid ${what}:${lines.length > 1 ? "\n  " : " "}${lines.join("\n  ")}`);
}
