import { parseKnownFiles } from "@smithy/core/config";
import { InputError, nearestKey, quote } from "../../functions/validation.js";

export interface Profile {
  /** Undefined when no profile was selected. */
  name: string | undefined;
  values: Record<string, string | undefined>;
}

const NEAR_EDITS = 3;

function hintFor(name: string, known: string[]): string {
  if (!known.length) return 'None is set up: run "aws configure".';
  const nearest = nearestKey(name, known);
  return nearest.edits <= Math.min(NEAR_EDITS, name.length / 2)
    ? `Did you mean ${quote(nearest.name)}?`
    : 'To list them, run "aws configure list-profiles".';
}

/** A profile that is named must exist: falling back could reach another account. */
export async function chooseProfile(flag: string | undefined): Promise<Profile> {
  const variable = ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"].find((key) => process.env[key]);
  const name = flag ?? (variable && process.env[variable]);
  const profiles = new Map(Object.entries(await parseKnownFiles({})));
  if (name !== undefined && name !== "default" && !profiles.has(name)) {
    const known = [...profiles.keys()].filter((key) => !/^(sso-session|services)\./.test(key));
    const source = flag === undefined ? variable : "--profile";
    throw new InputError(`There is no AWS profile ${quote(name)} (${source}). ${hintFor(name, known)}`);
  }
  return { name, values: profiles.get(name ?? "default") ?? {} };
}
