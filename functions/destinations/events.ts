import { createHash } from "node:crypto";
import type { Change } from "../alerts/changes.js";
import type { Incident } from "../alerts/incidents.js";
import type { Notification } from "../alerts/notification.js";
import type { Aws } from "../aws/clients.js";
import type { BusEvent } from "../aws/eventbridge.js";
import { putEvents } from "../aws/eventbridge.js";
import { unique } from "../collections.js";
import { causeNamed } from "../findings/causes.js";
import { isOfRegion } from "../history/keys.js";
import type { Fault } from "../history/schema.js";
import { type AccountNames, accountNamesOf, nameAccount } from "../report/accounts.js";
import { objectLink } from "../report/links.js";
import { isBetweenRuns, type Report } from "../report/report.js";
import { EVENT_SOURCE } from "../settings/deployment.js";
import { count, oneLine } from "../text.js";
import type { Destination } from "./destination.js";
import type { EventType, FindingDetail } from "./event-detail.js";

const VERSION = 1;
const NODES_NAMED = 50;

const TYPES: Record<Change["kind"], EventType> = {
  opened: "Finding Opened",
  changed: "Finding Changed",
  closed: "Finding Closed",
};

function hash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}

function resolutionOf({ faults: [resolved], incident }: Change): FindingDetail["resolution"] {
  if (resolved) return resolved.end?.as === "fixed" ? "fixed" : "moot";
  return incident.ended.some(({ end }) => end?.as === "muted") ? "muted" : "gone";
}

/**
 * An EventBridge input transformer does not escape the values that it inserts, and drops the event if the resulting
 * JSON is invalid.
 */
function quotable(text: string): string {
  return text.replace(/["\\<>]/g, "_");
}

function describe(records: Fault[], lead: Fault, names: AccountNames): Partial<FindingDetail> {
  const { account, region, check, reason } = lead.finding;
  const { group, groupKind } = isOfRegion(lead) ? {} : lead.finding;
  const cause = (lead.end && lead.brokenAs) || lead.finding.cause;
  const { title, urgency } = causeNamed(cause);
  const nodes = new Map(
    records.map(({ finding: { instanceId, name } }) => [instanceId, { instanceId, name }]),
  );
  nodes.delete("");
  const [first] = nodes.keys();
  const many = `${count(nodes.size, "node")}${group === undefined ? "" : ` of ${oneLine(group, 100)}`}`;
  const subject = group !== undefined || nodes.size > 1 ? many : first;
  return {
    summary: quotable(`${title}: ${subject ? `${subject} in ` : ""}${nameAccount(account, names)} ${region}`),
    account,
    accountName: names.get(account),
    region,
    check,
    cause,
    title,
    urgency,
    reason,
    group,
    groupKind,
    since: records.map(({ since }) => since).sort()[0],
    nodeCount: nodes.size,
    nodes: [...nodes.values()].slice(0, NODES_NAMED),
    routes: unique(records.flatMap(({ finding }) => finding.routes ?? [])),
  };
}

function sizeOfGroup({ group, active }: Incident, lead: Fault): number | undefined {
  return lead.finding.group === undefined || isOfRegion(lead) ? undefined : (group?.size ?? active.length);
}

function eventOf(change: Change, { after }: Notification, report: Report, names: AccountNames): BusEvent {
  const { kind, incident } = change;
  const records = unique([...change.faults, ...(kind === "closed" ? incident.ended : incident.active)]);
  const [lead] = records;
  const html = report.saved?.find(({ format }) => format === "html");
  const detail: FindingDetail = {
    version: VERSION,
    id: hash(incident.key),
    // If a run cannot save the history, the next run repeats the event. Both see the same `after`, so the id is the
    // same.
    eventId: hash(`${kind} ${incident.key} ${lead?.finding.cause} ${after}`),
    change: kind,
    ...(kind === "closed"
      ? { resolution: resolutionOf(change) }
      : { groupSize: lead && !isBetweenRuns(report) ? sizeOfGroup(incident, lead) : undefined }),
    ...(lead && describe(records, lead, names)),
    checkedAt: report.result.checkedAt,
    report: html && objectLink(html.region, html.bucket, html.key),
  };
  return { source: EVENT_SOURCE, type: TYPES[kind], detail };
}

export function eventsDestination(aws: Aws, bus: string): Destination {
  return {
    kind: "events",
    target: bus,
    takesChanges: true,
    send: (report, deadline, onTaken) => {
      const { result, notification } = report;
      // A run without a history has no changes to report, so it sends a test event to show that delivery works.
      const test = {
        source: EVENT_SOURCE,
        type: "Test",
        detail: { version: VERSION, checkedAt: result.checkedAt, counts: result.summary },
      };
      const names = accountNamesOf(result);
      const events: (BusEvent & { change?: Change })[] = notification?.changes.map((change) => ({
        change,
        ...eventOf(change, notification, report, names),
      })) ?? [test];
      return putEvents(aws, deadline, bus, events, ({ change }) => change && onTaken?.(change));
    },
  };
}
