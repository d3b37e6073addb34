// A region's probe document can be older than the function, and `frozen.json` always is. This file knows how the
// output of older documents differs from infra/probe/FORMAT.md. The parsers ask it, so the checks need not know.

/** A stale /etc/ld.so.preload makes every program print this, and an older document passes it on. */
export function isLoaderNoise(line: string): boolean {
  return line.startsWith("ERROR: ld.so: ");
}

/** The first document says what is collected, but not where it is sent. It prints no `host` line. */
export function describesTargets(telemetry: ReadonlyMap<string, string>): boolean {
  return telemetry.has("host");
}

/** The stream of a failure from the first document, which does not say what part of the agent has failed. */
export const UNKNOWN_STREAM = "";

/**
 * An older document prints `flood` in place of the number of lines. It also does so for a single reset connection
 * in a log at debug level, which is no flood.
 */
export function isReportedFlood(amount: string | undefined, kind: string, minutes: number): boolean {
  return amount === "flood" && (kind !== "unreachable" || minutes > 1);
}

/** A document that prints no `read` line has no `lost` stream either, and counts dropped batches as `other`. */
export function mayHideDroppedBatch(kind: string, hasReadLine: boolean): boolean {
  return !hasReadLine && kind === "other";
}

/** An older document ends the `files` section with `followed`, and prints neither `entries` nor `more`. */
export function isWholeOlderFileList(files: ReadonlyMap<string, string>): boolean {
  return files.has("followed");
}

/**
 * An older document waits for the files itself, and names one that is stuck: `stalled <age of its state> <path>`,
 * or `unread <age of its last write> <path>`. This rewrites such a line as a `file` line with the flag `!`.
 */
export function upgradeFileLine(line: string): string {
  return line
    .replace(/^stalled (-?\d+) /, "file 0 -! 1 1 0 $1 $1 1 ")
    .replace(/^unread (-?\d+) /, "file 0 -! 1 - $1 - - 1 ")
    .replace(/^(stalled|unread) /, "file ? ");
}
