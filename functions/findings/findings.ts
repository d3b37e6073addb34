import type { Note } from "../checks/check.js";
import { CHECKS } from "../checks/list.js";
import {
  type Evidence,
  type InstanceResult,
  NODE_CHECKS,
  NODE_STATUSES,
  type NodeCheck,
  type Platform,
  type Summary,
} from "../checks/result.js";
import type { Group } from "../fleet/groups.js";
import { isMuted } from "../fleet/mutes.js";
import { causeNamed, isBroken, liesWithTheRun } from "./causes.js";

/** A node can have one finding for each verdict, and one for its tags. */
export const FINDING_CHECKS = [...NODE_CHECKS, "tags"] as const;

/** `firm`: broken. `soft`: a small fault. `unknown`: not checked. The last two can be a passing blip. */
export const LEVELS = ["firm", "soft", "unknown"] as const;
export type Level = (typeof LEVELS)[number];

/** Whom a finding is about. */
export interface Subject extends Partial<Group> {
  account: string;
  region: string;
  instanceId: string;
  name: string | null;
  platform: Platform;
  routes?: string[];
}

export function subjectOfNode({
  account = "",
  region,
  instanceId,
  name,
  platform,
  group,
  groupKind,
  routes,
}: InstanceResult): Subject {
  return {
    account,
    region,
    instanceId,
    name,
    platform,
    ...(group !== undefined && { group, groupKind }),
    ...(routes && { routes }),
  };
}

/** One check of one node that failed or could not be made. */
export interface Finding extends Subject {
  check: (typeof FINDING_CHECKS)[number];
  cause: string;
  level: Level;
  reason: string;
  output?: string;
  /** What the next step depends on, beyond the cause. */
  variant?: string;
}

export function evidenceOf(
  node: InstanceResult,
  check: Finding["check"],
): (Evidence & { justStarted?: true }) | undefined {
  return check === "tags" ? node.badTag : node[check];
}

function qualify(
  node: InstanceResult,
  check: Finding["check"],
  cause: string,
): Pick<Finding, "level" | "variant"> {
  const { variant, isSoft } = CHECKS.find(({ field }) => field === check)?.qualify?.(node) ?? {};
  const isUnknown = ["unchecked", "run"].includes(causeNamed(cause).urgency);
  return {
    level: isUnknown ? "unknown" : isSoft ? "soft" : "firm",
    variant,
  };
}

/** Muted findings too. */
export function findingsOf(node: InstanceResult): Finding[] {
  return FINDING_CHECKS.flatMap((check) => {
    const { cause, reason = "", output } = evidenceOf(node, check) ?? {};
    if (!cause) return [];
    return { ...subjectOfNode(node), check, cause, reason, output, ...qualify(node, check, cause) };
  });
}

export function unmutedFindingsOf(node: InstanceResult): Finding[] {
  return findingsOf(node).filter(({ check }) => !isMuted(node, check));
}

/** What a report lists under the node: not muted, and not the fault of the run. */
export function ownFindingsOf(node: InstanceResult): Finding[] {
  return unmutedFindingsOf(node).filter(({ cause }) => !liesWithTheRun(cause));
}

export function statusOf(node: Pick<InstanceResult, NodeCheck | "muted">): InstanceResult["status"] {
  const failed = NODE_CHECKS.filter((check) => node[check]?.cause);
  const causes = failed.filter((check) => !isMuted(node, check)).map((check) => node[check]?.cause);
  if (causes.some(isBroken)) return "failing";
  if (causes.length) return "unknown";
  return failed.length || node.agent.state === "not-applicable" ? "skipped" : "healthy";
}

export function summarize(nodes: InstanceResult[]): Summary {
  const summary = { total: nodes.length, healthy: 0, failing: 0, unknown: 0, skipped: 0 };
  for (const { status } of nodes) summary[status]++;
  return summary;
}

type Named = Pick<InstanceResult, "region" | "name" | "instanceId">;

/** The order in which nodes are listed. Discovery's own differs from run to run. */
export function nameOrder(): (a: Named, b: Named) => number {
  const { compare } = new Intl.Collator("en", { numeric: true });
  return (a, b) =>
    compare(a.region, b.region) || compare(a.name ?? "", b.name ?? "") || compare(a.instanceId, b.instanceId);
}

export function worstFirst(nodes: InstanceResult[]): InstanceResult[] {
  const byName = nameOrder();
  return nodes.toSorted(
    (a, b) => NODE_STATUSES.indexOf(a.status) - NODE_STATUSES.indexOf(b.status) || byName(a, b),
  );
}

export function notesOn(node: InstanceResult): Note[] {
  return CHECKS.flatMap(({ note }) => note?.(node) ?? []);
}
