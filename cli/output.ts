import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { WatchdogResult } from "../functions/checks/result.js";
import { accountNamesOf, problemLine, problemsOf } from "../functions/report/accounts.js";
import { renderCsv } from "../functions/report/csv.js";
import { renderHtml } from "../functions/report/html.js";
import { renderMarkdown } from "../functions/report/markdown.js";
import { outlineOf } from "../functions/report/outline.js";
import { escapeInJson, messageOf, oneLine } from "../functions/text.js";
import { renderTable, TRUNCATED } from "./table.js";
import { note, screenOf } from "./terminal.js";

export interface FormatOptions {
  json?: boolean;
  markdown?: boolean;
  csv?: boolean;
  html?: string;
}

export function printJson(value: unknown): void {
  // JSON.stringify leaves C1 controls and direction marks as they are, and terminals act on them.
  const text = escapeInJson(
    JSON.stringify(value, null, 2),
    /[\u007f-\u009f\u200e\u200f\u2028-\u202e\u2066-\u2069]/g,
  );
  process.stdout.write(`${text}\n`);
}

/** The rows cannot show that some nodes are missing, so that is reported on stderr. */
function printCsv(result: WatchdogResult): void {
  process.stdout.write(renderCsv(result));
  const names = accountNamesOf(result);
  for (const problem of problemsOf(result.errors)) note(oneLine(problemLine(problem, names), 1200));
  if (result.truncated) note(TRUNCATED);
}

export function writeHtml(path: string, html: string): string {
  try {
    writeFileSync(path, html);
    return resolve(path);
  } catch (error) {
    throw new Error(`Cannot write the HTML report: ${messageOf(error)}`);
  }
}

/** Prints before writing the file, so that a bad --html path does not lose the result. */
export function showResult(result: WatchdogResult, { json, markdown, csv, html }: FormatOptions): void {
  if (json) printJson(result);
  else if (csv) printCsv(result);
  else if (markdown) process.stdout.write(renderMarkdown(outlineOf({ result })));
  else process.stdout.write(renderTable(result, screenOf(process.stdout)));
  if (html) console.error(`Wrote ${writeHtml(html, renderHtml(outlineOf({ result })))}`);
}
