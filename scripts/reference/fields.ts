import type { JSONSchema } from "json-schema-to-typescript";
import * as z from "zod";
import { unique } from "../../functions/collections.js";
import { code, codes } from "./markdown.js";

export interface Field {
  /** Such as `routes[].slack.secret`. */
  path: string;
  schema: JSONSchema;
  isRequired: boolean;
}

export function jsonSchemaOf(schema: z.ZodType): JSONSchema {
  return z.toJSONSchema(schema, { io: "input", target: "draft-7", unrepresentable: "any" }) as JSONSchema;
}

/** Every field at any depth, each before those within it. */
export function fieldsOf({ properties = {}, items, required }: JSONSchema, parent = ""): Field[] {
  if (items) return fieldsOf(items, `${parent}[]`);
  return Object.entries(properties).flatMap(([name, schema]) => {
    const path = parent ? `${parent}.${name}` : name;
    const isRequired = Array.isArray(required) && required.includes(name);
    return [{ path, schema, isRequired }, ...fieldsOf(schema, path)];
  });
}

export function typeOf(schema: JSONSchema): string {
  const { type, anyOf, items, format } = schema;
  const kinds = [type].flat();
  // Only a tag filter is an object or a list.
  if (kinds.includes("object") && kinds.includes("array")) return "[tag filter](#tag-filters)";
  if (schema.const !== undefined) return code(schema.const);
  if (schema.enum) return codes(schema.enum);
  if (anyOf) return unique(anyOf.map(typeOf)).join(" or ");
  if (items) return `list of ${typeOf(items).replace(/^\w+$/, "$&s")}`;
  return format === "date-time" ? "time" : kinds.join(" or ");
}
