import type { Batch, Command } from "./next-steps.js";

/**
 * Worst first. `outage`: data is being lost. `fault`: anything else that is broken. `unchecked`: this node
 * could not be checked. `run`: the run is to blame, and says so once for the region. `remark`: nothing fails.
 */
export const URGENCIES = ["outage", "fault", "unchecked", "run", "remark"] as const;

/** Why a check failed or could not be made, and what to do about it. */
export interface Cause {
  title: string;
  /** For the reference: what the cause is based on, where the title and the fix do not say. Markdown. */
  evidence?: string;
  urgency: (typeof URGENCIES)[number];
  /** Markdown. */
  fix: string;
  /** Replaces `fix` for Windows nodes. */
  fixOnWindows?: string;
  command?: (batch: Batch) => Command;
  /** All nodes of an account's region that have this cause are one incident. */
  isOfRegion?: true;
}
