import type { FleetNode } from "./node.js";
import type { TagFilter } from "./tag-filter.js";

/** Which nodes a run checks. It is decided once, where the run starts. */
export interface RunScope {
  /**
   * `full`: every node that the settings cover. `selection`: the nodes that a user asked for.
   * `poll`: the nodes that the watch has chosen, between two full runs.
   */
  kind: "full" | "selection" | "poll";
  instanceIds?: string[];
  tags?: TagFilter;
  /** A poll lists all of `instanceIds`, and then checks only the running nodes that this picks. */
  checks?: (node: FleetNode) => boolean;
}

export const FULL_RUN: RunScope = { kind: "full" };

/** The scope of a run on demand. */
export function selecting({ instanceIds, tags }: Pick<RunScope, "instanceIds" | "tags">): RunScope {
  return instanceIds || tags ? { kind: "selection", instanceIds, tags } : FULL_RUN;
}
