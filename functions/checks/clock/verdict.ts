import type { Evidence } from "../../model/verdict.js";
import { failure } from "../../probe/answer.js";
import type { ClockFacts } from "../../probe/clock/facts.js";
import type { Synchronized, TimeService } from "../../probe/clock/reading.js";
import { formatAge, formatMs } from "../../text.js";
import { HOUR } from "../../time.js";
import { type ClockContext, type Limit, limitsFor } from "./limits.js";
import type { ClockResult } from "./schema.js";

const LEAST_PATIENCE_MS = 3 * HOUR;

export function unknownClock(evidence: Evidence, source: TimeService | null = null): ClockResult {
  return { state: "unknown", boundMs: null, source, ...evidence };
}

function unreadable(reason: string, source?: TimeService, output?: string): ClockResult {
  return unknownClock(failure("unreadable", reason, output).failure, source);
}

function unsynchronized(reason: string, source: TimeService | null): ClockResult {
  return { state: "unsynchronized", boundMs: null, source, cause: "unsynchronized", reason };
}

/** chrony goes on saying Normal after it has lost every source, and timesyncd shows its last figures. */
function whyStale(source: TimeService, reading: Synchronized, facts: ClockFacts): string | undefined {
  const { now } = facts;
  const heardAt = source === "timesyncd" ? facts.timesyncdHeardAt : reading.heardAt;
  if (!now || !heardAt) return reading.isServerless ? `${source} has no server.` : undefined;
  return now - heardAt > Math.max(LEAST_PATIENCE_MS, reading.patienceMs ?? 0)
    ? `${source} last heard from a source ${formatAge(now - heardAt)} ago.`
    : undefined;
}

function judgeFigures(
  source: TimeService,
  reading: Synchronized,
  facts: ClockFacts,
  context: ClockContext,
): ClockResult {
  const stale = whyStale(source, reading, facts);
  if (stale) return unsynchronized(stale, source);
  const { threshold, ceiling, isGiven } = limitsFor({ service: source, reading }, context);
  if (reading.isStateOnly) {
    const found = `${source} is synchronized, and gives no figures on this node`;
    return isGiven
      ? unreadable(`${found} to hold against the limit of ${formatMs(threshold.ms)}.`, source)
      : { state: "ok", boundMs: null, source, reason: `${found}.` };
  }
  if (reading.offsetMs === undefined)
    return unreadable(`${source} is synchronized, but gave no offset.`, source);

  const round = (ms: number): number => Number(ms.toFixed(9));
  // chrony takes a PTP device for perfect, so the device's own bound is added.
  const deviceMs = reading.reference === "ptp-device" ? facts.deviceBoundMs : 0;
  const offsetMs = round(reading.offsetMs);
  const atLeastMs = round(reading.offsetMs + reading.distanceMs + (deviceMs || 0));
  const boundMs = Number.isNaN(deviceMs) ? null : atLeastMs;
  const figureFor = ({ measure }: Limit): number => (measure === "offset" ? offsetMs : atLeastMs);
  const found = (limit: Limit): string =>
    `The ${limit.measure} from ${source} is ${formatMs(figureFor(limit))}`;
  const figures = { boundMs, source, offsetMs, thresholdMs: threshold.ms };

  const exceeded = [threshold, ceiling].find((limit) => limit && figureFor(limit) > limit.ms);
  if (exceeded) {
    const offset = exceeded.measure === "offset" ? "" : ` The offset is ${formatMs(offsetMs)}.`;
    const reason = `${found(exceeded)}, above the limit of ${formatMs(exceeded.ms)}.${offset}`;
    return { state: "drifting", ...figures, thresholdMs: exceeded.ms, cause: "drifting", reason };
  }
  if (boundMs === null) return unreadable("The PTP device's error bound could not be read.", source);
  if (ceiling && boundMs > threshold.ms) {
    const reason = `${found(threshold)}, and the error bound is ${formatMs(boundMs)}.`;
    return { state: "ok", ...figures, loose: true, reason };
  }
  return { state: "ok", ...figures, reason: `${found(ceiling ?? threshold)}.` };
}

function otherService({ otherServices }: ClockFacts): ClockResult | undefined {
  if (otherServices === undefined) return undefined;
  return unreadable("A time service seems to run, but could not be asked.", undefined, otherServices);
}

/** Judges the first time service that answered. */
export function judgeClock(facts: ClockFacts, context: ClockContext): ClockResult {
  for (const { service, reading } of facts.services) {
    if (reading.kind === "synchronized") return judgeFigures(service, reading, facts, context);
    if (reading.kind === "unsynchronized") {
      // Another service on Windows may leave Windows Time running, with no source.
      const other = service === "w32tm" ? otherService(facts) : undefined;
      return other ?? unsynchronized(`${service} ${reading.why}.`, service);
    }
  }
  const unread = facts.services.find(({ reading }) => reading.kind === "unreadable");
  if (unread?.timedOut) return unreadable(`Asking ${unread.service} timed out.`, unread.service);
  if (unread)
    return unreadable(`The output of ${unread.service} could not be read.`, unread.service, unread.output);
  if (facts.isCutShort) return unreadable("The probe's output was cut short.");
  return otherService(facts) ?? unsynchronized("No time service is running.", null);
}
