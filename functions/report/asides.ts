import { type InstanceResult, type Mute, NODE_CHECKS } from "../checks/result.js";
import { unique } from "../collections.js";
import { causeNamed } from "../findings/causes.js";
import { nameOrder, notesOn } from "../findings/findings.js";
import type { Fault } from "../history/schema.js";
import { distinctNodes, type NamedNode, partition, rowKeyOf } from "./nodes.js";
import { hasMutedFinding } from "./report.js";

/** One statement, and the nodes that it applies to. */
export interface Mention {
  /** Markdown written by the watchdog, with no untrusted text. */
  text: string;
  nodes: NamedNode[];
}

/** A resolved finding of one node, group or region. */
export interface Ending extends Mention {
  /** False when the fault no longer applies, though nothing shows it fixed. */
  isFixed: boolean;
  since: string;
  at: string;
}

export interface Muting extends Mute {
  /** Nodes with a muted finding come first. */
  nodes: NamedNode[];
  withFindings: number;
}

function titleOf({ finding, brokenAs = finding.cause }: Fault): string {
  if (finding.instanceId) return causeNamed(brokenAs).title;
  return `${finding.reason.replace(/\.$/, "")} (${finding.operation ?? finding.check})`;
}

function inOrder(records: Fault[]): Fault[] {
  const byName = nameOrder();
  return records.toSorted((a, b) => byName(a.finding, b.finding));
}

export function endingsOf(records: Fault[]): Ending[] {
  // Group region faults by region only, because the same fault may end in many accounts at once.
  const subjectOf = ({ finding }: Fault): string => (finding.instanceId ? rowKeyOf(finding) : finding.region);
  return partition(
    inOrder(records),
    (record) => `${subjectOf(record)} ${record.end?.as} ${titleOf(record)}`,
  ).map((alike) => ({
    text: titleOf(alike[0]),
    nodes: distinctNodes(alike.map(({ finding }) => finding)),
    isFixed: alike[0].end?.as === "fixed",
    since: alike.map(({ since }) => since).sort()[0] ?? alike[0].since,
    at:
      alike
        .flatMap(({ passingSince, end }) => passingSince ?? end?.at ?? [])
        .sort()
        .at(-1) ?? alike[0].since,
  }));
}

/** The nodes of these records, by cause. */
export function mentionsOf(records: Fault[]): Mention[] {
  return partition(inOrder(records), titleOf).map((alike) => ({
    text: titleOf(alike[0]),
    nodes: distinctNodes(alike.map(({ finding }) => finding)),
  }));
}

export function mutingsOf(nodes: InstanceResult[]): Muting[] {
  const mutes = nodes.flatMap((node) => {
    // Results from the first release list only which checks are muted.
    const { muted, mutedBy = muted ? [{ source: "tag" as const, checks: muted }] : [] } = node;
    return mutedBy.map((mute: Mute) => ({
      node,
      mute,
      hides: hasMutedFinding({ ...node, muted: mute.checks }),
    }));
  });
  return partition(
    mutes.sort((a, b) => Number(b.hides) - Number(a.hides)),
    ({ mute }) => JSON.stringify([mute.source, mute.checks, mute.until, mute.reason]),
  ).map((alike) => ({
    ...alike[0].mute,
    nodes: unique(alike.map(({ node }) => node)),
    withFindings: unique(alike.filter(({ hides }) => hides).map(({ node }) => node)).length,
  }));
}

/**
 * Notes about nodes that are not findings. `withAsides` adds minor notes that should not be repeated in every
 * message.
 */
export function notesOf(nodes: InstanceResult[], withAsides: boolean): Mention[] {
  const noted = nodes.flatMap((node) => {
    const exemptions = NODE_CHECKS.flatMap((check) => node[check] ?? [])
      .filter(({ state }) => state === "not-applicable")
      .map(({ reason }) => ({ text: `Not applicable: ${reason}`, isAside: true }));
    return [...notesOn(node), ...exemptions]
      .filter(({ isAside }) => withAsides || !isAside)
      .map(({ text }) => ({ node, text }));
  });
  return partition(noted, ({ text }) => text).map((alike) => ({
    text: alike[0].text,
    nodes: unique(alike.map(({ node }) => node)),
  }));
}
