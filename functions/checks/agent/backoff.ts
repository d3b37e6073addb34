import * as z from "zod";
import type { FleetNode } from "../../model/node.js";
import { isUnanswered } from "../../probe/answer.js";
import { timedOut } from "../../probe/sections.js";
import { DAY, HOUR, MINUTE } from "../../time.js";
import type { CheckInput, Memory } from "../check.js";

// SSM Agent runs five commands and queues five more, and a cancelled one keeps its place. With a full queue it
// no longer hears even the user's own cancel. So a node that does not answer must be sent little.

const unansweredSchema = z.object({
  /** The latest look that asked in vain. */
  at: z.number(),
  /** All that it was sent since its last answer. */
  commands: z.number(),
  isFirst: z.literal(true).optional(),
  isOfRegion: z.literal(true).optional(),
});
export type Unanswered = z.output<typeof unansweredSchema>;

/** Soon enough that the look which confirms the finding is a real one. */
const FIRST_WAIT_MS = 5 * MINUTE;
/** By the commands that are unanswered: up to three, four, and more. No five hourly runs send over five. */
const WAITS_MS = [HOUR, 2 * HOUR, 4 * HOUR] as const;
/** A look is dated at its end, and a run may start early. */
const SLACK_MS = 20 * MINUTE;
/** ManageAgent's step holds a worker for this long when the control script hangs. */
const MANAGE_AGENT_MS = HOUR;

const OF_THE_RUN = ["out-of-time", "aws-error"];

export function unansweredIn(memory: Memory): Unanswered | undefined {
  return memory.unanswered ? unansweredSchema.safeParse(memory.unanswered).data : undefined;
}

/** When ManageAgent got no answer from a node that answered the probe. */
export function statusHungIn({ statusHungAt }: Memory): number | undefined {
  return typeof statusHungAt === "number" ? statusHungAt : undefined;
}

/** When the node may be asked again. A start empties its workers. */
export function dueAt({ at, commands, isFirst }: Unanswered, node: FleetNode, now: number): number {
  if (at > now || (node.launchedAt ?? 0) > at) return now;
  return at + (isFirst ? FIRST_WAIT_MS : (WAITS_MS[Math.max(0, commands - 3)] ?? WAITS_MS[2]) - SLACK_MS);
}

function statusHungAfter({ status, probe, memory, now }: CheckInput): number | undefined {
  if (isUnanswered(status?.failure)) return now;
  const since = statusHungIn(memory);
  const section = probe.sections.get("agent");
  // A script that is merely too slow for the probe gets another chance each day.
  const waitMs = section && timedOut(section) ? DAY : MANAGE_AGENT_MS;
  return since !== undefined && Math.abs(now - since) < waitMs ? since : undefined;
}

/** What the next look needs to know, so as to spare the node. */
export function rememberRestraint(seen: CheckInput): Memory {
  const { commandsSent, probe, probeFailure, status, memory, now } = seen;
  if (!commandsSent) return {};
  if (probe.sections.size || (status && !status.failure))
    return { unanswered: undefined, statusHungAt: statusHungAfter(seen) };
  // An error of the node's own frees its worker too. Where the run is to blame, nothing was learnt.
  const silence = [probeFailure, status?.failure].find(isUnanswered);
  if (!silence) return OF_THE_RUN.includes(probeFailure?.cause ?? "") ? {} : { unanswered: undefined };
  const earlier = unansweredIn(memory);
  const unanswered: Unanswered = {
    at: now,
    commands: (earlier?.commands ?? 0) + commandsSent,
    ...(!earlier && { isFirst: true }),
    ...(silence.cause === "ssm-undelivered" && { isOfRegion: true }),
  };
  return { unanswered };
}
