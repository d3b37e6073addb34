import type { KnownBlock, PlainTextElement } from "@slack/types";
import { chunk } from "../collections.js";
import { MARKS } from "../report/cause-section.js";
import type { Instruction } from "../report/commands.js";
import { bytesOf, type Digest, fitDigest, LINK_LABEL } from "../report/digest.js";
import type { CauseDigest, Span } from "../report/digest-cause.js";
import type { Report } from "../report/report.js";
import type { Destination } from "./destination.js";
import type { Webhooks } from "./webhooks.js";

const SECTION_LENGTH = 3000;
const HEADER_LENGTH = 150;
/** Slack publishes no limit for all blocks together, and is said to refuse them above some 13,000 characters. */
const MAX_BYTES = 12_000;
const MAX_BLOCKS = 50;
const BRIEFS_IN_A_SECTION = 4;

function escapeEntities(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Slack does not format `plain_text`. Escaping also prevents mentions and links wherever else Slack shows the text. */
function plain(text: string, limit = SECTION_LENGTH): PlainTextElement {
  // Do not cut in the middle of an entity or a surrogate pair.
  const cut = escapeEntities(text)
    .slice(0, limit)
    .replace(/&[a-z]*$|\p{Cs}$/u, "");
  return { type: "plain_text", text: cut, emoji: false };
}

interface SlackMessage {
  /** The text of Slack's push notification. */
  text: string;
  blocks: KnownBlock[];
}

function section(lines: string[]): KnownBlock {
  return { type: "section", text: plain(lines.join("\n")) };
}

/** Slack formats this text, so never pass untrusted text. */
function formatted(text: string): KnownBlock {
  return { type: "section", text: { type: "mrkdwn", text, verbatim: true } };
}

function span({ text, isCode, link }: Span): string {
  if (link) return `<${escapeEntities(link)}|${escapeEntities(text)}>`;
  return isCode ? `\`${escapeEntities(text)}\`` : escapeEntities(text);
}

function instruction({ lead, command }: Instruction): string {
  return escapeEntities(`${lead}\n\`\`\`${command}\`\`\``);
}

function title({ urgency, heading }: CauseDigest): string {
  return `${MARKS[urgency].shape} ${heading}`;
}

function causeBlocks(cause: CauseDigest): KnownBlock[] {
  if (!cause.detail) return [];
  const { lines, advice, instructions } = cause.detail;
  const guidance = [advice.map(span).join(""), ...instructions.map(instruction)];
  const whole = guidance.join("\n");
  return [
    formatted(`*${escapeEntities(title(cause))}*`),
    section(lines),
    ...(whole.length > SECTION_LENGTH ? guidance : [whole]).map(formatted),
  ];
}

function layOut({ subject, headline, context, causes, remarks, mute, link }: Digest): SlackMessage {
  const briefs = causes
    .filter(({ detail }) => !detail)
    .map((cause) => [title(cause), cause.brief].filter(Boolean).join(" · "));
  // Use a link, because a button needs a Slack app that handles its clicks.
  const foot = [...mute.map(instruction), ...(link ? [span({ text: LINK_LABEL, link })] : [])];
  const blocks: KnownBlock[] = [
    { type: "header", text: plain(headline, HEADER_LENGTH) },
    { type: "context", elements: [plain(context)] },
    ...causes.flatMap(causeBlocks),
    ...chunk(briefs, BRIEFS_IN_A_SECTION).map(section),
    ...remarks.map((remark) => section([remark])),
    ...(foot.length ? [{ type: "divider" } as const, formatted(foot.join("\n"))] : []),
  ];
  return { text: escapeEntities(subject), blocks };
}

export function slackMessage(report: Report): SlackMessage {
  return fitDigest(
    report,
    layOut,
    (message) => message.blocks.length <= MAX_BLOCKS && bytesOf(message) <= MAX_BYTES,
  );
}

export function slackDestination(webhooks: Webhooks, secret: string): Destination {
  return {
    kind: "slack",
    send: (report, deadline) => webhooks.post("Slack", secret, slackMessage(report), deadline),
  };
}
