import { MINUTE } from "../../functions/time.js";

// Logs whose times are hard to read, for the scripts of both platforms.

/** The time `at`, less some minutes, as a clock in that zone shows it. */
function localTime(at, minutesAgo, zone) {
  const offset = Date.parse("2000-01-01T00:00Z") - Date.parse(`2000-01-01T00:00${zone}`);
  return new Date(at - minutesAgo * MINUTE + offset).toISOString().replace("Z", zone);
}

/** A denial in each of the 40 minutes up to `time`, and the summary that a script must print of them. */
export function denialsIn(zone, time) {
  const at = Date.parse(time);
  const denial = '\terror\tpart/file.go:1\tNo luck\t{"kind": "exporter", "error": "AccessDenied"}\n';
  const log = Array.from({ length: 40 }, (_, index) => localTime(at, 39 - index, zone) + denial).join("");
  const minute = (ago) => localTime(at, ago, "Z").slice(0, 16);
  const summary = new RegExp(
    `^denied 30 ${minute(0)} export ${minute(2)} 40\\s+read ${log.length} \\d+ 0 ${minute(39)}\\s`,
    "m",
  );
  return { at, log, summary };
}

export const ZONES_AND_TIMES = [
  ["Z", "2027-01-15T08:00:30Z"],
  ["+0900", "2026-12-31T23:59:30Z"],
  ["-0800", "2027-01-01T00:00:30Z"],
  ["+0545", "2028-03-01T00:01:30Z"],
  ["-0330", "2027-03-01T00:01:30Z"],
  ["+09:30", "2027-07-31T15:00:30Z"],
];
