import type { News } from "../alerts/news.js";
import { findingsOf } from "../checks/findings.js";
import { isMuted } from "../fleet/mutes.js";
import type { InstanceResult, WatchdogResult } from "../result.js";
import { count } from "../text.js";
import { describeOrganization } from "./accounts.js";
import { figure } from "./inline.js";
import { countByCause, distinctNodes } from "./nodes.js";

export type Format = "html" | "csv" | "md";

export interface SavedFile {
  format: Format;
  region: string;
  bucket: string;
  key: string;
}

/** Everything that a report can say. */
export interface Report {
  result: WatchdogResult;
  /** Without it, the report lists the current findings and compares them with nothing. */
  news?: News;
  /** Set when it is of one route's nodes only. */
  route?: string;
  /** The routes that match no node. */
  idleRoutes?: string[];
  trend?: { bars: string; peak: number };
  /** Where the whole report is. */
  saved?: SavedFile[];
}

export const NO_NODES_HINT = "No running node matches. Check the regions and the tag filters.";

export function leftOutLine(leftOut: number): string {
  return `Tag filters left out ${count(leftOut, "node")}.`;
}

export function hasMutedFinding(node: InstanceResult): boolean {
  return node.muted !== undefined && findingsOf(node).some(({ check }) => isMuted(node, check));
}

/** Its first word is for mail filters. "All clear" needs a complete run, some nodes, and nothing left open. */
export function verdictOf({ result, news }: Report): string {
  const { total, failing, unknown } = result.summary;
  const nodes = count(total, "node");
  const also = (amount: number, words: string): string => (amount ? `, ${figure(amount)} ${words}` : "");
  const unchecked = also(unknown, "not checked");
  if (!result.complete)
    return `INCOMPLETE: ${failing ? `${figure(failing)} of ${nodes} failing` : `${nodes} found`}${unchecked}`;
  if (failing) return `FAILING: ${figure(failing)} of ${nodes}${unchecked}`;
  if (unknown) return `UNKNOWN: ${figure(unknown)} of ${nodes} not checked`;
  if (news?.notices.some(({ place }) => place))
    return `UNKNOWN: some nodes are no longer covered, ${nodes} found`;

  const stopped = distinctNodes((news?.waiting ?? []).map(({ finding }) => finding));
  const waiting =
    also(result.resting?.starting ?? 0, "too new to check") + also(stopped.length, "stopped with a finding");
  const missed = result.filters?.nearlyIncluded;
  const but = missed ? `, but ${figure(missed)} narrowly missed by a tag filter` : "";
  if (!total) return `No nodes found${waiting}${but}`;
  const open = [...(news?.fresh ?? []), ...(news?.ongoing ?? [])].filter(
    ({ finding }) => finding.check !== "tags",
  );
  if (open.length) return `Still watching: ${count(countByCause(open), "open finding")}, ${nodes}`;
  return `All clear: ${nodes}${also(result.instances.filter(hasMutedFinding).length, "muted")}${waiting}${but}`;
}

/** Why the message is sent. Empty for a run on demand. */
export function occasionOf({ news }: Report): string {
  if (!news) return "";
  if (news.isSummary) return "summary";
  const changes = [
    news.fresh.length && `${figure(countByCause(news.fresh))} new`,
    news.resolved.length && `${figure(countByCause(news.resolved))} resolved`,
    news.repairs.length && count(news.repairs.length, "repair"),
  ];
  return changes.filter(Boolean).join(", ") || (news.isReminder ? "reminder" : "");
}

/** Plain ASCII, with no word from a tag or a node. */
export function subjectOf(report: Report): string {
  const { account, regions, organization } = report.result;
  const occasion = occasionOf(report);
  const where = regions.length > 3 ? `${regions[0]} +${regions.length - 1}` : regions.join(", ");
  const scope = organization ? describeOrganization(organization.accounts.length) : `${account} ${where}`;
  return `[Agent watchdog] ${verdictOf(report)}${occasion && ` (${occasion})`} - ${report.route ? `${report.route}, ` : ""}${scope}`;
}
