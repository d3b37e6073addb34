import { oneLine } from "../text.js";

/** Wraps untrusted text in a code span, where no Markdown renderer interprets links, images or HTML. */
export function code(text: string, limit = 200): string {
  const line = oneLine(text, limit) || " ";
  const fence = "`".repeat(1 + Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)));
  const padding = fence.length > 1 ? " " : "";
  return `${fence}${padding}${line}${padding}${fence}`;
}

/** Formats an error message: the watchdog's text as prose, and AWS's text as a code span. */
export function errorText(message: string): string {
  const [, ours, theirs] = /^([\w :,.'-]+?)(?: \((.*)\))?$/.exec(message) ?? [];
  if (!ours) return code(message, 800);
  return theirs ? `${ours}. ${code(theirs, 500)}` : ours;
}

/** Formats a sentence in which untrusted text is quoted as JSON strings. Those become code spans. */
export function quotingText(sentence: string): string {
  const parts = sentence.split(/"((?:[^"\\]|\\.)*)"/);
  const isOurs = (at: number): boolean => at % 2 === 0;
  if (parts.some((part, at) => isOurs(at) && !/^[\w ,.[\]-]*$/.test(part))) return code(sentence, 1000);
  return parts.map((part, at) => (isOurs(at) ? part : code(part.replace(/\\(.)/g, "$1")))).join("");
}

/** Padded, so that it also aligns as plain text. Every column but the first holds figures. Cells are Markdown. */
export function table(header: string[], rows: string[][]): string {
  const all = [header, ...rows].map((cells) => cells.map((cell) => cell.replaceAll("|", "\\|")));
  const widths = header.map((_, column) =>
    all.reduce((width, cells) => Math.max(width, cells[column]?.length ?? 0), 3),
  );
  const line = (cells: string[]): string =>
    `| ${widths.map((width, column) => (cells[column] ?? "")[column ? "padStart" : "padEnd"](width)).join(" | ")} |`;
  const rule = widths.map((width, column) => (column ? ":" : "").padStart(width, "-"));
  return all.toSpliced(1, 0, rule).map(line).join("\n");
}
