import type * as z from "zod";
import type { MetricSettings } from "../model/metric-settings.js";
import type { Batch, Command } from "../model/next-steps.js";
import type { FleetNode } from "../model/node.js";
import type { MetricEvidence } from "../model/series.js";
import type { TagFilter } from "../model/tag-filter.js";
import type { NodeTag } from "../model/tags.js";
import type { Evidence, RepairResult } from "../model/verdict.js";
import type { Answer } from "../probe/answer.js";
import type { Probe } from "../probe/sections.js";
import type { ExplainLine } from "./witness.js";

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

/** What one node said. */
export interface NodeAnswers {
  node: FleetNode;
  /** ManageAgent's answer. Absent with `readOnly`. */
  status?: Answer;
  probe: Probe;
  /** Why the probe is empty, or lacks its status step. */
  probeFailure?: Evidence;
  /** Absent for a node that was sent none. */
  commandsSent?: number;
}

/**
 * What checks keep of one node from one scheduled look to the next, each under keys of its own. It is stored as JSON
 * for every node, and another release may have written it: keep it small, and validate what you read.
 */
export type Memory = Record<string, unknown>;

/** Everything that a run has learnt of one node. */
export interface CheckInput<Settings = unknown> extends NodeAnswers {
  settings: Settings;
  now: number;
  metrics: MetricEvidence;
  containerInsights: MetricEvidence;
  /** Empty on the command line, and when the history cannot be read. */
  memory: Memory;
}

/**
 * Worst first. `outage`: data is being lost. `fault`: anything else that is broken. `unchecked`: this node
 * could not be checked. `run`: the run is to blame, and says so once for the region. `remark`: nothing fails.
 */
export const URGENCIES = ["outage", "fault", "unchecked", "run", "remark"] as const;

export interface Cause {
  title: string;
  /** For the reference: what it rests on, where the title and the fix do not say. Markdown. */
  evidence?: string;
  urgency: (typeof URGENCIES)[number];
  /** Markdown. */
  fix: string;
  /** Takes its place for Windows nodes. */
  fixOnWindows?: string;
  command?: (batch: Batch) => Command;
  /** All nodes of an account's region with this cause are one incident. */
  isOfRegion?: true;
}

export type Unit = "Count" | "Milliseconds";

export interface Metric {
  name: string;
  unit: Unit;
  /** For the reference, as is `absent`. Markdown. */
  meaning: string;
  /** When it is not published. */
  absent?: string;
}

export interface NodeMetric<Node> extends Metric {
  /** Undefined publishes nothing. */
  read: (node: Node) => { value: number; isProblem: boolean } | undefined;
  /** For a metric that the settings can move. */
  place?: (settings: MetricSettings) => { namespace: string; dimension: string };
}

export interface FleetMetric<Node> extends Metric {
  /** Undefined publishes nothing. */
  read: (nodes: Node[]) => number | undefined;
  /** A zero from an incomplete run would read as an all-clear, and is not published. */
  countsProblems?: true;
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
 * Why a verdict without a cause is no proof of health. `unproven`: it lacks evidence. `lapsed`: the fault can no
 * longer be true, though nothing shows it fixed. Or else a fault that only shows over time.
 */
export type OverTime = "unproven" | "lapsed" | { cause: string; reason: string; mustLastMs?: number };

/** What is worth saying of a node, and is no finding. A report counts the nodes that share a text. */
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
  /** Worst first: a change to an earlier one is news. The causes that all checks share are in causes.ts. */
  causes: Record<string, Cause>;
  judge: (seen: CheckInput<SettingsOf<Schema>>, earlier: Partial<Earlier>) => Partial<VerdictOf<Schema>>;
  /** What the next step depends on beyond the cause, and whether the finding may be a passing blip. */
  qualify?: (node: Judged<Schema> & Earlier) => { variant?: string; isSoft?: boolean };
  /** The keys of the memory to set. `undefined` removes one, and the others stay. */
  remember?: (seen: CheckInput<SettingsOf<Schema>>, node: Judged<Schema> & Earlier) => Memory;
  /** A missing verdict is no evidence, unless this says that the fault has lapsed. */
  doubt?: (node: Judged<Schema> & Earlier, past: Past) => OverTime | undefined;
  /** Its lines for `agent-watchdog explain`: the verdict, and what it rests on. */
  explain?: (seen: CheckInput<SettingsOf<Schema>>, node: Judged<Schema> & Earlier) => ExplainLine[];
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
