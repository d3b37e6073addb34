import type { CheckInput } from "../checks/check.js";
import type { Place } from "../history/schema.js";
import type { RunScope } from "../model/run.js";
import type { Settings } from "../settings/schema.js";
import type { Handover } from "./handover.js";

/** What is the same for every region of an account. */
export interface SweepOptions {
  settings: Settings;
  probeDocument: string;
  /** For an account of an organisation: its OUs, and whether its probe comes from the member template. */
  ous?: string[];
  isMember?: boolean;
  onProgress?: (step: "found" | "answered", nodes: number) => void;
  /** Gets what each node's verdicts are reached from. */
  onInput?: (input: CheckInput<Settings>) => void;
}

/** A sweep is one run's check of one region of one account. */
export interface SweepPlan extends SweepOptions {
  scope: RunScope;
  /** Only a poll has one. */
  handover?: Handover;
  /** What earlier runs have left: the nodes that they had no time for, which go first, and the checks' memory. */
  earlier?: Pick<Place, "backlog" | "memory">;
}
