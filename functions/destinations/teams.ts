import type { Cause } from "../model/cause.js";
import { MARKS } from "../report/cause-section.js";
import type { Instruction } from "../report/commands.js";
import { bytesOf, type Digest, fitDigest, LINK_LABEL } from "../report/digest.js";
import type { CauseDigest, Span } from "../report/digest-cause.js";
import type { Report } from "../report/report.js";
import type { Destination } from "./destination.js";
import type { Webhooks } from "./webhooks.js";

/**
 * Teams silently drops a card above about 28 kB. Half of that is safe even if Teams counts two bytes for each
 * character.
 */
const MAX_BYTES = 13_000;

const COLORS: Record<Cause["urgency"], string> = {
  outage: "Attention",
  fault: "Warning",
  unchecked: "Accent",
  run: "Accent",
  remark: "Default",
};

/**
 * Teams does not read a TextRun as Markdown, but it does expand `{{DATE(…)}}`, so double braces get a space between
 * them.
 */
function textRun(text: string, style: object = {}): object {
  return { type: "TextRun", text: text.replace(/\{(?=\{)/g, "{ "), ...style };
}

function paragraph(inlines: object[], spacing = "None"): object {
  return { type: "RichTextBlock", spacing, inlines };
}

function span({ text, isCode, link }: Span): object {
  if (link) return textRun(text, { selectAction: { type: "Action.OpenUrl", url: link } });
  return textRun(text, isCode ? { fontType: "Monospace" } : {});
}

function instruction({ lead, command }: Instruction, spacing = "Small"): object[] {
  const box = paragraph([textRun(command, { fontType: "Monospace", size: "Small" })]);
  return [
    paragraph([textRun(lead)], spacing),
    { type: "Container", style: "emphasis", spacing: "Small", items: [box] },
  ];
}

function causeElements({ urgency, heading, brief, detail }: CauseDigest): object[] {
  // Only the mark has a color: amber text is hard to read.
  const title = [
    textRun(`${MARKS[urgency].shape} `, { color: COLORS[urgency] }),
    textRun(heading, { weight: "Bolder" }),
  ];
  if (!detail) return [paragraph([...title, ...(brief ? [textRun(` · ${brief}`)] : [])], "Default")];
  return [
    paragraph(title, "Medium"),
    ...detail.lines.map((line) => paragraph([textRun(line)])),
    paragraph(detail.advice.map(span), "Small"),
    ...detail.instructions.flatMap((one) => instruction(one)),
  ];
}

function layOut({ subject, headline, context, causes, remarks, mute, link }: Digest): object {
  return {
    type: "AdaptiveCard",
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    version: "1.2",
    fallbackText: subject,
    msteams: { width: "Full" },
    body: [
      paragraph([textRun(headline, { size: "Large", weight: "Bolder" })]),
      paragraph([textRun(context, { size: "Small", isSubtle: true })]),
      ...causes.flatMap(causeElements),
      ...remarks.map((remark, index) => ({
        ...paragraph([textRun(remark)], "Default"),
        separator: index === 0,
      })),
      ...mute.flatMap((one) => instruction(one, "Medium")),
    ],
    actions: link ? [{ type: "Action.OpenUrl", title: LINK_LABEL, url: link }] : [],
  };
}

export function teamsCard(report: Report): object {
  return fitDigest(report, layOut, (card) => bytesOf(card) <= MAX_BYTES);
}

export function teamsDestination(webhooks: Webhooks, secret: string): Destination {
  return {
    kind: "teams",
    send: (report, deadline) => {
      const card = {
        contentType: "application/vnd.microsoft.card.adaptive",
        contentUrl: null,
        content: teamsCard(report),
      };
      return webhooks.post("Teams", secret, { type: "message", attachments: [card] }, deadline);
    },
  };
}
