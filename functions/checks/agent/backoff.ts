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
export function statusHungIn({ statusHungAt }: Memory): number | undefined {
  return typeof statusHungAt === "number" ? statusHungAt : undefined;
}

/** When the node may be asked again. Starting an instance empties SSM Agent's queue. */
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

/** What the next run needs in order to back off. */
export function rememberBackoff(input: CheckInput): Memory {
  const { answers, hasProbeOutput, probeFailure, memory, now } = input;
  const { commandsSent, status } = answers;
  if (!commandsSent) return {};
  if (hasProbeOutput || (status && !status.failure))
    return { unanswered: undefined, statusHungAt: statusHungAfter(input) };
  const silence = [probeFailure, status?.failure].find(isUnanswered);
  if (!silence) {
    // A command that failed on the node has freed its worker. If the run itself failed, nothing was learned.
    const runFailed = probeFailure?.cause === "out-of-time" || probeFailure?.cause === "aws-error";
    return runFailed ? {} : { unanswered: undefined };
  }
  const earlier = unansweredIn(memory);
  const unanswered: Unanswered = {
    at: now,
    commands: (earlier?.commands ?? 0) + commandsSent,
    ...(!earlier && { isFirst: true }),
    ...(silence.cause === "ssm-undelivered" && { isOfRegion: true }),
  };
  return { unanswered };
}
