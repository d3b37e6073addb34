import { DAY, HOUR, MINUTE, SECOND } from "../../time.js";
import { type ClockReading, DOWN, labelled, NO_SOURCE, synchronized, UNREADABLE } from "./reading.js";

const UNIT_MS = new Map([
  ["us", 0.001],
  ["μs", 0.001],
  ["µs", 0.001],
  ["ms", 1],
  ["s", SECOND],
  ["min", MINUTE],
  ["h", HOUR],
  ["d", DAY],
  ["w", 7 * DAY],
  ["month", 30.4375 * DAY],
  ["y", 365.25 * DAY],
]);

/** A systemd time span such as `-1min 4.2s (max: 5s)`, without its sign. NaN when it is not one. */
function spanMs(text = ""): number {
  const span = text.replace(/^[+-]/, "").replace(/\s*\(max.*/, "");
  if (span === "0") return 0;
  return span.split(" ").reduce((total, part) => {
    const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)(\D+)$/.exec(part) ?? [];
    return total + Number(amount) * (UNIT_MS.get(unit) ?? Number.NaN);
  }, 0);
}

const NO_SERVER = /^(n\/a|\(null\))/;

/** Reads `timedatectl timesync-status`, or the plain `timedatectl` of a systemd before 239. */
export function readTimesyncd(text: string): ClockReading {
  if (/^\s*Failed to (query server|parse bus message|connect to|create bus)/m.test(text)) return DOWN;
  const state = labelled(text, "(?:NTP|System clock) synchronized");
  if (state === "no") return NO_SOURCE;
  if (state === "yes") return synchronized({ offsetMs: undefined, distanceMs: 0, isStateOnly: true });

  const isServerless = NO_SERVER.test(labelled(text, "Server") ?? "");
  const longestPoll = /max:? ([^)]+)\)/.exec(labelled(text, "Poll interval") ?? "")?.[1];
  // The count follows the figures, so its presence also shows that they are whole.
  const packets = labelled(text, "Packet count") ?? "";
  const leap = labelled(text, "Leap") ?? "";
  if (packets === "0" || leap === "not synchronized") return NO_SOURCE;
  if (!/^\d+$/.test(packets) || !/^(normal|last minute of the day has \d\d seconds)$/.test(leap))
    return UNREADABLE;
  if (/^(0|16)$/.test(labelled(text, "Stratum") ?? "")) return NO_SOURCE;
  return synchronized({
    offsetMs: spanMs(labelled(text, "Offset")),
    // Root distance is the server's own, so the last hop is added.
    distanceMs: spanMs(labelled(text, "Root distance")) + spanMs(labelled(text, "Delay")) / 2,
    patienceMs: 4 * (spanMs(longestPoll) || 0),
    isServerless,
  });
}
