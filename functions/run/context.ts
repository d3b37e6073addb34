import type { Connections } from "../aws/clients.js";
import type { MemberScope } from "../fleet/members.js";
import type { SweepOptions } from "../sweep/plan.js";
import type { Deadline } from "../time.js";

/** What every kind of run starts from, in the function or on the command line. */
export interface RunContext extends SweepOptions {
  connections: Connections;
  account: string;
  /** Where fleet metrics are published and, unless the settings say otherwise, mail is sent from. */
  homeRegion: string;
  deadline: Deadline;
  /** Set to cover an organisation's accounts instead of this one alone. */
  members?: MemberScope;
  /** These exist only in a deployment. */
  bucket?: string;
  topicArn?: string;
  stackName?: string;
}
