import type { FilterFindings, MemberAccount, Summary, WatchdogResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { adviceFor } from "../findings/advice.js";
import { causeNamed, liesWithTheRun, rankOf } from "../findings/causes.js";
import { evidenceOf, summarize, unmutedFindingsOf } from "../findings/findings.js";
import { groupSizes } from "../fleet/groups.js";
import type { Repair, StoredFinding } from "../history/schema.js";
import type { Cause } from "../model/cause.js";
import { describeCoverage } from "../watch/coverage.js";
import { type AccountNames, accountNamesOf, type Gap, gapsOf, type Problem, problemsOf } from "./accounts.js";
import {
  type Ending,
  endingsOf,
  type Mention,
  type Muting,
  mentionsOf,
  mutingsOf,
  notesOf,
} from "./asides.js";
import { type Instruction, muteHintsFor, type Step, stepsFor } from "./commands.js";
import { objectLink } from "./links.js";
import { type NamedNode, nodeKeyOf, rowKeyOf } from "./nodes.js";
import { type Pattern, patternFinder } from "./patterns.js";
import {
  type Format,
  hasCoverageWarning,
  hasMutedFinding,
  isBetweenRuns,
  NO_NODES_HINT,
  occasionOf,
  type Report,
  subjectOf,
  verdictOf,
} from "./report.js";
import {
  affectedBy,
  type Entry,
  earliest,
  type Fleet,
  factorEvidence,
  type Row,
  rowsOf,
  type Statement,
} from "./rows.js";

export interface CauseOutline {
  cause: string;
  title: string;
  urgency: Cause["urgency"];
  /** Markdown. */
  advice: string;
  /** How many of the open nodes are new. */
  fresh: number;
  open: number;
  /**
   * Empty if the cause is a problem of the run itself, or if the report lists only changes and this cause has no new
   * node.
   */
  rows: Row[];
  /** The evidence that every row has. */
  shared: Statement[];
  patterns: Pattern[];
  steps: Step[];
  /** Findings that were reported earlier, and get no rows in a report of changes. */
  older: { nodes: NamedNode[]; since?: string };
}

/** The content of a report, as data that any destination can lay out. Nothing in it is shortened. */
export interface Outline {
  subject: string;
  verdict: string;
  occasion: string;
  route: string | undefined;
  account: string;
  regions: string[];
  organization?: {
    /** Worst first. Empty between full runs. */
    accounts: MemberAccount[];
    names: AccountNames;
    /** Empty in a report of changes and in a reminder. */
    gaps: Gap[];
  };
  checkedAt: string;
  /**
   * A report of changes lists no mutes, so it counts nodes that are `skipped` because of a mute separately, as
   * `muted`.
   */
  counts: Summary & { muted?: number };
  resting: WatchdogResult["resting"];
  /** Whether there is a history to distinguish new findings from old ones. */
  hasHistory: boolean;
  /** Worst first. */
  causes: CauseOutline[];
  /** Empty unless a node is listed. */
  muteHints: Instruction[];
  trend: Report["trend"];
  hints: string[];
  /** Absent in a report of changes, unless a filter or mute may leave nodes unmonitored by mistake. */
  filters?: FilterFindings;
  notices: string[];
  errors: Problem[];
  /** Regions with an open fault that did not occur in the latest run. */
  recovering: Mention[];
  repairs: Repair[];
  resolved: Ending[];
  gone: Mention[];
  waiting: Mention[];
  suspected: Mention[];
  /** How many nodes have a muted finding. */
  muted: number;
  /** Empty in a report of changes. */
  mutes: Muting[];
  notes: Mention[];
  files: { format: Format; uri: string; link?: string }[];
}

/** `changes` gives rows only to new findings, and `all` to every open finding. */
export type Extent = "changes" | "all";

function extentOf({ notification }: Report): Extent {
  return notification && !notification.isSummary && !notification.isReminder ? "changes" : "all";
}

/**
 * New findings first. Findings caused by a problem of the run itself come from the result, because the history does
 * not store them.
 */
function entriesOf({ result, notification }: Report): Entry[] {
  const current = result.instances.flatMap((node) =>
    unmutedFindingsOf(node).map((finding) => ({
      finding,
      isNew: false,
      since: evidenceOf(node, finding.check)?.since,
    })),
  );
  if (!notification) return current;
  return [
    ...notification.fresh.map((record) => ({ finding: record.finding, record, isNew: true })),
    ...notification.ongoing.map((record) => ({ finding: record.finding, record, isNew: false })),
    ...current.filter(({ finding }) => liesWithTheRun(finding.cause)),
  ].filter(({ finding }) => finding.instanceId);
}

function causesOf(report: Report, extent: Extent): CauseOutline[] {
  const { instances, checkedAt } = report.result;
  const fleet: Fleet = {
    checkedAt,
    nodes: new Map(instances.map((node) => [nodeKeyOf(node), node])),
    groupSizes: report.result.partial ? undefined : groupSizes(instances),
  };
  const findPatterns = patternFinder(instances);
  return [...groupBy(entriesOf(report), ({ finding }) => finding.cause)]
    .sort(([a], [b]) => rankOf(a) - rankOf(b))
    .map(([name, entries]) => {
      const cause = causeNamed(name);
      const affected = affectedBy(entries);
      const fresh = affected.filter(({ isNew }) => isNew);
      const newRows = new Set(fresh.map(({ finding }) => rowKeyOf(finding)));
      const isListed = ({ finding }: Entry): boolean => extent === "all" || newRows.has(rowKeyOf(finding));
      const isUnfixed = ({ record }: Entry): boolean => !record?.passingSince;
      const own = liesWithTheRun(name) ? [] : affected;
      const listed = own.filter(isListed);
      const older = own.filter((entry) => !isListed(entry));
      return {
        cause: name,
        title: cause.title,
        urgency: cause.urgency,
        advice: adviceFor(
          cause,
          affected.map(({ finding }) => finding.platform),
        ),
        fresh: fresh.length,
        open: affected.length,
        ...factorEvidence(rowsOf(listed, fleet)),
        patterns: findPatterns(
          own.filter(isUnfixed).flatMap(({ finding }) => fleet.nodes.get(nodeKeyOf(finding)) ?? []),
        ),
        steps: stepsFor(
          cause,
          listed.filter(isUnfixed).map(({ finding }) => finding),
        ),
        older: { nodes: older.map(({ finding }) => finding), since: earliest(older) },
      };
    });
}

/** Nodes with an invalid mute tag come first, because somebody has already tried to mute them. */
function candidatesForMute(causes: CauseOutline[]): StoredFinding[] {
  const findings = causes.flatMap(({ rows }) => rows.flatMap(({ nodes }) => nodes));
  return [
    ...findings.filter(({ check, output }) => check === "tags" && /mute/i.test(output ?? "")),
    ...findings.filter(({ check }) => check !== "tags"),
  ];
}

export function outlineOf(report: Report, extent: Extent = extentOf(report)): Outline {
  const { result, notification, trend, saved = [] } = report;
  const { account, regions, checkedAt, instances, errors, organization } = result;
  const isPoll = isBetweenRuns(report);
  // A poll checks only a few nodes. Omit their counts, which readers would mistake for those of the whole fleet.
  const summary = isPoll ? summarize([]) : result.summary;
  const muted = isPoll ? [] : instances.filter(hasMutedFinding);
  const skippedByMute = muted.filter(({ status }) => status === "skipped").length;
  const open = [...(notification?.fresh ?? []), ...(notification?.ongoing ?? [])];
  const causes = causesOf(report, extent);
  return {
    subject: subjectOf(report),
    verdict: verdictOf(report),
    occasion: occasionOf(report),
    route: report.route,
    account,
    regions,
    organization: organization && {
      accounts: isPoll ? [] : organization.accounts,
      names: accountNamesOf(result),
      gaps: extent === "all" && !notification?.isReminder ? gapsOf(organization.notCovered) : [],
    },
    checkedAt,
    counts:
      extent === "changes"
        ? { ...summary, skipped: summary.skipped - skippedByMute, muted: skippedByMute }
        : summary,
    resting: isPoll ? undefined : result.resting,
    hasHistory: notification !== undefined,
    causes,
    muteHints: muteHintsFor(candidatesForMute(causes), account),
    trend,
    hints: [
      ...(result.complete && !result.partial && !summary.total ? [NO_NODES_HINT] : []),
      ...(result.watch && notification?.isSummary ? [describeCoverage(result.watch)] : []),
      ...(notification?.isSummary
        ? ["This summary follows a deploy. From now on, a message comes only when there is news."]
        : []),
    ],
    filters: extent === "all" || hasCoverageWarning(result) ? result.filters : undefined,
    notices: notification?.notices.map(({ text }) => text) ?? [],
    errors: problemsOf(errors),
    recovering: mentionsOf(open.filter(({ finding, passingSince }) => !finding.instanceId && passingSince)),
    repairs: notification?.repairs ?? [],
    resolved: endingsOf(notification?.resolved ?? []),
    gone: mentionsOf(notification?.gone ?? []),
    waiting: mentionsOf(notification?.waiting ?? []),
    suspected: mentionsOf(notification?.pending.filter(({ finding }) => finding.instanceId) ?? []),
    muted: muted.length,
    mutes: extent === "all" ? mutingsOf(instances) : [],
    notes: notesOf(instances, extent === "all" && !notification?.isReminder),
    files: saved.map(({ format, region, bucket, key }) => ({
      format,
      uri: `s3://${bucket}/${key}`,
      link: objectLink(region, bucket, key),
    })),
  };
}
