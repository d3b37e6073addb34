import { unique } from "../collections.js";
import { rankOf } from "../findings/causes.js";
import { keyOf } from "../history/keys.js";
import type { Fault, NotificationLog } from "../history/schema.js";
import { addsNothingTo } from "./fault.js";
import type { Incident } from "./incidents.js";

/** How an incident differs from what has been reported to one destination. */
export interface Change {
  kind: "opened" | "changed" | "closed";
  incident: Incident;
  /** What a person would act on: new and worse faults, or those whose fix ended the incident. May be empty. */
  faults: Fault[];
}

export function routesOf({ active, waiting }: Incident): string[] {
  return unique([...active, ...waiting].flatMap(({ finding }) => finding.routes ?? []));
}

export function isResolved({ end }: Fault): boolean {
  return end?.as === "fixed" || end?.as === "lapsed";
}

/**
 * An incident is resolved by a fix, unless another of its nodes was still faulty then. So the termination of the last
 * faulty node resolves nothing. A node is found to be gone only by a full run, so what counts is when it was last seen.
 */
function resolvedIn({ ended }: Incident): Fault[] {
  const resolved = ended.filter(isResolved);
  const fixedAt = resolved.reduce((latest, { end }) => (end && end.at > latest ? end.at : latest), "");
  const wasFaultyThen = ({ end, seenAt }: Fault): boolean =>
    end !== undefined && end.at > fixedAt && (end.as !== "gone" || seenAt >= fixedAt);
  return ended.some(wasFaultyThen) ? [] : resolved;
}

/** The faults that are new to the destination, or worse than was reported. The most urgent comes first. */
function newIn({ key, active, group }: Incident, log: NotificationLog, isSummary: boolean): Fault[] {
  const unreported = active
    .filter((fault) => fault.confirmedAs || isSummary)
    .filter((fault) => !log.faults[keyOf(fault)]?.some((reported) => addsNothingTo(reported, fault.finding)))
    .sort((one, other) => rankOf(one.finding.cause) - rankOf(other.finding.cause));
  const reported = log.incidents[key];
  if (!reported && unreported.length === active.length) return unreported;
  // A group with a known fault keeps launching nodes that have it. Report those only when their share has doubled,
  // or has become the whole group.
  const [before = 1, now = 0] = [reported?.share, group?.share];
  const hasSpread = now >= 2 * before || (now === 1 && before < 1);
  return unreported.filter(({ isFromBirth, finding }) => hasSpread || !isFromBirth || !finding.group);
}

/** `isKnown` says whether a fault was reported to the destination, or should have been. */
export function changeOf(
  incident: Incident,
  log: NotificationLog,
  isKnown: (fault: Fault) => boolean,
  isSummary: boolean,
): Change | undefined {
  const { key, active, waiting, ended } = incident;
  const reported = log.incidents[key];
  if (!active.length) {
    // Its faults may be known though it is not: it opened while sending failed, or they came from another incident.
    const isClosed = !waiting.length && (reported || ended.some(isKnown));
    return isClosed ? { kind: "closed", incident, faults: resolvedIn(incident) } : undefined;
  }
  const faults = newIn(incident, log, isSummary);
  if (!reported) return { kind: "opened", incident, faults };
  const hasOtherCause = active.every(({ finding }) => finding.cause !== reported.cause);
  const hasNewRoute = routesOf(incident).some((route) => !reported.routes.includes(route));
  return faults.length || hasOtherCause || hasNewRoute ? { kind: "changed", incident, faults } : undefined;
}
