import { isHybrid, isSealed } from "../../model/node.js";
import { readTag } from "../../model/tags.js";
import { TAGS_UNREAD } from "../../probe/answer.js";
import { currentServerOf } from "../../probe/clock/facts.js";
import { describeServer } from "../../probe/clock/server.js";
import { formatMs } from "../../text.js";
import { SECOND } from "../../time.js";
import type { Check, CheckInput, Judged, Note, SettingsOf } from "../check.js";
import { followProvenError, provenErrorOf, withProvenError } from "./aws-time.js";
import { explainClock } from "./explain.js";
import { hasJustStarted } from "./just-started.js";
import { type ClockContext, limitsFor } from "./limits.js";
import { CLOCK_ERROR_BOUND, CLOCKS_FAILING, MAX_CLOCK_ERROR_BOUND } from "./metrics.js";
import { type ClockResult, clockSchema } from "./schema.js";
import { inspectClock, inspectOrTolerate, variantOf } from "./steps.js";
import { THRESHOLD_TAG } from "./threshold-tag.js";
import { judgeClock, unknownClock } from "./verdict.js";

const LOOSE: Note = {
  text: "The clock's offset is within its limit, but its error bound is above it. To tighten the bound, poll more often or use a nearer source: for Amazon Time Sync, put `minpoll 4 maxpoll 4` on chrony's `server` line.",
  isAside: true,
};

function notApplicable(reason: string): ClockResult {
  return { state: "not-applicable", boundMs: null, source: null, reason };
}

function contextOf({ node, settings, now }: CheckInput<SettingsOf<typeof clockSchema>>): ClockContext {
  return {
    thresholds: settings.clock,
    overrideMs: readTag(node.tags, THRESHOLD_TAG, now),
    onEc2: !isHybrid(node.instanceId),
    onWindows: node.platform === "windows",
  };
}

function judgeTimeService(input: CheckInput<SettingsOf<typeof clockSchema>>): ClockResult {
  const { node, probeFailure } = input;
  if (node.platform === "macos" && node.ssm === "online")
    return notApplicable("macOS keeps no clock state to read.");
  const clock = probeFailure ? unknownClock(probeFailure) : judgeClock(input.clock, contextOf(input));
  if (isSealed(node) && clock.source === null)
    return notApplicable("The host does not show its clock state to commands.");
  const server = currentServerOf(input.clock);
  return server ? { ...clock, server: describeServer(server) } : clock;
}

function judgeNodeClock(input: CheckInput<SettingsOf<typeof clockSchema>>): ClockResult {
  const { node, settings } = input;
  if (!settings.clock.enabled) return notApplicable("Clock checks are turned off.");

  const claimed = judgeTimeService(input);
  const error = provenErrorOf(input.clock);
  const answer = input.clock.services.find(({ service }) => service === claimed.source);
  const { threshold } = limitsFor(answer, contextOf(input));
  const clock = error ? withProvenError(claimed, error, threshold.ms) : claimed;
  // A tag may raise the threshold.
  if (clock.state === "drifting" && !node.tags) return unknownClock(TAGS_UNREAD, clock.source);
  const isFault = clock.state === "drifting" || clock.state === "unsynchronized";
  return isFault && hasJustStarted(input) ? { ...clock, justStarted: true } : clock;
}

/** With the figure that the state rests on. An offset above the limit decides it under any threshold. */
function clockCell({ clock, platform }: Judged<typeof clockSchema>): string {
  if (clock.state === "unknown" && !clock.cause) return "not checked";
  const { source, loose, offsetMs = 0, thresholdMs = Number.POSITIVE_INFINITY } = clock;
  const restsOnOffset = platform === "windows" || source === "w32tm" || loose || offsetMs > thresholdMs;
  const judgedMs = restsOnOffset ? clock.offsetMs : clock.boundMs;
  return typeof judgedMs === "number" ? `${clock.state} ${formatMs(judgedMs)}` : clock.state;
}

/** Whether the node's clock is synchronized, and how closely. */
export const clockCheck: Check<typeof clockSchema> = {
  ...clockSchema,
  causes: {
    unsynchronized: {
      title: "Clock not synchronized",
      urgency: "fault",
      fix: "See whether its time service runs, and reaches a source. On EC2 the source is 169.254.169.123.",
      command: inspectClock,
    },
    drifting: {
      title: "Clock drifting",
      urgency: "fault",
      fix: "Look at the node's time sources.",
      command: inspectOrTolerate,
    },
  },
  judge: (input) => {
    const clock = judgeNodeClock(input);
    const { mayBeHidden, memory } = followProvenError(input);
    return { clock: mayBeHidden && !clock.cause ? { ...clock, answeredSlowly: true } : clock, memory };
  },
  judgeOverTime: ({ clock }, { fault }) =>
    fault === "drifting" && clock?.answeredSlowly ? "unproven" : undefined,
  qualify: ({ clock, platform }) => ({
    variant: variantOf(clock, platform),
    isSoft: clock.state === "drifting" && (clock.offsetMs ?? 0) < SECOND,
  }),
  tags: [THRESHOLD_TAG],
  muteWords: ["time"],
  explain: (input, { clock }) => explainClock(clock, input.clock, contextOf(input)),
  column: { title: "CLOCK", cell: clockCell },
  facts: [
    { name: "clock", read: ({ clock }) => clock.state },
    { name: "clockSource", read: ({ clock }) => clock.source },
    { name: "clockOffsetMs", read: ({ clock }) => clock.offsetMs },
    { name: "clockBoundMs", read: ({ clock }) => clock.boundMs },
    { name: "timeServer", read: ({ clock }) => clock.server },
  ],
  note: ({ clock }) => (clock.loose ? LOOSE : undefined),
  nodeMetrics: [CLOCK_ERROR_BOUND],
  fleetMetrics: [CLOCKS_FAILING, MAX_CLOCK_ERROR_BOUND],
};
