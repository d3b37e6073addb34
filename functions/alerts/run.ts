import type { Memory } from "../checks/check.js";
import type { InstanceResult, NotCovered, RunError } from "../checks/result.js";
import type { Subject } from "../findings/findings.js";
import type { Watch } from "../history/watch.js";
import type { RunScope } from "../model/run.js";

/** A node that is left alone, because it is stopped or has only just started. */
export interface RestingNode extends Subject {
  isStopped: boolean;
  /** The checks that are muted. */
  muted?: string[];
}

/** What one run found in one region of one account. */
export interface RegionView {
  account: string;
  region: string;
  instances: InstanceResult[];
  resting: RestingNode[];
  /** The nodes that a tag filter leaves out. */
  excluded: string[];
  /** Whether a node that is in none of these is known to be gone. */
  discovered: boolean;
  errors: RunError[];
  /** Nodes that there was no time for, longest waiting first. */
  backlog: string[];
  /** What the checks keep of `instances`, by their ids. */
  memory: Record<string, Memory>;
  watch?: Watch;
  /** The nodes that `watch.tags` leaves out. */
  unwatched?: string[];
  /** The routes that are notified of faults of the region itself. */
  routes?: string[];
}

/** All that one run has seen. What it did not cover stays as it was. */
export interface Run {
  /** The same for two deliveries of one event. */
  id: string;
  at: string;
  /** A fingerprint of the run's settings. */
  settings: string;
  regions: RegionView[];
  kind: RunScope["kind"];
  /** Unless it is a full run: the nodes that it looked for. */
  only?: ReadonlySet<string>;
  /** Set when an organisation could not be listed, so that a region without a view may still be watched. */
  missesRegions?: boolean;
  /** Regions that an account of the organisation has closed. */
  notCovered?: NotCovered[];
}

/** Whether a region without a view is no longer watched. */
export function coversAllRegions({ kind, missesRegions }: Run): boolean {
  return kind === "full" && !missesRegions;
}

/** Whether the view holds every node of its region. */
export function isWhole(view: RegionView, { kind }: Run): boolean {
  return view.discovered && kind === "full";
}
