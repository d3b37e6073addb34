import { isFlapping } from "../alerts/fault.js";
import type { InstanceResult } from "../checks/result.js";
import { groupBy, unique } from "../collections.js";
import { GROUPS, groupKeyOf } from "../fleet/groups.js";
import type { Fault, StoredFinding } from "../history/schema.js";
import { count, figure } from "../text.js";
import { type NonEmpty, nodeKeyOf, partition, rowKeyOf } from "./nodes.js";

/** A finding, with its record when the run has a history. */
export interface Entry {
  finding: StoredFinding;
  record?: Fault;
  /** The start time from the result, used if there is no record. */
  since?: string;
  isNew: boolean;
}

/** A sentence written by the watchdog, or untrusted text that it quotes. */
export interface Statement {
  text: string;
  isQuote: boolean;
}

/** One node with one cause. */
export interface Affected extends Entry {
  evidence: Statement[];
}

/** One node, or the nodes of one group that have one cause. */
export interface Row {
  account: string;
  region: string;
  /** The new ones first. */
  nodes: NonEmpty<StoredFinding>;
  fresh: number;
  group?: {
    /** Untrusted text. */
    name: string;
    noun: string;
    /** Absent when only some nodes were checked. */
    size?: number;
    replacesNodes: boolean;
    launchTemplateIds: string[];
    imageIds: string[];
  };
  since?: string;
  remarks: string[];
  /** Evidence that several rows share, but not all. It is shown once for those rows. */
  common: Statement[];
  evidence: Statement[];
  /** More evidence of a group's first node, where its nodes differ. */
  example: Statement[];
}

export interface Fleet {
  checkedAt: string;
  nodes: ReadonlyMap<string, InstanceResult>;
  /** Absent when only some nodes were checked. */
  groupSizes?: ReadonlyMap<string | undefined, number>;
}

const REMARKS: Record<string, (record: Fault, fleet: Fleet) => boolean> = {
  flapping: isFlapping,
  "passed the latest check": ({ passingSince }) => passingSince !== undefined,
  "not confirmed in this run": ({ seenAt, passingSince }, { checkedAt, groupSizes }) =>
    groupSizes !== undefined && !passingSince && seenAt < checkedAt,
};

function statementsOf({ finding: { reason, output } }: Entry): Statement[] {
  return [
    ...reason.split(/(?<=\.) /).map((text) => ({ text, isQuote: false })),
    ...(output ? [{ text: output, isQuote: true }] : []),
  ];
}

/** A node that cannot be reached has an entry for each check, and is affected once. */
export function affectedBy(entries: Entry[]): Affected[] {
  return partition(entries, ({ finding }) => nodeKeyOf(finding)).map((ofNode) => ({
    ...ofNode[0],
    evidence: partition(ofNode.flatMap(statementsOf), ({ text }) => text).map(([first]) => first),
  }));
}

/** Tests whether a statement is in at least `atLeast` lists. No list may contain a statement twice. */
function heldBy(atLeast: number, lists: Statement[][]): (statement: Statement) => boolean {
  const holders = groupBy(lists.flat(), ({ text }) => text);
  return ({ text }) => (holders.get(text)?.length ?? 0) >= atLeast;
}

export function earliest(entries: Entry[]): string | undefined {
  return entries
    .flatMap(({ record, since }) => record?.since ?? since ?? [])
    .reduce<string | undefined>((a, b) => (a && a < b ? a : b), undefined);
}

function groupOf(members: NonEmpty<Affected>, fleet: Fleet): Row["group"] {
  const [{ finding }] = members;
  if (finding.group === undefined) return undefined;
  const nodes = members.map((member) => fleet.nodes.get(nodeKeyOf(member.finding)));
  return {
    name: finding.group,
    // A result from a later release may name a kind that this one does not know.
    ...((finding.groupKind && GROUPS[finding.groupKind]) ?? { noun: "group", replacesNodes: false }),
    size: fleet.groupSizes && Math.max(members.length, fleet.groupSizes.get(groupKeyOf(finding)) ?? 0),
    launchTemplateIds: unique(nodes.flatMap((node) => node?.launchTemplateId ?? [])),
    imageIds: unique(nodes.flatMap((node) => node?.imageId ?? [])),
  };
}

function rowOf(members: NonEmpty<Affected>, fleet: Fleet): Row {
  const [{ finding, evidence }, ...others] = members;
  const isOfAll = heldBy(
    members.length,
    members.map((member) => member.evidence),
  );
  return {
    account: finding.account,
    region: finding.region,
    nodes: [finding, ...others.map((other) => other.finding)],
    fresh: members.filter(({ isNew }) => isNew).length,
    group: groupOf(members, fleet),
    since: earliest(members),
    remarks: Object.entries(REMARKS).flatMap(([remark, applies]) => {
      const { length } = members.filter(({ record }) => record && applies(record, fleet));
      return length ? (length < members.length ? `${length} ${remark}` : remark) : [];
    }),
    common: [],
    evidence: evidence.filter(isOfAll),
    example: evidence.filter((statement) => !isOfAll(statement)),
  };
}

/** "2 of 8 nodes", or "2 nodes" where the group's size is not known. */
export function shareOf({ nodes: { length }, group }: Row): string {
  return group?.size ? `${figure(length)} of ${count(group.size, "node")}` : count(length, "node");
}

/** New rows first, and then the larger groups. */
export function rowsOf(affected: Affected[], fleet: Fleet): Row[] {
  return partition(affected, ({ finding }) => rowKeyOf(finding))
    .map((members) => rowOf(members, fleet))
    .sort((a, b) => Math.sign(b.fresh) - Math.sign(a.fresh) || b.nodes.length - a.nodes.length);
}

/** Moves evidence that all rows share into `shared`, and evidence that three or more rows share into `common`. */
export function factorEvidence(rows: Row[]): { shared: Statement[]; rows: Row[] } {
  const lists = rows.map(({ evidence }) => evidence);
  const isShared = heldBy(rows.length, lists);
  const isCommon = heldBy(3, lists);
  const isRepeated = heldBy(
    3,
    rows.map(({ example }) => example),
  );
  return {
    shared: lists[0]?.filter(isShared) ?? [],
    rows: rows.map((row, index) => {
      const own = row.evidence.filter((statement) => !isShared(statement));
      return {
        ...row,
        common: own.filter(isCommon),
        evidence: own.filter((statement) => !isCommon(statement)),
        example: row.example.filter((statement) => !index || !isRepeated(statement)),
      };
    }),
  };
}
