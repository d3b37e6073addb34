import type { ClockFacts, ServiceAnswer } from "../../probe/clock/facts.js";
import { describeServer } from "../../probe/clock/server.js";
import { formatMs } from "../../text.js";
import { type ExplainLine, verdictLine } from "../explain-line.js";
import { provenErrorOf } from "./aws-time.js";
import { type ClockContext, limitsFor } from "./limits.js";
import type { ClockResult } from "./schema.js";

function describeLimits(answer: ServiceAnswer, context: ClockContext): string {
  const { threshold, ceiling, isGiven } = limitsFor(answer, context);
  const origin = context.overrideMs !== undefined ? "its tag" : isGiven ? "the settings" : "default";
  const limits = [threshold, ...(ceiling ? [ceiling] : [])];
  return `${limits.map(({ measure, ms }) => `${measure} ${formatMs(ms)}`).join(", ")}, by ${origin}`;
}

export function explainClock(clock: ClockResult, facts: ClockFacts, context: ClockContext): ExplainLine[] {
  const { source, offsetMs, boundMs } = clock;
  const answer = facts.services.find(({ service }) => service === source);
  if (!answer) return [verdictLine("Clock", clock)];
  const { server } = answer;
  const figures = [
    server ? `${describeServer(server)}, through ${source}` : `${source} names none`,
    offsetMs !== undefined &&
      `offset ${formatMs(offsetMs)}${provenErrorOf(facts)?.atLeastMs === offsetMs ? " from AWS's time" : ""}`,
    boundMs !== null && `error bound ${formatMs(boundMs)}`,
  ];
  return [
    verdictLine("Clock", clock),
    { label: "Time server", text: figures.filter(Boolean).join("; ") },
    { label: "Clock limit", text: describeLimits(answer, context) },
  ];
}
