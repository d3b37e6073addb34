import { DAY, HOUR, MINUTE, msBetween, SECOND } from "../time.js";

// Every wait of the alerts. They are times and not numbers of runs, so the rules are the same at any schedule.

/** Two runs this far apart confirm a pending fault, or resolve a fault that passes. */
export const CONFIRM_MS = 10 * MINUTE;
/** How long polls must find a node unreachable before that is a fault. They see every long reboot. */
export const LONG_REBOOT_MS = 25 * MINUTE;
/** The same for a pending fault that only a group's new nodes have. It takes three hourly runs. */
export const NEW_NODES_MS = 90 * MINUTE;
/** A fault that comes back within this time is flapping, and must then pass for as long to be resolved. */
export const FLAPPING_MS = 6 * HOUR;
/** It must pass for only this long if polls follow it. They see short outages, which must not hide a later, long one. */
export const POLLED_FLAPPING_MS = HOUR;

/** How long a group's incident stays open until new nodes have been judged, and while the group has no other nodes. */
export const REPLACEMENT_MS = 2 * HOUR;
export const EMPTY_GROUP_MS = 7 * DAY;

/** While updates keep coming, the cooldown between two messages doubles from the first of these to the second. */
export const FIRST_COOLDOWN_MS = 10 * MINUTE;
export const LONGEST_COOLDOWN_MS = HOUR;
/** The cooldown starts again from the first when there has been no update for this long after it ended. */
export const CALM_MS = 30 * MINUTE;

/** While a destination fails, the wait before a poll tries it again doubles from the first of these to the second. */
export const FIRST_BACKOFF_MS = 2 * MINUTE;
export const LONGEST_BACKOFF_MS = 30 * MINUTE;

/** Between reminders of findings that are hidden by a mute with neither a selector nor an end. */
export const FORGOTTEN_MUTE_MS = 7 * DAY;

/** How long an update is kept for a destination that keeps failing. */
export const OWED_MS = 30 * DAY;

/** Schedules are not exact, so a run that starts a little early still counts. */
export function hasLasted(from: string, to: string, ms: number): boolean {
  return ms === 0 || msBetween(from, to) >= ms - (ms < HOUR ? 30 * SECOND : 5 * MINUTE);
}
