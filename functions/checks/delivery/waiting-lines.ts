import { createHash } from "node:crypto";
import * as z from "zod";
import type { BehindFile } from "../../probe/files.js";
import { MINUTE, SECOND } from "../../time.js";
import type { Memory } from "../check.js";
import { CATCH_UP_MS, type SignalInput } from "./signal.js";
import { keepsRestarting } from "./source.js";

// One run cannot always see that a file is stalled, but two can: if its offset has not moved between them, the lines
// that waited then are still waiting. This keeps the waiting files in the node's memory from one run to the next.

/** A hash of the path, its entry, its offset, the run's time in seconds, and whether the agent had just started. */
const storedSchema = z.array(
  z.tuple([z.string(), z.number(), z.number().nullable(), z.number(), z.boolean()]),
);
type Stored = z.output<typeof storedSchema>[number];

/** More than one, because a file that was only just written may be listed before a stalled one. */
const FILES_REMEMBERED = 3;

/** An earlier run at which lines were waiting that have not been sent since. */
interface EarlierWait {
  agoMs: number;
  agentWasNew: boolean;
}

function hashOf(path: string): string {
  return createHash("sha256").update(path).digest("base64url").slice(0, 6);
}

function isStillWaiting(file: BehindFile, [hash, entry, offset, at]: Stored, input: SignalInput): boolean {
  const { now, agentAgeMs, log } = input;
  const agoMs = now - at * SECOND;
  if (agoMs <= 0) return false;
  const isSameFile = hash === hashOf(file.path);
  const hasRestarted = agentAgeMs < agoMs;
  // An agent may save an unchanged offset when it stops.
  if (isSameFile && file.offset !== undefined)
    return file.savedAgeMs >= agoMs || (hasRestarted && file.offset === offset);

  // The file has no offset, or has been rotated. Then the rest of its entry shows whether anything was sent.
  if (file.entrySavedAgeMs < agoMs && !(isSameFile && file.isMulti)) return false;
  if (hasRestarted)
    return isSameFile && offset === null && agentAgeMs <= CATCH_UP_MS && keepsRestarting(input);
  // A rotation removes the state file. Only the log shows whether the agent opened, and so sent, a file in between.
  const opened = log?.streams.get("opened") ?? log?.streams.get("starts");
  return entry === file.entry && (file.offset !== undefined || (opened?.latestAgeMs ?? 0) >= agoMs - MINUTE);
}

export function earlierWaitOf(file: BehindFile, input: SignalInput): EarlierWait | undefined {
  const stored = storedSchema.safeParse(input.memory.waiting).data ?? [];
  const [, , , at, agentWasNew = false] = stored.find((one) => isStillWaiting(file, one, input)) ?? [];
  return at === undefined ? undefined : { agoMs: input.now - at * SECOND, agentWasNew };
}

/** Keeps the files that have waited longest. */
export function rememberWaiting(files: BehindFile[], input: SignalInput): Memory {
  const waiting = files
    .map((file): Stored => {
      const { agoMs = 0, agentWasNew = true } = earlierWaitOf(file, input) ?? {};
      const since = Math.floor((input.now - agoMs) / SECOND);
      const isNew = agentWasNew && input.agentAgeMs <= CATCH_UP_MS;
      return [hashOf(file.path), file.entry, file.offset ?? null, since, isNew];
    })
    .sort((a, b) => a[3] - b[3]);
  return { waiting: waiting.length ? waiting.slice(0, FILES_REMEMBERED) : undefined };
}
