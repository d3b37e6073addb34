import * as z from "zod";
import { LEVELS } from "../findings/findings.js";
import { findingSchema, placeSchema, repairSchema } from "./schema.js";

// The second released format. It gave each change of the history a serial number, and stored the last serial that
// each destination was notified of.

const time = z.iso.datetime();
const serial = z.int().min(0);
const levels = z.array(z.enum(LEVELS));
const sighting = z.object({ levels, since: time });
/** `serial` is the change that added the last of its levels. */
const alarm = z.object({ cause: z.string(), levels, serial, isInborn: z.boolean(), isFlapping: z.boolean() });
const record = z.object({ finding: findingSchema, since: time, fault: z.string().optional() });

const tracked = z.discriminatedUnion("state", [
  record.extend({ state: z.literal("suspected"), sighting, isInborn: z.boolean() }),
  record.extend({ state: z.literal("open"), alarm, sighting: sighting.optional(), isStale: z.boolean() }),
  record.extend({ state: z.enum(["recovering", "waiting"]), alarm, at: time }),
  record.extend({ state: z.literal("muted") }),
]);
const closed = record.extend({ state: z.enum(["fixed", "moot", "gone"]), alarm, at: time, serial });

const reportedIncident = z.object({
  first: serial,
  last: serial,
  cause: z.string(),
  share: z.number(),
  /** Set if its end was also reported, by a delivery that partly failed. */
  hasEnded: z.literal(true).optional(),
});

const log = z.object({
  serial,
  lastMessage: z.object({ at: time, serial }).optional(),
  summarized: z.string().optional(),
  incidents: z.record(z.string(), reportedIncident),
  places: z.array(z.string()).optional(),
});

export const format2Schema = z.object({
  version: z.literal(2),
  serial,
  lastRun: z.object({ id: z.string(), startedAt: time }).optional(),
  settings: z.string().optional(),
  findings: z.array(tracked),
  closed: z.array(closed),
  /** For each group with a finding: its nodes that earlier runs had checked. */
  acquainted: z.record(z.string(), z.array(z.string())),
  repairs: z.array(repairSchema.extend({ serial })),
  notices: z.array(z.object({ text: z.string(), at: time, serial, place: z.string().optional() })),
  backlog: z.record(z.string(), placeSchema.shape.backlog),
  sizes: z.record(z.string(), z.int()).optional(),
  destinations: z.record(z.string(), log),
});

export type Format2 = z.output<typeof format2Schema>;
export type Record2 = Format2["findings" | "closed"][number];
export type Log2 = z.output<typeof log>;

/**
 * The settings fingerprint of a notification log that was migrated from format 1. Such a log lists no incidents, and
 * everything up to its serial counts as reported.
 */
export const FROM_FORMAT_1 = "any";
