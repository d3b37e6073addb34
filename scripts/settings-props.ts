import { compile, type JSONSchema } from "json-schema-to-typescript";
import wrapAnsi from "wrap-ansi";
import { settingsJsonSchema } from "../functions/settings/schema.js";

export const SETTINGS_PROPS_FILE = "infra/props/settings-props.ts";

const HEADER = `// \`npm run schema\` writes this file from the schema of the settings. Change that, not this.
import type { Schedule } from "aws-cdk-lib/aws-events";
import type { TagFilter } from "./tag-filter.js";`;

/** The props whose type is not that of their key in watchdog.json. */
const OWN_TYPES: Record<string, string> = {
  schedule: "string | Schedule",
  regions: "string[]",
  // Programs give it a `RetentionDays`, or any number.
  "lambda.logRetentionDays": "number",
};

export function boundsOf({ minimum, maximum = Number.MAX_SAFE_INTEGER, maxItems }: JSONSchema): string {
  if (maxItems) return ` Up to ${maxItems}.`;
  return minimum !== undefined && maximum < Number.MAX_SAFE_INTEGER ? ` From ${minimum} to ${maximum}.` : "";
}

/** Splits a key's description from the "Default: …" at its end, if there is one. */
export function wordsOf(key: JSONSchema, path: string): { meaning: string; inWords?: string } {
  const [meaning, inWords] = (key.description ?? "").split(" Default: ");
  if (!meaning) throw new Error(`The setting ${path} has no description.`);
  return { meaning: meaning + boundsOf(key), inWords: inWords?.replace(/\.$/, "") };
}

function commentOf(key: JSONSchema, path: string, isRequired: boolean): string {
  const { meaning, inWords } = wordsOf(key, path);
  const comment = wrapAnsi(meaning, 100);
  if (isRequired) return comment;
  const fallback = inWords ?? JSON.stringify(key.default);
  if (!fallback) throw new Error(`The setting ${path} has no default. End its description in "Default: …".`);
  return `${comment}\n@default ${fallback}`;
}

/** Keeps only the keywords that define the type. A list with bounds would become a union of tuples. */
function typeOf(schema: JSONSchema, path: string): JSONSchema {
  const { type, properties, items, required, anyOf } = schema;
  // Only a tag filter is an object or a list.
  const isTagFilter = Array.isArray(type) && type.includes("object");
  const tsType = isTagFilter ? "TagFilter" : OWN_TYPES[path];
  if (tsType) return { tsType };
  if (anyOf) return { anyOf: anyOf.map((option) => typeOf(option, path)) };
  if (items) return { type, items: typeOf(items, path) };
  if (!properties) return schema;
  const props = Object.entries(properties)
    .filter(([name]) => name !== "$schema")
    .map(([name, key]) => {
      const inner = path ? `${path}.${name}` : name;
      const isRequired = Array.isArray(required) && required.includes(name);
      return [name, { ...typeOf(key, inner), description: commentOf(key, inner, isRequired) }];
    });
  return { type, required, properties: Object.fromEntries(props), additionalProperties: false };
}

/** The settings as a plain interface. A type that zod infers would show an editor no comments. */
export async function settingsProps(): Promise<string> {
  const source = await compile(typeOf(settingsJsonSchema() as JSONSchema, ""), "SettingsProps", {
    bannerComment: HEADER,
  });
  return source.replace(/^ +(?=\w+\??:)/gm, "$&readonly ");
}
