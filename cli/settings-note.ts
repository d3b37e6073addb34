import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { CHECK_SETTINGS } from "../functions/checks/list.js";
import type { Settings } from "../functions/settings/schema.js";
import { oneLine } from "../functions/text.js";

/** The settings that decide which nodes get commands, which commands they get, and the verdicts. */
const COMPARED_SETTINGS = [
  "regions",
  "includeTags",
  "excludeTags",
  "readOnly",
  "launchGraceMinutes",
  "mutes",
  ...(Object.keys(CHECK_SETTINGS) as (keyof typeof CHECK_SETTINGS)[]),
] as const;

export function settingsFileOf(config: string | undefined): string | undefined {
  return config ?? (existsSync("watchdog.json") ? "watchdog.json" : undefined);
}

export function describeSource(path: string | undefined): string {
  return `Settings: ${path ? oneLine(path) : "the defaults, as there is no watchdog.json here"}.`;
}

/** Settings in `byFlag` differ on purpose, so they cause no warning. */
export function describeDifferences(
  { stack, region }: { stack: string; region: string },
  deployed: Settings,
  local: Settings,
  byFlag: Partial<Record<keyof Settings, unknown>>,
): string | undefined {
  const withRegions = (settings: Settings): Settings => ({
    ...settings,
    regions: (settings.regions ?? [region]).toSorted(),
  });
  const [theirs, ours] = [withRegions(deployed), withRegions(local)];
  const differing = COMPARED_SETTINGS.filter(
    (key) => !byFlag[key] && !isDeepStrictEqual(theirs[key], ours[key]),
  );
  if (!differing.length) return undefined;
  return `Warning: the deployed ${stack} has other settings, which check does not use: ${differing.join(", ")}. To run with them, use "agent-watchdog invoke".`;
}
