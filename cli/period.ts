import type { Period } from "../functions/record/reading.js";
import { findEndDate } from "../functions/settings/end-date.js";
import { DAY, HOUR, MINUTE } from "../functions/time.js";
import { InputError, quote } from "../functions/validation.js";

const UNITS: [RegExp, number][] = [
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];

/** `4h`, `90 minutes` or `1.5d`. Undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = ""] = /^(\d{1,5}(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  const [, ms] = UNITS.find(([spelling]) => spelling.test(unit)) ?? [];
  return ms && Number(amount) * ms;
}

/** A bare date stands for the whole of that day, in UTC. */
function momentOf(flag: "--since" | "--until", text: string, now: number): number {
  const agoMs = parseDuration(text.replace(/ ago$/, ""));
  if (agoMs !== undefined) return Math.max(0, now - agoMs);
  const { at, rest } = findEndDate(text);
  if (!Number.isFinite(at) || rest)
    throw new InputError(
      `${flag}: cannot read ${quote(text)}. Write 7d, 2030-01-31 or 2030-01-31T18:00+01:00.`,
    );
  return flag === "--since" && !/\d:\d/.test(text) ? at - DAY : at;
}

export function parsePeriod({ since, until }: { since?: string; until?: string }, now: number): Period {
  const to = Math.min(now, until === undefined ? now : momentOf("--until", until, now));
  const from = since === undefined ? to - 30 * DAY : momentOf("--since", since, now);
  if (from >= to) throw new InputError(`--since must lie before ${until === undefined ? "now" : "--until"}.`);
  return { from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}
