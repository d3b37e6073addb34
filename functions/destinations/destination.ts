import type { Change } from "../alerts/changes.js";
import type { Report } from "../report/report.js";
import type { Deadline } from "../time.js";

/** One notification channel. All destinations use the same report, and each has its own notification log. */
export interface Destination {
  kind: "mail" | "topic" | "slack" | "teams" | "events";
  /** Set if a new target needs a new notification log, because it gets no summary of the open incidents. */
  target?: string;
  /** Set if each change is sent separately, instead of in one message. */
  takesChanges?: true;
  /**
   * For a destination that accepts a message even when it has no subscribers. If true, the notification stays unsent
   * until a later run.
   */
  reachesNobody?: (deadline: Deadline) => Promise<boolean>;
  /**
   * Throws unless everything was sent. With `takesChanges`, it calls `onTaken` for each change that was sent, so that
   * those are not repeated after a partial failure.
   */
  send: (report: Report, deadline: Deadline, onTaken?: (change: Change) => void) => Promise<void>;
}
