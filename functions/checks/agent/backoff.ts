import * as z from "zod";
import type { FleetNode } from "../../model/node.js";
import { isUnanswered } from "../../probe/answer.js";
import { DAY, HOUR, MINUTE } from "../../time.js";
import type { CheckInput, Memory } from "../check.js";

// SSM Agent runs five commands and queues five more, and a cancelled one keeps its place. With a full queue it
// cannot even receive the user's own cancel. So the watchdog backs off from a node that does not answer.

const unansweredSchema = z.object({
  /** When a run last got no answer. */
  at: z.number(),
  /** How many commands the node was sent since its last answer. */
  commands: z.number(),
  isFirst: z.literal(true).optional(),
  isOfRegion: z.literal(true).optional(),
});
export type Unanswered = z.output<typeof unansweredSchema>;

/** Unanswered polls are counted separately, so that they never make a full run skip the node. */
const unansweredPollsSchema = z.object({
  /** When the node first failed to answer, and when a poll last got no answer. */
  since: z.number(),
  at: z.number(),
  polls: z.number(),
  /** How many commands the first of them sent. */
  commands: z.number(),
});
type UnansweredPolls = z.output<typeof unansweredPollsSchema>;

/** Polls ask again until a command has gone unanswered this long after the first, which rules out a reboot. */
const POLLS_ASK_FOR_MS = 25 * MINUTE;
const POLL_BACKOFF_MS = 11 * MINUTE;
/** Three polls rule out a reboot. A fourth may ask when there is a sign that the node is back. */
const MOST_POLLS = 4;

/** Short enough that the run which confirms the finding really asks the node. */
const FIRST_BACKOFF_MS = 5 * MINUTE;
/** After up to three, four, and more unanswered commands. Any five hourly runs then send at most five. */
const BACKOFFS_MS = [HOUR, 2 * HOUR, 4 * HOUR] as const;
/** `at` is the end of a run, and the next run may start early. */
const SLACK_MS = 20 * MINUTE;
/** ManageAgent's step holds a worker for this long when the control script hangs. */
const MANAGE_AGENT_MS = HOUR;

export function unansweredIn(memory: Memory): Unanswered | undefined {
  return memory.unanswered ? unansweredSchema.safeParse(memory.unanswered).data : undefined;
}

/** When ManageAgent got no answer from a node that answered the probe. */
function statusHungIn({ statusHungAt }: Memory): number | undefined {
  return typeof statusHungAt === "number" ? statusHungAt : undefined;
}

function unansweredPollsIn({ unansweredPolls }: Memory): UnansweredPolls | undefined {
  return unansweredPolls ? unansweredPollsSchema.safeParse(unansweredPolls).data : undefined;
}

/** Only an answer ends the polls' backoff, so such a node is checked once more when its data comes back. */
export function havePollsBackedOff(memory: Memory = {}): boolean {
  return unansweredPollsIn(memory) !== undefined;
}

/** Whether a node that has no backoff in the full runs is still spared ManageAgent. */
export function getsOnlyProbe(memory: Memory): boolean {
  return statusHungIn(memory) !== undefined || havePollsBackedOff(memory);
}

/** What the watch knows of a node. */
interface SuspectState {
  /** There is a sign that another check will tell more, such as data that has resumed. */
  hasChanged: boolean;
  /** When the wait for a reboot began. That is after the first unanswered command if data was still arriving then. */
  uncheckedSince: string | undefined;
  launchedAt?: number | undefined;
}

export function mayPollAsk(memory: Memory, suspect: SuspectState, now: number): boolean {
  const { hasChanged, uncheckedSince, launchedAt = 0 } = suspect;
  const [ofRuns, ofPolls] = [unansweredIn(memory), unansweredPollsIn(memory)];
  const lastAt = ofPolls?.at ?? ofRuns?.at;
  if (lastAt === undefined || launchedAt > lastAt) return true;
  if ((ofPolls?.polls ?? 0) >= MOST_POLLS) return false;
  if (hasChanged) return true;
  // Two full runs have got no answer, so this is no reboot.
  if (ofRuns && !ofRuns.isFirst) return false;
  const since = Math.max(ofPolls?.since ?? lastAt, uncheckedSince ? Date.parse(uncheckedSince) : 0);
  return now - lastAt >= POLL_BACKOFF_MS && lastAt - since < POLLS_ASK_FOR_MS;
}

/** When a full run may ask the node again. Starting an instance empties SSM Agent's queue. */
export function backoffEndsAt({ at, commands, isFirst }: Unanswered, node: FleetNode, now: number): number {
  if (at > now || (node.launchedAt ?? 0) > at) return now;
  if (isFirst) return at + FIRST_BACKOFF_MS;
  return at + (BACKOFFS_MS[Math.max(0, commands - 3)] ?? BACKOFFS_MS[2]) - SLACK_MS;
}

function statusHungAfter({ answers, gaps, memory, now }: CheckInput): number | undefined {
  if (isUnanswered(answers.status?.failure)) return now;
  const since = statusHungIn(memory);
  // A control script that is merely too slow for the probe gets another chance each day.
  const waitMs = gaps.status === "timed-out" ? DAY : MANAGE_AGENT_MS;
  return since !== undefined && Math.abs(now - since) < waitMs ? since : undefined;
}

const ANSWERED = { unanswered: undefined, unansweredPolls: undefined };

function afterUnansweredPoll({ memory, answers, now }: CheckInput): UnansweredPolls {
  const ofRuns = unansweredIn(memory);
  const since = ofRuns?.at ?? now;
  const earlier = unansweredPollsIn(memory) ?? { since, polls: 0, commands: answers.commandsSent ?? 0 };
  return { ...earlier, at: now, polls: earlier.polls + 1 };
}

/** What the next run needs in order to back off. */
export function rememberBackoff(input: CheckInput): Memory {
  const { answers, hasProbeOutput, probeFailure, memory, now } = input;
  const { commandsSent, status } = answers;
  const isPoll = input.runKind === "poll";
  // A command may have reached the node although a call to SSM failed, and polls come too often to risk that again.
  if (isPoll && probeFailure?.cause === "aws-error") return { unansweredPolls: afterUnansweredPoll(input) };
  if (!commandsSent) return {};
  if (hasProbeOutput || (status && !status.failure))
    return { ...ANSWERED, statusHungAt: statusHungAfter(input) };
  const silence = [probeFailure, status?.failure].find(isUnanswered);
  if (!silence) {
    // A command that failed on the node has freed its worker. If the run itself failed, nothing was learned.
    const runFailed = probeFailure?.cause === "out-of-time" || probeFailure?.cause === "aws-error";
    return runFailed ? {} : ANSWERED;
  }
  if (isPoll) return { unansweredPolls: afterUnansweredPoll(input) };
  const [earlier, ofPolls] = [unansweredIn(memory), unansweredPollsIn(memory)];
  const unanswered: Unanswered = {
    at: now,
    // A poll may have sent ManageAgent in place of this run.
    commands: earlier ? earlier.commands + commandsSent : Math.max(commandsSent, ofPolls?.commands ?? 0),
    ...(!earlier && { isFirst: true }),
    ...(silence.cause === "ssm-undelivered" && { isOfRegion: true }),
  };
  return { unanswered };
}
