import { Marked } from "marked";
import type { Cause } from "../model/cause.js";
import { URGENCIES } from "../model/cause.js";
import { MARKS } from "./cause-section.js";
import { renderMarkdown } from "./markdown.js";
import type { Outline } from "./outline.js";

/** Each colour on a light page, and on a dark one. */
const COLORS = {
  page: ["#fff", "#16191d"],
  ink: ["#1f2328", "#e3e7ec"],
  faint: ["#5f6975", "#9ba6b2"],
  line: ["#e1e5ea", "#333a42"],
  well: ["#f4f6f8", "#22272d"],
  link: ["#1a5fb4", "#82b6f7"],
  red: ["#b42318", "#ff8b80"],
  amber: ["#a15c00", "#efb455"],
  slate: ["#4f6a8f", "#9db7da"],
  green: ["#1a7f37", "#68cf86"],
} as const;
type Color = keyof typeof COLORS;

const light = (color: Color): string => COLORS[color][0];
const dark = (color: Color): string => `${COLORS[color][1]}!important`;

const TONES: Record<Cause["urgency"], Color> = {
  outage: "red",
  fault: "amber",
  unchecked: "slate",
  run: "slate",
  remark: "faint",
};
const VERDICT_TONES: [RegExp, Color][] = [
  [/^FAILING/, "red"],
  [/^All clear(?!.*, but )/, "green"],
];
const SHAPE_TONES = new Map(URGENCIES.map((urgency) => [MARKS[urgency].shape, TONES[urgency]]));
const SHAPES = new RegExp(`[${[...SHAPE_TONES.keys()].join("")}]`, "g");

// Mail clients may drop style sheets, so every element carries its light style.
const MONO = "Menlo,Consolas,monospace";
const RULE = `1px solid ${light("line")}`;
const STYLES: Record<string, string> = {
  h1: "margin:0 0 6px;font-size:21px;line-height:1.25",
  h2: `margin:24px 0 6px;padding-top:16px;font-size:16px;border-top:${RULE}`,
  p: "margin:8px 0",
  em: `font-style:normal;font-size:12px;color:${light("faint")}`,
  ul: "margin:8px 0;padding-left:18px",
  a: `color:${light("link")};text-decoration:none`,
  table: "width:100%;margin:14px 0 0;border-collapse:collapse",
  th: `padding:4px 0;font-size:12px;color:${light("faint")};white-space:nowrap;border-bottom:${RULE}`,
  td: `padding:6px 0;border-bottom:${RULE}`,
  blockquote: `margin:10px 0;padding:1px 12px;font-weight:600;background:${light("well")};border-left:3px solid ${light("slate")}`,
  pre: `margin:0;padding:10px;border-radius:6px;background:${light("well")};white-space:pre-wrap;font:12px/1.5 ${MONO}`,
  code: `display:inline-block;font:600 13px ${MONO}`,
  hr: `margin:24px 0 12px;border:0;border-top:${RULE}`,
};
/** A longer table header needs a wider column, or it would touch the next one. */
const SHORT_HEADER = 5;
const WIDEST_WORD = 40;
const STYLED_TAG = new RegExp(`<(${Object.keys(STYLES).join("|")})((?: [^>]*)?)>`, "g");
const PAGE = `max-width:680px;margin:0 auto;padding:20px 16px;font:14px/1.5 -apple-system,'Segoe UI',Arial,sans-serif;color:${light("ink")};background:${light("page")};overflow-wrap:anywhere;word-break:break-word`;
const DARK = [
  `body,.page{background:${dark("page")};color:${dark("ink")}}`,
  `em,th{color:${dark("faint")}}a{color:${dark("link")}}`,
  `h2,th,td,hr{border-color:${dark("line")}}pre,blockquote{background:${dark("well")}}`,
  ...(["red", "amber", "slate", "green", "faint"] as const).map((tone) => `.${tone}{color:${dark(tone)}}`),
].join("");

function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Prevents line breaks after the hyphens in an id or a flag. A word that is too wide for a phone may still break. */
function keepWhole(html: string, words = /[\w-]*-[\w-]+/g): string {
  return html.replace(words, (word) =>
    word.length > WIDEST_WORD ? word : `<span style="white-space:nowrap">${word}</span>`,
  );
}

function tinted(html: string, tone: Color): string {
  return `<span class="${tone}" style="color:${light(tone)}">${html}</span>`;
}

// Untrusted text should already be in code spans. As a second defence, raw HTML, bare links and images are disabled
// here.
const markdown = new Marked({
  breaks: true,
  tokenizer: { html: () => undefined, tag: () => undefined, url: () => undefined, autolink: () => undefined },
  renderer: {
    image: ({ raw }) => escapeHtml(raw),
    code: ({ text }) => `<pre>${keepWhole(escapeHtml(text))}</pre>`,
    text: (token) =>
      !("tokens" in token && token.tokens) &&
      keepWhole(escapeHtml(token.text), /\bm?i-[\da-f]{8,17}\b/g).replace(SHAPES, (shape) =>
        tinted(shape, SHAPE_TONES.get(shape) ?? "faint"),
      ),
    heading({ depth, text }) {
      if (depth > 1) return false;
      const tone = VERDICT_TONES.find(([word]) => word.test(text))?.[1] ?? "amber";
      return `<h1>${escapeHtml(text).replace(/^[^:,]+:?/, (word) => tinted(word, tone))}</h1>\n`;
    },
    tablecell({ header, align, tokens, text }) {
      const tag = header ? "th" : "td";
      return `<${tag} ${align ? `align="${align}" width="${header && text.length > SHORT_HEADER ? 68 : 56}"` : 'align="left"'}>${this.parser.parseInline(tokens)}</${tag}>`;
    },
  },
});

/** `limit` is the most entries that any one list shows. */
export function renderHtml(outline: Outline, limit?: number): string {
  const body = markdown
    .parse(renderMarkdown(outline, { limit, links: true }), { async: false })
    .replace(
      STYLED_TAG,
      (_, tag: string, attributes: string) => `<${tag}${attributes} style="${STYLES[tag]}">`,
    );
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><meta name="color-scheme" content="light dark"><title>${escapeHtml(outline.subject)}</title>
<style>@media (prefers-color-scheme:dark){${DARK}}</style></head>
<body style="margin:0;background:${light("page")}"><div class="page" style="${PAGE}">
${body}</div></body></html>
`;
}
