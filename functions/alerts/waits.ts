import { DAY, HOUR, MINUTE, msBetween, SECOND } from "../time.js";

// Every wait of the alerts. All are times, so that a faster schedule tells the same story sooner.

/** Between the two looks that confirm a doubtful fault, or that resolve any. */
export const CONFIRM_MS = 10 * MINUTE;
/** Instead of that, for a node that is out of reach while the watch is on, which sees every long reboot. */
export const LONG_REBOOT_MS = 25 * MINUTE;
/** Instead of that, for a doubtful fault that passes from one new node of a group to the next: three hourly looks. */
export const NEW_NODES_MS = 90 * MINUTE;
/** A fault that comes back within this time is flapping, and must then pass for as long. */
export const FLAPPING_MS = 6 * HOUR;

/** How long a group's incident waits for new nodes to be judged, and for a group with no other nodes. */
export const REPLACEMENT_MS = 2 * HOUR;
export const EMPTY_GROUP_MS = 7 * DAY;

/** While news keeps coming, the gap between two messages doubles from the first of these to the second. */
export const FIRST_COOLDOWN_MS = 10 * MINUTE;
export const LONGEST_COOLDOWN_MS = HOUR;
/** News has stopped coming once there has been none for this long after a gap. */
export const CALM_MS = 30 * MINUTE;

/** Between reminders of findings that a mute without selector or end hides. */
export const FORGOTTEN_MUTE_MS = 7 * DAY;

/** How long news is kept for a destination that does not take it. */
export const OWED_MS = 30 * DAY;

/** Runs start some seconds early or late, and a wait must not cost a further run for that. */
export function hasLasted(from: string, to: string, ms: number): boolean {
  return ms === 0 || msBetween(from, to) >= ms - (ms < HOUR ? 30 * SECOND : 5 * MINUTE);
}
