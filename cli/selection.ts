import * as z from "zod";
import { unique } from "../functions/collections.js";
import { instanceIdsSchema } from "../functions/event.js";
import type { TagFilter } from "../functions/settings/schema.js";
import { InputError, quote, validate } from "../functions/validation.js";

export function parseInstanceIds(values: string[] | undefined): string[] | undefined {
  const ids = values?.flatMap((value) => value.split(/[\s,]+/)).filter(Boolean);
  return validate(
    z.object({ instanceIds: instanceIdsSchema.optional() }),
    { instanceIds: ids },
    "--instance-id",
  ).instanceIds;
}

export const ALL_REGIONS = "all";

export function parseRegions(values: string[] | undefined): string[] | undefined {
  if (!values) return undefined;
  const names = unique(values.flatMap((value) => value.toLowerCase().split(/[\s,]+/)).filter(Boolean));
  if (!names.length) throw new InputError("--region is empty. Give a region name such as eu-west-1.");
  return names;
}

/** For a command that talks to one stack. */
export function parseStackRegion(values: string[] | undefined, command: string): string | undefined {
  const [region, ...others] = parseRegions(values) ?? [];
  if (!others.length && region !== ALL_REGIONS) return region;
  throw new InputError(
    `${command} takes one --region, the stack's own, and covers every region in the stack's settings. To pick regions, use "check".`,
  );
}

/**
 * Splits a list at commas. A tag value may contain commas, so the whole text matches too. Text with an = is
 * not split.
 */
function alternativesIn(value: string): string[] {
  if (!value.includes(",") || value.includes("=")) return [value];
  return [
    ...value
      .split(",")
      .map((part) => part.trim())
      .filter(Boolean),
    value,
  ];
}

/** The AWS CLI's filters: Name=tag:Env,Values=a,b for EC2, and Key=tag:Env,Values=a for SSM. */
function pairsIn(text: string): [key: string, value: string][] {
  const [, field, name = "", values = ""] = /^(Name|Key)=(.+?),\s*Values?=(.*)$/s.exec(text) ?? [];
  if (name === "tag-key") return values.split(",").map((key) => [key, "*"]);
  if (field === "Name" && !name.startsWith("tag:"))
    throw new InputError(
      `--tag ${quote(text)} is a filter of the AWS CLI that names no tag. Write Key=Value.`,
    );
  if (field) return [[name.replace(/^tag:/, ""), values]];
  const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!key) throw new InputError(`--tag ${quote(text)} is not Key=Value. For any value, write "Key=*".`);
  return [[key, value]];
}

/** Values of one key are alternatives, and every key must match. */
export function parseTags(values: string[] | undefined): TagFilter | undefined {
  if (!values) return undefined;
  const filter = new Map<string, string[]>();
  for (const [key, value] of values.flatMap(pairsIn))
    filter.set(key, [...(filter.get(key) ?? []), ...alternativesIn(value)]);
  return Object.fromEntries(filter);
}
