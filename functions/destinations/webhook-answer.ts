import * as z from "zod";
import { SECOND } from "../time.js";

export interface Refusal {
  /** Safe to show, because it contains no part of the address. */
  why: string;
  fix?: string;
  /** Undefined if a retry would not help, or could post the message twice. */
  retryAfterMs?: number;
}

/** Teams returns a nested error code. Slack's other APIs return the code next to `ok: false`. */
const failureSchema = z.union([
  z.object({ error: z.object({ code: z.string() }) }).transform(({ error }) => error.code),
  z.object({ ok: z.literal(false), error: z.string().catch("") }).transform(({ error }) => error),
]);
const CODE = /^([a-z]+(_[a-z]+)+|([A-Z]+[a-z]+){2,})$/;
const CODE_LENGTH = 60;
const WEB_PAGE = /^\s*<(!doctype|html)/i;
/** A Teams connector reports a failure in the body, with HTTP status 200. */
const FAILURE_IN_BODY = /delivery failed(?:.*HTTP error (\d{3}))?/i;

const NEW_ADDRESS = "If the webhook was revoked or has moved, put a new address into the secret.";
const FIXES: [RegExp, string][] = [
  [
    /WorkflowTriggerIsNotEnabled/,
    "The workflow is off, suspended or deleted. Turn it on, or make a new one.",
  ],
  [/DirectApi/, 'Let "Anyone" trigger the workflow, and put its whole address into the secret.'],
  [/channel_is_archived/, "Restore the channel, or make a webhook for another."],
  [/action_prohibited|posting_to_general/, "An admin of the workspace has restricted posts to this channel."],
  [/^401/, "The address is cut short, or its signature was renewed. Copy all of it into the secret again."],
  [
    /^(400|413|415|422)/,
    "It refused the message, not the address. Check that it is a plain incoming webhook.",
  ],
];

function failureIn(body: string): string | undefined {
  try {
    return failureSchema.parse(JSON.parse(body));
  } catch {
    return undefined;
  }
}

/**
 * Undefined if the message was accepted. Only an error code is kept from the body, because the rest may contain the
 * address.
 */
export async function refusalIn(response: Response, address: URL): Promise<Refusal | undefined> {
  const body = (await response.text().catch(() => "")).slice(0, 2000);
  const failure = failureIn(body);
  const failureInBody = FAILURE_IN_BODY.exec(body);
  if (response.ok && WEB_PAGE.test(body))
    return { why: "answered with a web page", fix: "Put the webhook's own address into the secret." };
  if (response.ok && failure === undefined && !failureInBody) return undefined;

  const status = Number(failureInBody?.[1] ?? response.status);
  const word = failure ?? body.trim();
  const isCode = word.length <= CODE_LENGTH && CODE.test(word) && !address.href.includes(word);
  const answer = `${status}${isCode ? ` ${word}` : ""}`;
  const why = `${response.ok ? "reported a failure:" : "answered"} HTTP ${answer}`;
  if (status === 429)
    return { why, retryAfterMs: Number(response.headers.get("retry-after")) * SECOND || SECOND };
  if (status >= 500) return { why, retryAfterMs: SECOND };
  return { why, fix: FIXES.find(([sign]) => sign.test(answer))?.[1] ?? NEW_ADDRESS };
}
