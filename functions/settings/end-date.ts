import { DAY, HOUR, MINUTE } from "../time.js";
import { quote } from "../validation.js";

const END_DATE =
  /(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[t ](\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:z|utc|([+-]\d\d):?(\d\d))?/;
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

/** Rewrites `31 Dec 2026` and `Dec 31, 2026` as ISO dates. A form like 01/02/2027 is ambiguous, and is not accepted. */
function withIsoDates(text: string): string {
  const iso = (whole: string, day: string, name: string, year: string): string => {
    const month = MONTHS.findIndex((candidate) => candidate.startsWith(name)) + 1;
    return month ? `${year}-${month}-${day}` : whole;
  };
  return text
    .replace(/\b(\d\d?)[ -]([a-z]{3,9})[ -](\d{4})\b/, iso)
    .replace(/\b([a-z]{3,9}) (\d\d?),? (\d{4})\b/, (whole, name, day, year) => iso(whole, day, name, year));
}

/** NaN for a date that does not exist. A bare date includes the whole of that day, in UTC. */
function endOf([, year, month, day, hour, minute, zoneHours, zoneMinutes]: RegExpExecArray): number {
  const midnight = Date.UTC(Number(year), Number(month) - 1, Number(day));
  const exists = new Date(midnight).getUTCMonth() === Number(month) - 1;
  if (!exists || Number(hour) > 23 || Number(minute) > 59) return Number.NaN;
  const zoneSign = zoneHours?.startsWith("-") ? -1 : 1;
  const zone = Number(zoneHours ?? 0) * HOUR + zoneSign * Number(zoneMinutes ?? 0) * MINUTE;
  return midnight + (hour ? Number(hour) * HOUR + Number(minute) * MINUTE : DAY) - zone;
}

export interface EndDate {
  /** Infinite where the text has no date, and NaN where it has a mistyped one. */
  at: number;
  /** The text without the date, in lower case. */
  rest: string;
}

/** Finds the end of a mute in a text. */
export function findEndDate(input: string): EndDate {
  const text = withIsoDates(input.trim().toLowerCase().replace(/\s+/g, " "));
  const date = END_DATE.exec(text);
  if (!date) return { at: Number.POSITIVE_INFINITY, rest: text };
  // A digit directly before or after the date means that the date is mistyped.
  const hasAdjacentDigit = /\d/.test(
    `${text[date.index - 1] ?? ""}${text[date.index + date[0].trimEnd().length] ?? ""}`,
  );
  return { at: hasAdjacentDigit ? Number.NaN : endOf(date), rest: text.replace(END_DATE, " ").trim() };
}

/** Undefined for no end. People write 9999-12-31 for "never", and that day ends in a year that ISO dates cannot hold. */
export function isoEndOf(at: number): string | undefined {
  return at < Date.UTC(10000, 0, 1) ? new Date(at).toISOString() : undefined;
}

export function normalizeEndDate(input: string): string | undefined {
  const { at, rest } = findEndDate(input);
  if (Number.isFinite(at) && !rest) return isoEndOf(at);
  throw new Error(`${quote(input)} is not a date such as 2030-01-31 or 2030-01-31T18:00+01:00.`);
}
