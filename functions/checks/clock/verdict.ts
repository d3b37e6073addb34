import type { Evidence } from "../../model/verdict.js";
import { failure } from "../../probe/answer.js";
import { readChrony } from "../../probe/clock/chrony.js";
import { readNtpd } from "../../probe/clock/ntpd.js";
import { type ClockReading, DOWN, type Synchronized, UNREADABLE } from "../../probe/clock/reading.js";
import { readTimesyncd } from "../../probe/clock/timesyncd.js";
import { readW32tm } from "../../probe/clock/w32tm.js";
import { epochOf, type Probe, type Section, timedOut } from "../../probe/sections.js";
import { formatAge, formatMs } from "../../text.js";
import { HOUR } from "../../time.js";
import { type ClockContext, type Limit, limitsFor } from "./limits.js";
import type { ClockResult, TimeService } from "./schema.js";

const READERS: [section: string, TimeService, (text: string) => ClockReading][] = [
  ["chrony", "chrony", readChrony],
  ["timesyncd", "timesyncd", readTimesyncd],
  ["timedatectl", "timesyncd", readTimesyncd],
  ["ntpd", "ntpd", readNtpd],
  ["w32tm", "w32tm", readW32tm],
];
const LEAST_PATIENCE_MS = 3 * HOUR;
const COMMAND_NOT_FOUND = 127;

export function unknownClock(evidence: Evidence, source: TimeService | null = null): ClockResult {
  return { state: "unknown", boundMs: null, source, ...evidence };
}

function unreadable(reason: string, source?: TimeService, output?: string): ClockResult {
  return unknownClock(failure("unreadable", reason, output).failure, source);
}

function unsynchronized(reason: string, source: TimeService | null): ClockResult {
  return { state: "unsynchronized", boundMs: null, source, cause: "unsynchronized", reason };
}

function readSection(section: Section, read: (text: string) => ClockReading): ClockReading {
  if (section.status === COMMAND_NOT_FOUND) return DOWN;
  return timedOut(section) ? UNREADABLE : read(section.text);
}

/** chrony takes a PTP device for perfect, so the device's own bound is added. NaN when it was not read. */
function deviceBoundMs(reading: Synchronized, probe: Probe): number {
  if (reading.reference !== "ptp-device") return 0;
  const section = probe.sections.get("phc");
  if (!section) return probe.ended ? 0 : Number.NaN;
  return section.status === 0 ? Number(/^\d{1,15}$/.exec(section.text.trim())?.[0]) / 1e6 : Number.NaN;
}

/** chrony goes on saying Normal after it has lost every source, and timesyncd shows its last figures. */
function whyStale(source: TimeService, reading: Synchronized, probe: Probe): string | undefined {
  const now = epochOf(probe, "now");
  const heardAt = source === "timesyncd" ? epochOf(probe, "time-heard") : reading.heardAt;
  if (!now || !heardAt) return reading.isServerless ? `${source} has no server.` : undefined;
  return now - heardAt > Math.max(LEAST_PATIENCE_MS, reading.patienceMs ?? 0)
    ? `${source} last heard from a source ${formatAge(now - heardAt)} ago.`
    : undefined;
}

function judgeFigures(
  source: TimeService,
  reading: Synchronized,
  probe: Probe,
  context: ClockContext,
): ClockResult {
  const stale = whyStale(source, reading, probe);
  if (stale) return unsynchronized(stale, source);
  const onWindows = context.onWindows || source === "w32tm";
  const { threshold, ceiling, isGiven } = limitsFor(reading.reference !== undefined, {
    ...context,
    onWindows,
  });
  if (reading.isStateOnly) {
    const found = `${source} is synchronized, and gives no figures on this node`;
    return isGiven
      ? unreadable(`${found} to hold against the limit of ${formatMs(threshold.ms)}.`, source)
      : { state: "ok", boundMs: null, source, reason: `${found}.` };
  }
  if (reading.offsetMs === undefined)
    return unreadable(`${source} is synchronized, but gave no offset.`, source);

  const round = (ms: number): number => Number(ms.toFixed(9));
  const deviceMs = deviceBoundMs(reading, probe);
  const offsetMs = round(reading.offsetMs);
  const atLeastMs = round(reading.offsetMs + reading.distanceMs + (deviceMs || 0));
  const boundMs = Number.isNaN(deviceMs) ? null : atLeastMs;
  const figureFor = ({ measure }: Limit): number => (measure === "offset" ? offsetMs : atLeastMs);
  const found = (limit: Limit): string =>
    `The ${limit.measure} from ${source} is ${formatMs(figureFor(limit))}`;
  const figures = { boundMs, source, offsetMs, thresholdMs: threshold.ms };

  const passed = [threshold, ceiling].find((limit) => limit && figureFor(limit) > limit.ms);
  if (passed) {
    const offset = passed.measure === "offset" ? "" : ` The offset is ${formatMs(offsetMs)}.`;
    const reason = `${found(passed)}, above the limit of ${formatMs(passed.ms)}.${offset}`;
    return { state: "drifting", ...figures, thresholdMs: passed.ms, cause: "drifting", reason };
  }
  if (boundMs === null) return unreadable("The PTP device's error bound could not be read.", source);
  if (ceiling && boundMs > threshold.ms) {
    const reason = `${found(threshold)}, and the error bound is ${formatMs(boundMs)}.`;
    return { state: "ok", ...figures, loose: true, reason };
  }
  return { state: "ok", ...figures, reason: `${found(ceiling ?? threshold)}.` };
}

function unaskedService(probe: Probe): ClockResult | undefined {
  const daemons = probe.sections.get("daemons");
  return daemons && (daemons.status !== 0 || daemons.text.trim())
    ? unreadable("A time service seems to run, but could not be asked.", undefined, daemons.text)
    : undefined;
}

/** Judges the first time service that answered. */
export function judgeClock(probe: Probe, context: ClockContext): ClockResult {
  let firstUnreadable: ClockResult | undefined;
  for (const [name, source, read] of READERS) {
    const section = probe.sections.get(name);
    if (!section) continue;
    const reading = readSection(section, read);
    if (reading.kind === "synchronized") return judgeFigures(source, reading, probe, context);
    if (reading.kind === "unsynchronized") {
      // Another service on Windows may leave Windows Time running, with no source.
      const other = source === "w32tm" ? unaskedService(probe) : undefined;
      return other ?? unsynchronized(`${source} ${reading.why}.`, source);
    }
    if (reading.kind === "unreadable") {
      firstUnreadable ??= timedOut(section)
        ? unreadable(`Asking ${source} timed out.`, source)
        : unreadable(`The output of ${source} could not be read.`, source, section.text);
    }
  }
  if (firstUnreadable) return firstUnreadable;
  if (!probe.ended) return unreadable("The probe's output was cut short.");
  return unaskedService(probe) ?? unsynchronized("No time service is running.", null);
}
