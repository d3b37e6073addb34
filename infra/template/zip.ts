import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { zipSync } from "fflate";

const UNIX = 3;
/** Lambda runs the code as a user who does not own it. */
const READABLE_FILE = 0o100644 * 2 ** 16;

export interface Zip {
  name: string;
  bytes: Uint8Array;
}

/**
 * The same files always give the same bytes. The name includes their hash, because CloudFormation updates the code
 * only when the key changes.
 */
export function zipOf(directory: string): Zip {
  const files = readdirSync(directory, { recursive: true, encoding: "utf8" })
    .filter((path) => statSync(join(directory, path)).isFile())
    .map((path) => path.replaceAll(sep, "/"))
    .sort()
    .map((path) => [path, readFileSync(join(directory, path))]);
  // A zip holds local time, so only a local date is the same in every time zone.
  const mtime = new Date(2000, 0, 1, 12);
  const bytes = zipSync(Object.fromEntries(files), { level: 9, mtime, os: UNIX, attrs: READABLE_FILE });
  return {
    name: `agent-watchdog-${createHash("sha256").update(bytes).digest("hex").slice(0, 16)}.zip`,
    bytes,
  };
}
