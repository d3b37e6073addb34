import { SECOND } from "../time.js";
import { isWholeOlderFileList, upgradeFileLine } from "./older-formats.js";
import { ageIn, linesOf, type Probe, valuesIn } from "./sections.js";

// The `files` section. For each log file, the agent keeps a state file with the offset up to which it has sent.

/** A log file that is longer than its saved offset. Ages are infinite where there is no state file. */
export interface BehindFile {
  /** The number of its entry in the configuration. An entry's pattern can match many files. */
  entry: number;
  /** Untrusted text. */
  path: string;
  size: number;
  /** Undefined without a state file. */
  offset: number | undefined;
  writtenAgeMs: number;
  /** The time since its offset was saved. */
  savedAgeMs: number;
  /** The time since the offset of any of its entry's files was saved. */
  entrySavedAgeMs: number;
  /** A whole line follows the offset. False when the probe could not read that far. */
  hasLines: boolean;
  /** Its entry has `publish_multi_logs`. Otherwise the agent sends only the newest match. */
  isMulti: boolean;
  isFiltered: boolean;
  /** Another entry, which has filters, also follows it and writes to the same state file. */
  isShared: boolean;
  hasTimestamps: boolean;
  /** The agent may not be following it. */
  isUnsure: boolean;
  /** Another match is dated in the future, so the agent takes that one for the newest. */
  isHidden: boolean;
  /** An older probe has judged it stalled. Such a probe gives no size, no flags and not the agent's user. */
  isReportedStuck: boolean;
}

export interface FileFacts {
  /** How many entries of the configuration match a file, and of how many that is not known. */
  entries?: { matched: number; unsure: number; hasStateFolder: boolean; firstPattern: string | undefined };
  flushMs: number;
  /** The time since the offset of any configured file was saved. */
  sentAgeMs: number;
  /** The same for any file, configured or not. */
  savedAgeMs: number;
  /** For how long the probe waited for offsets to move. */
  watchedMs: number;
  files: BehindFile[];
  /** How many more files are behind, which the probe could not open or list. */
  more: number;
}

const FILE = /^file (\d+) (-[\w!]*) (\d+) (\d+|-) (-?\d+) (-?\d+|-) (-?\d+|-) ([1?]) (.+)$/;
const ENTRIES = /^\d+ (\d+) (\d+) ([01])(?: (.+))?$/;

function readFile(line: string): BehindFile | [] {
  const [, entry, flags = "", size, offset, written, saved, entrySaved, lines, path] = FILE.exec(line) ?? [];
  if (!path) return [];
  return {
    entry: Number(entry),
    path,
    size: Number(size),
    offset: offset === "-" ? undefined : Number(offset),
    writtenAgeMs: ageIn(written),
    savedAgeMs: ageIn(saved),
    entrySavedAgeMs: ageIn(entrySaved),
    hasLines: lines === "1",
    isMulti: flags.includes("m"),
    isFiltered: flags.includes("f"),
    isShared: flags.includes("s"),
    hasTimestamps: flags.includes("t"),
    isUnsure: flags.includes("u"),
    isHidden: flags.includes("h"),
    isReportedStuck: flags.includes("!"),
  };
}

/** Undefined when the section is missing, has failed or is not whole. */
export function readFiles(probe: Probe): FileFacts | undefined {
  const lines = (linesOf(probe, "files") ?? []).map(upgradeFileLine);
  const values = valuesIn(lines);
  const count = (name: string): number => Number(/^\d+$/.exec(values.get(name) ?? "")?.[0] ?? 0);
  const [, matched, unsure, folder, firstPattern] = ENTRIES.exec(values.get("entries") ?? "") ?? [];
  if (matched ? !values.has("more") : !isWholeOlderFileList(values)) return undefined;
  const fileLines = lines.filter((line) => line.startsWith("file "));
  const files = fileLines.flatMap(readFile);
  return {
    entries: matched
      ? { matched: Number(matched), unsure: Number(unsure), hasStateFolder: folder === "1", firstPattern }
      : undefined,
    flushMs: (count("flush") || 5) * SECOND,
    sentAgeMs: ageIn(values.get("sent")),
    savedAgeMs: ageIn(values.get("saved")),
    watchedMs: count("watched") * SECOND,
    files,
    // A line that cannot be parsed may be about a stalled file.
    more: count("more") + fileLines.length - files.length,
  };
}
