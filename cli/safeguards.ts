import { isDeepStrictEqual } from "node:util";
import { unique } from "../functions/collections.js";
import type { Settings, TagFilter } from "../functions/settings/schema.js";

// `check` must not send commands to nodes that the deployed watchdog excludes.

function eitherOf(ours: TagFilter, theirs: TagFilter): TagFilter {
  const merged = new Map(Object.entries(ours));
  for (const [key, values] of Object.entries(theirs))
    merged.set(key, unique([...(merged.get(key) ?? []), ...values]));
  return Object.fromEntries(merged);
}

/**
 * A node must match both filters. If both use a key, the local one gets the equivalent `tag:` prefix so that
 * both are kept.
 */
function bothOf(ours: TagFilter, theirs: TagFilter): TagFilter {
  const clashes = (key: string): boolean =>
    Object.hasOwn(theirs, key) && !isDeepStrictEqual(ours[key], theirs[key]);
  const own = Object.entries(ours).map(([key, values]) => [clashes(key) ? `tag:${key}` : key, values]);
  return { ...Object.fromEntries(own), ...theirs };
}

/** Returns only the settings that the deployment makes stricter, with their stricter values. */
export function safeguardsOf(local: Settings, deployed: Settings, keepsReadOnly: boolean): Partial<Settings> {
  const narrowed = {
    includeTags: bothOf(local.includeTags, deployed.includeTags),
    excludeTags: eitherOf(local.excludeTags, deployed.excludeTags),
    readOnly: local.readOnly || (deployed.readOnly && keepsReadOnly),
  };
  return Object.fromEntries(
    Object.entries(narrowed).filter(
      ([key, value]) => !isDeepStrictEqual(value, local[key as keyof Settings]),
    ),
  );
}
