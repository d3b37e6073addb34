import { readChrony } from "../../probe/clock/chrony.js";
import type { Probe } from "../../probe/sections.js";
import { formatMs } from "../../text.js";
import { type ExplainLine, verdictLine } from "../witness.js";
import { type ClockContext, limitsFor } from "./limits.js";
import type { ClockResult, TimeService } from "./schema.js";

/** Windows translates its labels, and the only address in its output is the server's. */
const SERVERS: Record<TimeService, RegExp> = {
  chrony: /Reference ID\s*:.*\((.+)\)/,
  timesyncd: /^\s*Server: (?!n\/a|\(null\))(.+)/m,
  ntpd: /\brefid=(?!\.?(?:INIT|STEP))([^,\s]+)/,
  w32tm: /\b(\d{1,3}(?:\.\d{1,3}){3})\b/,
};

function describeLimits(source: TimeService, output: string, context: ClockContext): string {
  const reading = source === "chrony" ? readChrony(output) : undefined;
  const followsAmazon = reading?.kind === "synchronized" && reading.reference !== undefined;
  const onWindows = context.onWindows || source === "w32tm";
  const { threshold, ceiling, isGiven } = limitsFor(followsAmazon, { ...context, onWindows });
  const origin = context.overrideMs !== undefined ? "its tag" : isGiven ? "the settings" : "default";
  const limits = [threshold, ...(ceiling ? [ceiling] : [])];
  return `${limits.map(({ measure, ms }) => `${measure} ${formatMs(ms)}`).join(", ")}, by ${origin}`;
}

export function explainClock(clock: ClockResult, probe: Probe, context: ClockContext): ExplainLine[] {
  const { source, offsetMs, boundMs } = clock;
  if (!source) return [verdictLine("Clock", clock)];
  const output = probe.sections.get(source)?.text ?? "";
  const server = SERVERS[source].exec(output)?.[1];
  const figures = [
    server ? `${server}, through ${source}` : `${source} names none`,
    offsetMs !== undefined && `offset ${formatMs(offsetMs)}`,
    boundMs !== null && `error bound ${formatMs(boundMs)}`,
  ];
  return [
    verdictLine("Clock", clock),
    { label: "Time server", text: figures.filter(Boolean).join("; ") },
    { label: "Clock limit", text: describeLimits(source, output, context) },
  ];
}
