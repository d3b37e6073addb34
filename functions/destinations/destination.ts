import type { Change } from "../alerts/changes.js";
import type { Report } from "../report/report.js";
import type { Deadline } from "../time.js";

/** One way of telling people. Each works from the same report, and has a ledger of its own. */
export interface Destination {
  kind: "mail" | "topic" | "slack" | "teams" | "events";
  /** Set where a new target must start with a new ledger, as no summary would tell it what is open. */
  target?: string;
  /** Set where changes go out one by one, and no message sums them up. */
  takesChanges?: true;
  /** For one that takes a message even when nobody would get it. Its news then stays owed. */
  reachesNobody?: (deadline: Deadline) => Promise<boolean>;
  /** Throws unless all went out. One that takes changes names each that does, so that a failure in part repeats nothing. */
  send: (report: Report, deadline: Deadline, onTaken?: (change: Change) => void) => Promise<void>;
}
