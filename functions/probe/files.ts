import { SECOND } from "../time.js";
import type { Probe } from "./sections.js";
import { factsIn, linesOf } from "./sections.js";

/** A followed file that has more than was sent. Ages are infinite where there is no state. */
export interface BehindFile {
  /** The number of its entry in the configuration. */
  entry: number;
  /** Untrusted text. */
  path: string;
  size: number;
  /** Undefined without a state. */
  offset: number | undefined;
  writtenAgeMs: number;
  savedAgeMs: number;
  /** Of the newest state among the entry's matches. */
  entrySavedAgeMs: number;
  /** False when the probe could not read on to its end. */
  hasLines: boolean;
  isMulti: boolean;
  isFiltered: boolean;
  /** An entry with filters follows it, and saves its own offset in the same state. */
  isShared: boolean;
  hasTimestamps: boolean;
  /** The agent may not be following it. */
  isUnsure: boolean;
  /** Another match is dated ahead, and so passes for the newest. */
  isHidden: boolean;
  /** An older probe has waited for it already, and gives no size and only one age. */
  isSettled?: true;
}

export interface FileFacts {
  /** Undefined from an older probe. */
  entries?: { matched: number; unsure: number; hasStateFolder: boolean; firstPattern: string | undefined };
  flushMs: number;
  sentAgeMs: number;
  /** Of the newest state of any file, configured or not. */
  savedAgeMs: number;
  /** For how long the probe waited for offsets to move. */
  watchedMs: number;
  files: BehindFile[];
  /** How many more it could not open or list. */
  more: number;
}

const FILE = /^file (\d+) (-\w*) (\d+) (\d+|-) (-?\d+) (-?\d+|-) (-?\d+|-) ([1?]) (.+)$/;
const ENTRIES = /^\d+ (\d+) (\d+) ([01])(?: (.+))?$/;

function ageIn(text = ""): number {
  return /^-?\d+$/.test(text) ? Number(text) * SECOND : Number.POSITIVE_INFINITY;
}

function readFlags(
  flags: string,
): Pick<BehindFile, `is${"Multi" | "Filtered" | "Shared" | "Unsure" | "Hidden"}` | "hasTimestamps"> {
  return {
    isMulti: flags.includes("m"),
    isFiltered: flags.includes("f"),
    isShared: flags.includes("s"),
    hasTimestamps: flags.includes("t"),
    isUnsure: flags.includes("u"),
    isHidden: flags.includes("h"),
  };
}

function readFile(line: string): BehindFile[] {
  const [, entry, flags = "", size, offset, written, saved, entrySaved, lines, path] = FILE.exec(line) ?? [];
  if (!path) return [];
  return [
    {
      entry: Number(entry),
      path,
      size: Number(size),
      offset: offset === "-" ? undefined : Number(offset),
      writtenAgeMs: ageIn(written),
      savedAgeMs: ageIn(saved),
      entrySavedAgeMs: ageIn(entrySaved),
      hasLines: lines === "1",
      ...readFlags(flags),
    },
  ];
}

/** The one file that an older probe blames. */
function readBlamed(line: string): BehindFile[] {
  const [, how, age, path] = /^(stalled|unread) (-?\d+) (.+)$/.exec(line) ?? [];
  if (!path) return [];
  const savedAgeMs = ageIn(how === "stalled" ? age : "-");
  const known =
    how === "stalled" ? { offset: 1, writtenAgeMs: 0 } : { offset: undefined, writtenAgeMs: ageIn(age) };
  const file = { entry: 0, path, size: 1, savedAgeMs, entrySavedAgeMs: savedAgeMs, hasLines: true };
  return [{ ...file, ...known, ...readFlags(""), isSettled: true }];
}

/** Undefined when the section is missing, failed or is not whole. */
export function readFileFacts(probe: Probe): FileFacts | undefined {
  const lines = linesOf(probe, "files") ?? [];
  const facts = factsIn(lines);
  const count = (name: string): number => Number(/^\d+$/.exec(facts.get(name) ?? "")?.[0] ?? 0);
  const [, matched, unsure, folder, firstPattern] = ENTRIES.exec(facts.get("entries") ?? "") ?? [];
  if (!facts.has(matched ? "more" : "followed")) return undefined;
  const files = lines.flatMap((line) => [...readFile(line), ...readBlamed(line)]);
  return {
    ...(matched && {
      entries: {
        matched: Number(matched),
        unsure: Number(unsure),
        hasStateFolder: folder === "1",
        firstPattern,
      },
    }),
    flushMs: (count("flush") || 5) * SECOND,
    sentAgeMs: ageIn(facts.get("sent")),
    savedAgeMs: ageIn(facts.get("saved")),
    watchedMs: count("watched") * SECOND,
    files,
    // A line that cannot be read may be of a stalled file.
    more: count("more") + lines.filter((line) => /^(file|stalled|unread) /.test(line)).length - files.length,
  };
}
