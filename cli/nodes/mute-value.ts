import { NODE_CHECKS } from "../../functions/checks/result.js";
import { isOneOf, unique } from "../../functions/collections.js";
import { findEndDate, isoEndOf } from "../../functions/settings/end-date.js";
import { formatTime } from "../../functions/text.js";
import { MINUTE } from "../../functions/time.js";
import { InputError, quote } from "../../functions/validation.js";
import { parseDuration } from "../period.js";

export interface MuteRequest {
  for?: string;
  until?: string;
  check?: string[];
  reason?: string;
}

/** SSM refuses these in a tag. EC2 does not, but one command may name nodes of both kinds. */
const REFUSED = /[^\p{L}\p{Z}\p{N}_.:/=+\-@]/gu;
/** Reports truncate a longer reason. This limit also keeps the whole value within a tag's 256 characters. */
const REASON_LENGTH = 200;
const LAST_DATE = Date.UTC(9999, 11, 31);

/** Undefined for a mute without an end. */
function endOf({ for: duration, until }: MuteRequest, now: number): number | undefined {
  if (until !== undefined) {
    const { at, rest } = findEndDate(until);
    if (!Number.isFinite(at) || rest)
      throw new InputError(
        `--until: cannot read ${quote(until)}. Write 2030-01-31 or 2030-01-31T18:00+01:00.`,
      );
    if (at <= now)
      throw new InputError(`--until: ${formatTime(at)} has passed. A time without a zone is UTC.`);
    return isoEndOf(at) ? at : undefined;
  }
  if (duration === undefined)
    throw new InputError("Say when the mute ends: --for 4h, --until 2030-01-31, or --for ever.");
  if (duration === "ever") return undefined;
  const ms = parseDuration(duration);
  if (!ms || now + ms > LAST_DATE)
    throw new InputError(`--for: cannot use ${quote(duration)}. Write 90m, 4h, 2d, 1w or ever.`);
  return Math.ceil((now + ms) / MINUTE) * MINUTE;
}

function checksOf({ check }: MuteRequest): string {
  if (!check) return "all";
  const names = unique(check.flatMap((value) => value.toLowerCase().split(",")).map((name) => name.trim()));
  const unknown = names.find((name) => !isOneOf(NODE_CHECKS, name));
  if (unknown === undefined) return names.join(" ");
  throw new InputError(`--check: ${quote(unknown)} is not one of ${NODE_CHECKS.join(", ")}.`);
}

function reasonOf({ reason = "" }: MuteRequest): string {
  const text = reason.normalize().replace(/\s+/g, " ").trim();
  const refused = unique(text.match(REFUSED) ?? []);
  if (refused.length)
    throw new InputError(
      `--reason cannot hold ${refused.map(quote).join(" or ")}. Systems Manager allows letters, digits, spaces and _ . : / = + - @ in a tag.`,
    );
  if (text.length > REASON_LENGTH)
    throw new InputError(`--reason has ${text.length} characters, and ${REASON_LENGTH} fit in the tag.`);
  return text;
}

/** The mute tag's value, in a form that SSM accepts and every release can read. */
export function muteValueOf(request: MuteRequest, now: number): string {
  const end = endOf(request, now);
  const reason = reasonOf(request);
  const until = end === undefined ? "" : ` until ${new Date(end).toISOString().slice(0, 16)}Z`;
  return `${checksOf(request)}${until}${reason && ` - ${reason}`}`;
}
