import { createHash } from "node:crypto";
import * as z from "zod";
import { CATCH_UP_MS } from "../../probe/agent-log.js";
import type { BehindFile } from "../../probe/files.js";
import { SECOND } from "../../time.js";
import type { SourceContext } from "./signal.js";

// What one look cannot settle, two can: lines that waited then still wait, if the offset has not moved.

/** A path's hash, its entry, its offset, the look's time in seconds, and whether the agent had just started. */
const sightingsSchema = z.array(
  z.tuple([z.string(), z.number(), z.number().nullable(), z.number(), z.boolean()]),
);
type Stored = z.output<typeof sightingsSchema>[number];

/** More than one, as a file that was only just written may stand before a stalled one. */
const MOST_SIGHTINGS = 3;

/** An earlier look at which lines waited that have not been sent since. */
export interface Sighting {
  agoMs: number;
  agentWasNew: boolean;
}

function hashOf(path: string): string {
  return createHash("sha256").update(path).digest("base64url").slice(0, 6);
}

function standsSince(file: BehindFile, [hash, entry, offset, at]: Stored, context: SourceContext): boolean {
  const agoMs = context.now - at * SECOND;
  if (agoMs <= 0) return false;
  const isSameFile = hash === hashOf(file.path);
  const hasRestarted = context.agentAgeMs < agoMs;
  // An agent may save an unchanged offset when it stops.
  if (isSameFile && file.offset !== undefined)
    return file.savedAgeMs >= agoMs || (hasRestarted && file.offset === offset);
  if (file.entrySavedAgeMs < agoMs && !(isSameFile && file.isMulti)) return false;
  if (hasRestarted)
    return isSameFile && offset === null && context.agentAgeMs <= CATCH_UP_MS && keepsDying(context);
  // A rotation removes the state. Only the log tells a file that was sent and replaced from one that never was.
  const { streams } = context.log ?? {};
  const opened = streams?.get("opened") ?? streams?.get("starts");
  return (
    entry === file.entry && (file.offset !== undefined || (opened?.latestAgeMs ?? 0) >= agoMs - 60 * SECOND)
  );
}

/** Whether the log shows the agent starting again and again. */
export function keepsDying({ log }: SourceContext): boolean {
  return (log?.streams.get("starts")?.minutes ?? 0) >= 3;
}

export function earlierSighting(file: BehindFile, context: SourceContext): Sighting | undefined {
  const stored = sightingsSchema.safeParse(context.memory.waiting).data ?? [];
  const [, , , at, agentWasNew = false] =
    stored.find((sighting) => standsSince(file, sighting, context)) ?? [];
  return at === undefined ? undefined : { agoMs: context.now - at * SECOND, agentWasNew };
}

/** The memory for the next look. Those that have waited longest are kept. */
export function rememberWaiting(files: BehindFile[], context: SourceContext): Record<string, unknown> {
  const waiting = files
    .map((file): Stored => {
      const { agoMs = 0, agentWasNew = true } = earlierSighting(file, context) ?? {};
      const isNew = agentWasNew && context.agentAgeMs <= CATCH_UP_MS;
      return [
        hashOf(file.path),
        file.entry,
        file.offset ?? null,
        Math.floor((context.now - agoMs) / SECOND),
        isNew,
      ];
    })
    .sort((a, b) => a[3] - b[3]);
  return { waiting: waiting.length ? waiting.slice(0, MOST_SIGHTINGS) : undefined };
}
