import { renderCsv } from "./csv.js";
import { renderHtml } from "./html.js";
import { renderMarkdown } from "./markdown.js";
import { outlineOf } from "./outline.js";
import { type Format, isBetweenRuns, type Report } from "./report.js";

/** Without it, Excel reads a CSV file in the local code page. */
const BYTE_ORDER_MARK = "\uFEFF";

/**
 * The full report in each format. A poll has no CSV, because it does not list the whole fleet. The bodies are
 * buffers, because the SDK would encode a string once for each checksum, and again to send it.
 */
export function filesOf(report: Report): { format: Format; contentType: string; body: Buffer }[] {
  const outline = outlineOf(report, "all");
  const csv = {
    format: "csv",
    contentType: "text/csv; charset=utf-8",
    body: renderCsv(report.result, BYTE_ORDER_MARK),
  } as const;
  return [
    { format: "html", contentType: "text/html; charset=utf-8", body: Buffer.from(renderHtml(outline)) },
    ...(isBetweenRuns(report) ? [] : [csv]),
    { format: "md", contentType: "text/markdown; charset=utf-8", body: Buffer.from(renderMarkdown(outline)) },
  ];
}
