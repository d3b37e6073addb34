import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { type ParseError, parse, printParseErrorCode, visit } from "jsonc-parser";
import { messageOf, oneLine } from "../text.js";
import { InputError, quote } from "../validation.js";

const DEFAULT_FILE = "watchdog.json";
const MAX_KILOBYTES = 256;
const MAX_BYTES = MAX_KILOBYTES * 1024;
const MAX_DEPTH = 16;

/** What word processors, web pages and other languages leave in a file. */
const STRAY_CHARACTERS: [RegExp, string][] = [
  [/[“”„‟‘’‚«»＂]/, 'curly quotes, as a word processor writes them. Use straight ones: "'],
  [/^```/, "a Markdown fence. Remove the lines of backticks."],
  [/^'/, 'single quotes. JSON takes double ones: "'],
  [/^(?![ \t\r\n])[\s\p{Cf}]/u, "a non-breaking space or another invisible character. Type the line again."],
];

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 still shows in the zero byte of the first ASCII character.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** JSON as editors and shells save it: any Unicode encoding, comments, trailing commas. */
export function parseSettingsFile(bytes: Uint8Array, path: string): Record<string, unknown> {
  if (bytes.length > MAX_BYTES)
    throw new InputError(`${path}: larger than ${MAX_KILOBYTES} kB, the limit of a settings file.`);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  const refuse = (offset: number, problem: string): never => {
    const line = text.slice(0, offset).split(/\r\n|\r|\n/).length;
    throw new InputError(`${path}, line ${line}: ${problem}`);
  };

  const damaged = text.indexOf("\uFFFD");
  if (damaged >= 0) refuse(damaged, "this is neither UTF-8 nor UTF-16. Save the file as UTF-8.");

  // The parser recurses, so the depth is checked on the way down, before the stack can run out.
  let depth = 0;
  const descend = (offset: number): void => {
    if (++depth > MAX_DEPTH)
      refuse(offset, `nested more than ${MAX_DEPTH} deep, the limit of a settings file.`);
  };
  const ascend = (): void => void depth--;
  visit(text, { onObjectBegin: descend, onArrayBegin: descend, onObjectEnd: ascend, onArrayEnd: ascend });

  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
  for (const { error, offset, length } of errors) {
    const token = text.slice(offset, offset + length);
    const stray = STRAY_CHARACTERS.find(([characters]) => characters.test(token));
    if (stray) refuse(offset, stray[1]);
    const problem = printParseErrorCode(error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    const near = oneLine(text.slice(offset, offset + 30).split(/[\r\n]/)[0] ?? "");
    refuse(offset, `${problem} at ${near ? `\`${near}\`` : "the end"}. The file must be JSON.`);
  }

  // With a duplicate key, the parser would silently keep only the last value.
  const keysByDepth: Set<string>[] = [];
  visit(text, {
    onObjectBegin: () => void keysByDepth.push(new Set()),
    onObjectEnd: () => void keysByDepth.pop(),
    onObjectProperty: (key, offset) => {
      if (keysByDepth.at(-1)?.has(key)) refuse(offset, `${quote(key)} is set twice. Keep one.`);
      keysByDepth.at(-1)?.add(key);
    },
  });

  const isObject = typeof value === "object" && !Array.isArray(value);
  return isObject ? { ...value } : refuse(0, "the settings must be one { } object.");
}

export interface SettingsSources {
  /** A settings file that must exist. Without it, watchdog.json is read if it is there. */
  config?: string;
  from?: string;
  to?: string;
}

/** Unvalidated settings. Arguments win over the environment, and the environment over the file. */
export function gatherSettings(sources: SettingsSources, env: NodeJS.ProcessEnv): Record<string, unknown> {
  const path = sources.config ?? (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
  const file = path === undefined ? {} : parseSettingsFile(readSettingsFile(path), path);
  return {
    ...file,
    from: sources.from || env.ALERT_EMAIL_FROM || file.from,
    to: sources.to || env.ALERT_EMAIL_TO || file.to,
  };
}

/** Reads up to `limit` bytes in a loop, because a pipe has no known size and returns its data in pieces. */
function readStart(path: string, limit: number): Uint8Array {
  const bytes = new Uint8Array(limit);
  const file = openSync(path, "r");
  try {
    let size = 0;
    while (size < limit) {
      const read = readSync(file, bytes, size, limit - size, null);
      if (!read) break;
      size += read;
    }
    return bytes.subarray(0, size);
  } finally {
    closeSync(file);
  }
}

function readSettingsFile(path: string): Uint8Array {
  try {
    return readStart(path, MAX_BYTES + 1);
  } catch (error) {
    throw new InputError(`Cannot read the settings file ${quote(path)}: ${messageOf(error)}`);
  }
}
