import type * as z from "zod";
import type { Cause } from "../model/cause.js";
import type { FleetMetric, NodeMetric } from "../model/metric.js";
import type { FleetNode } from "../model/node.js";
import type { RunScope } from "../model/run.js";
import type { CloudWatchFacts } from "../model/series.js";
import type { TagFilter } from "../model/tag-filter.js";
import type { NodeTag } from "../model/tags.js";
import type { Evidence, RepairResult } from "../model/verdict.js";
import type { NodeFacts } from "../probe/facts.js";
import type { ExplainLine } from "./explain-line.js";

// The result and the settings are built from the checks. So a check knows only its own part of each.

/** What a check adds to the result and to the settings. */
export interface CheckSchema {
  /** The field of the result that holds its verdict, and the word that mutes it. A later check may refine an earlier one's. */
  field: string;
  verdict: z.ZodType<Evidence | undefined>;
  /** Its keys, at the top of the settings. */
  settings: z.ZodRawShape;
}

type Parsed<Shape extends z.ZodRawShape> = keyof Shape extends never ? object : z.output<z.ZodObject<Shape>>;
type VerdictOf<Schema extends CheckSchema> = Parsed<Record<Schema["field"], Schema["verdict"]>>;
export type SettingsOf<Schema extends CheckSchema> = Parsed<Schema["settings"]>;

/** A node of the result, as far as one check knows it. */
export type Judged<Schema extends CheckSchema> = VerdictOf<Schema> &
  Pick<FleetNode, "instanceId" | "platform" | "ssm"> & {
    muted?: string[];
    tagsUnread?: true;
    repair?: RepairResult;
  };

/**
 * What checks keep of one node from one scheduled run to the next, each under keys of its own. It is stored as JSON
 * for every node, and another release may have written it: keep it small, and validate what you read.
 */
export type Memory = Record<string, unknown>;

/** Everything that a run has learned about one node. */
export interface CheckInput<Settings = unknown> extends NodeFacts, CloudWatchFacts {
  settings: Settings;
  runKind: RunScope["kind"];
  now: number;
  /** Empty on the command line, and when the history cannot be read. */
  memory: Memory;
}

/** What the history knows of one check of one node. */
export interface Past {
  /** The latest cause that was a fault. */
  fault: string | undefined;
  /** Whether that fault is confirmed and still open. */
  isOpen: boolean;
  /** The repairs of the last day. */
  repairs: number;
}

/**
 * Why a verdict without a cause does not count as a pass. `unproven`: it has no evidence of health. `lapsed`: the fault
 * no longer applies, though nothing shows that it was fixed. Or else a fault that shows only over several runs.
 */
export type OverTime = "unproven" | "lapsed" | { cause: string; reason: string; mustLastMs?: number };

/** Something worth saying about a node that is not a finding. A report counts the nodes that share a text. */
export interface Note {
  /** Markdown, in the watchdog's own words. */
  text: string;
  /** Said only by a summary and by a run on demand, and not under the node's row. */
  isAside?: true;
}

/** Something known of a node. It is a column of the CSV. */
export interface Fact<Node> {
  name: string;
  read: (node: Node) => string | number | null | undefined;
  /** Set where sharing it can explain a fault. It completes "All 600 …", and comes before the value. */
  sharedAs?: string;
}

/** A tag filter in a check's settings. The run says where it matches nothing, or nearly matches. */
export interface OwnFilter {
  /** Its path in the settings. */
  setting: string;
  filter: TagFilter;
  /** What becomes of a node that narrowly misses it. */
  outcome: string;
}

/** `Earlier` holds the verdicts of the earlier checks that it reads. */
export interface Check<Schema extends CheckSchema, Earlier = object> {
  field: Schema["field"];
  verdict: Schema["verdict"];
  settings: Schema["settings"];
  /** Worst first: a change to an earlier one is reported. The causes that all checks share are in findings/causes.ts. */
  causes: Record<string, Cause>;
  /** Returns its verdict, and the keys of the memory to set. `undefined` removes a key, and the others stay. */
  judge: (
    input: CheckInput<SettingsOf<Schema>>,
    earlier: Partial<Earlier>,
  ) => Partial<VerdictOf<Schema>> & { memory?: Memory };
  /** What the next step depends on besides the cause, and whether the finding is small enough to go away by itself. */
  qualify?: (node: Judged<Schema> & Earlier) => { variant?: string; isSoft?: boolean };
  /** Asked when its verdict has no cause. Undefined means that the check has passed. */
  judgeOverTime?: (node: Judged<Schema> & Earlier, past: Past) => OverTime | undefined;
  /** Its lines for `agent-watchdog explain`: the verdict, and what it is based on. */
  explain?: (input: CheckInput<SettingsOf<Schema>>, node: Judged<Schema> & Earlier) => ExplainLine[];
  tags?: NodeTag<unknown>[];
  /** What the mute tag takes for it, besides the name of its field. */
  muteWords?: string[];
  filters?: (settings: SettingsOf<Schema>) => OwnFilter[];
  /** Its cell in the command line's table. Where checks share a title, the last with a text fills the cell. */
  column?: { title: string; cell: (node: Judged<Schema> & Earlier) => string | undefined };
  facts?: Fact<Judged<Schema> & Earlier>[];
  note?: (node: Judged<Schema> & Earlier) => Note | undefined;
  nodeMetrics?: NodeMetric<Judged<Schema> & Earlier>[];
  fleetMetrics?: FleetMetric<Judged<Schema> & Earlier>[];
}
