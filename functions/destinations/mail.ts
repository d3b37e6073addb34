import type { Aws } from "../aws/clients.js";
import type { Envelope, Mail } from "../aws/ses.js";
import { sendMail } from "../aws/ses.js";
import { renderHtml } from "../report/html.js";
import { renderMarkdown } from "../report/markdown.js";
import { outlineOf } from "../report/outline.js";
import type { Report } from "../report/report.js";
import type { Settings } from "../settings/schema.js";
import type { Destination } from "./destination.js";

// Gmail clips at about 102 kB, and transfer encoding adds a third.
const MAX_BYTES = 70_000;
const MAX_LINES = 200;
const FIRST_LIST_LIMIT = 50;

/** Shortens the longest lists until the mail fits. Every cause keeps its count. */
export function composeMail(report: Report): Mail {
  const outline = outlineOf(report);
  for (let limit = FIRST_LIST_LIMIT; ; limit = Math.floor(limit * 0.8)) {
    const text = renderMarkdown(outline, { limit });
    // The HTML is longer than the text, so skip rendering it if the text alone uses half of the size limit.
    if (limit && (text.split("\n").length > MAX_LINES || Buffer.byteLength(text) > MAX_BYTES / 2)) continue;
    const html = renderHtml(outline, limit);
    if (!limit || Buffer.byteLength(text + html) <= MAX_BYTES)
      return { subject: outline.subject, text, html };
  }
}

export function mailDestination(aws: Aws, envelope: Envelope, ses: Settings["ses"]): Destination {
  return {
    kind: "mail",
    send: (report, deadline) => sendMail(aws, deadline, envelope, composeMail(report), ses),
  };
}

/** What to do when SES refuses the report, from the text of its error. */
export function sesFix(message: string): string {
  const fixes: [RegExp, string][] = [
    [
      /not verified/i,
      "Verify the sender in SES in this region. While the account is in the SES sandbox, verify each recipient too.",
    ],
    [/quota/i, "Ask AWS for SES production access or a higher quota, or mail fewer recipients."],
    [/paused/i, "Turn sending back on in the SES console."],
    [/ConfigurationSetDoesNotExist/, "Remove the sender's default configuration set, or create it again."],
    [/was denied/, "Check that no service control policy or permissions boundary denies ses:SendEmail."],
  ];
  return (
    fixes.find(([pattern]) => pattern.test(message))?.[1] ??
    "Run `agent-watchdog doctor` to check the set-up."
  );
}
