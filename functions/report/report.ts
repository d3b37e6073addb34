import type { Notification } from "../alerts/notification.js";
import type { InstanceResult, WatchdogResult } from "../checks/result.js";
import { unique } from "../collections.js";
import { causeNamed, liesWithTheRun } from "../findings/causes.js";
import { findingsOf, unmutedFindingsOf } from "../findings/findings.js";
import { isHiddenForEver, isMuted } from "../fleet/mutes.js";
import type { Fault } from "../history/schema.js";
import { count, figure } from "../text.js";
import { describeOrganization } from "./accounts.js";
import { countByCause, distinctNodes, type NamedNode } from "./nodes.js";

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
  notification?: Notification;
  /** Set if the report covers only one route's nodes. */
  route?: string;
  trend?: { bars: string; peak: number };
  /** Where the full report is saved. */
  saved?: SavedFile[];
}

export const NO_NODES_HINT = "No running node matches. Check the regions and the tag filters.";

export function leftOutLine(leftOut: number): string {
  return `Tag filters left out ${count(leftOut, "node")}.`;
}

/** Whether the selector warnings belong in every message, because nodes may be unmonitored by mistake. */
export function hasCoverageWarning({ filters, instances }: WatchdogResult): boolean {
  return Boolean(filters?.nearlyIncluded || filters?.unmatched) || instances.some(isHiddenForEver);
}

export function hasMutedFinding(node: InstanceResult): boolean {
  return node.muted !== undefined && findingsOf(node).some(({ check }) => isMuted(node, check));
}

function also(amount: number, words: string): string {
  return amount ? `, ${figure(amount)} ${words}` : "";
}

/** An agent that sends no metrics leaves none to verify. */
function isUnverified({ status, agent: { delivery, unverifiedBecause, logs } }: InstanceResult): boolean {
  const hasUnverifiedDelivery =
    logs === "unverified" || (delivery === "unverified" && unverifiedBecause !== "no-metrics");
  return status === "healthy" && hasUnverifiedDelivery;
}

/** The caveats to add to a verdict that has no findings, such as muted or skipped nodes. */
function caveatsOf({ result, notification }: Report): string {
  const { instances, resting, organization, filters } = result;
  const stopped = distinctNodes((notification?.waiting ?? []).map(({ finding }) => finding));
  const exempt = instances.filter((node) => node.status === "skipped" && !hasMutedFinding(node));
  const closed = unique(organization?.notCovered.map(({ account }) => account) ?? []);
  const { nearlyIncluded: missed = 0, unmatched = 0 } = filters ?? {};
  const filterWarnings = [
    missed && `${figure(missed)} narrowly missed by a tag filter`,
    unmatched && `${count(unmatched, "selector")} without a match`,
  ].filter(Boolean);
  return [
    also(instances.filter(hasMutedFinding).length, "muted"),
    also(exempt.length, "skipped"),
    also(instances.filter(isUnverified).length, "with delivery unverified"),
    also(resting?.starting ?? 0, "too new to check"),
    also(stopped.length, "stopped with a finding"),
    closed.length ? `, regions not covered in ${count(closed.length, "account")}` : "",
    organization?.hubLeftOut ? ", own account not checked" : "",
    filterWarnings.length ? `, but ${filterWarnings.join(" and ")}` : "",
  ].join("");
}

/** Whether the report comes from a poll of the watch. Its result has only a few nodes, so it has no fleet counts. */
export function isBetweenRuns(report: Report): report is Report & { notification: Notification } {
  return report.notification !== undefined && report.result.partial === true;
}

/** A poll checks only a few nodes, so its verdict is based on the open incidents. */
function verdictBetweenRuns({ fresh, ongoing }: Notification): string {
  const open = [...fresh, ...ongoing].filter(({ finding }) => finding.check !== "tags");
  const notPassing = open.filter(({ passingSince }) => !passingSince);
  const nodesOf = (faults: Fault[]): number =>
    distinctNodes(faults.map(({ finding }) => finding).filter(({ instanceId }) => instanceId)).length;
  const [failing, unknown] = [nodesOf(notPassing.filter(({ brokenAs }) => brokenAs)), nodesOf(notPassing)];
  if (failing) return `FAILING: ${count(failing, "node")}, between full runs`;
  if (unknown) return `UNKNOWN: ${count(unknown, "node")} not checked, between full runs`;
  if (open.length) return `Still watching: ${count(countByCause(open), "open finding")}, between full runs`;
  return "No open finding, between full runs";
}

/**
 * Its first word is for mail filters, and is FAILING whenever a node fails. "All clear" needs a complete run of the
 * whole fleet, some nodes, and nothing left open.
 */
export function verdictOf(report: Report): string {
  if (isBetweenRuns(report)) return verdictBetweenRuns(report.notification);
  const { result, notification } = report;
  const { total, failing, unknown } = result.summary;
  const nodes = count(total, "node") + (result.partial ? " in a partial check" : "");
  const unchecked = also(unknown, "not checked");
  if (failing)
    return `FAILING: ${figure(failing)} of ${nodes}${unchecked}${result.complete ? "" : ", run INCOMPLETE"}`;
  if (!result.complete) return `INCOMPLETE: ${nodes} found${unchecked}`;
  if (unknown) return `UNKNOWN: ${figure(unknown)} of ${nodes} not checked`;
  if (notification?.notices.some(({ place }) => place))
    return `UNKNOWN: some nodes are no longer covered, ${nodes} found`;
  if (!total) return `No nodes found${result.partial ? " in a partial check" : ""}${caveatsOf(report)}`;

  const open = [...(notification?.fresh ?? []), ...(notification?.ongoing ?? [])].filter(
    ({ finding }) => finding.check !== "tags",
  );
  if (open.length) return `Still watching: ${count(countByCause(open), "open finding")}, ${nodes}`;
  const lead = result.partial ? "Partial check: none failing of" : "All clear:";
  return `${lead} ${count(total, "node")}${caveatsOf(report)}`;
}

/** Why the message is sent. Empty for a run on demand. */
export function occasionOf({ notification }: Report): string {
  if (!notification) return "";
  if (notification.isSummary) return "summary";
  const changes = [
    notification.fresh.length && `${figure(countByCause(notification.fresh))} new`,
    notification.resolved.length && `${figure(countByCause(notification.resolved))} resolved`,
    notification.repairs.length && count(notification.repairs.length, "repair"),
  ];
  return changes.filter(Boolean).join(", ") || (notification.isReminder ? "reminder" : "");
}

/**
 * The name as one word of letters, digits and hyphens, or else the id. This stops a tag from putting a link, markup
 * or a MIME encoded word into a subject, or from matching a mail filter for a verdict.
 */
function safeNameOf({ name, instanceId }: NamedNode): string {
  const isPlain = name && /^[a-z\d][\w. -]{0,39}$/i.test(name) && !/FAILING|UNKNOWN|INCOMPLETE/i.test(name);
  return isPlain ? name.trim().replace(/[_. -]+/g, "-") : instanceId;
}

/** The findings that a message is about: the new ones, or else the resolved ones, or else all. */
function topicOf({ result, notification }: Report): {
  findings: (NamedNode & { cause: string })[];
  lead: string;
} {
  if (!notification) return { findings: result.instances.flatMap(unmutedFindingsOf), lead: "" };
  const { fresh, ongoing, resolved, isSummary, isReminder } = notification;
  if (resolved.length && !fresh.length && !isSummary) {
    const findings = resolved.map(({ finding, brokenAs = finding.cause }) => ({
      ...finding,
      cause: brokenAs,
    }));
    return { findings, lead: "Resolved: " };
  }
  const reported = isSummary || isReminder ? [...fresh, ...ongoing] : fresh;
  return { findings: reported.map(({ finding }) => finding), lead: "" };
}

/** "Agent stopped on web-1", when the message is about one cause on one node. */
function singleFaultTitleOf(report: Report): string | undefined {
  const { findings, lead } = topicOf(report);
  const [first] = findings;
  if (!first?.instanceId || liesWithTheRun(first.cause)) return undefined;
  const isAlone = findings.every(
    ({ instanceId, cause }) => instanceId === first.instanceId && cause === first.cause,
  );
  return isAlone ? `${lead}${causeNamed(first.cause).title} on ${safeNameOf(first)}` : undefined;
}

/**
 * One line. SNS accepts only ASCII subjects. Only a route's name can contain other characters, and routes never use
 * SNS.
 */
export function subjectOf(report: Report): string {
  const { account, regions, organization } = report.result;
  const occasion = occasionOf(report);
  const where = regions.length > 3 ? `${regions[0]} +${regions.length - 1}` : regions.join(", ");
  const accounts = isBetweenRuns(report) ? 0 : (organization?.accounts.length ?? 0);
  const scope = organization ? describeOrganization(accounts) : `${account} ${where}`;
  const about = [singleFaultTitleOf(report), report.route, scope].filter(Boolean).join(", ");
  return `[Agent watchdog] ${verdictOf(report)}${occasion && ` (${occasion})`} - ${about}`;
}
