import * as z from "zod";
import { GROUP_KINDS, PLATFORMS } from "../checks/result.js";
import { LEVELS } from "../findings/findings.js";
import { INSTANCE_ID, REGION_NAME } from "../validation.js";
import { recordStateSchema } from "./record.js";
import { watchSchema } from "./watch.js";

// The stored format. Every later release must open what this one wrote: to change the format, raise the
// version, add a migration to parse.ts, and add a fixture beside those in test/fixtures.

export const HISTORY_VERSION = 3;

const time = z.iso.datetime();
const texts = z.array(z.string());
const level = z.enum(LEVELS);

const subject = z.object({
  account: z.string(),
  region: z.string().regex(REGION_NAME),
  /** Empty for a check of the region. */
  instanceId: z.union([z.string().regex(INSTANCE_ID), z.literal("")]),
  name: z.string().nullable(),
  /** The routes that cover it. */
  routes: texts.optional(),
});

export const findingSchema = subject.extend({
  platform: z.enum(PLATFORMS),
  group: z.string().optional(),
  groupKind: z.enum(GROUP_KINDS).optional(),
  /** Not an enumeration, so that a new check or cause needs no new format. */
  check: z.string(),
  cause: z.string(),
  level,
  reason: z.string(),
  output: z.string().optional(),
  variant: z.string().optional(),
  /** For a check of the region: the call that failed. */
  operation: z.string().optional(),
});

/** One check of one node or region, over time. Who has been notified of it is in the notification logs. */
const fault = z.object({
  finding: findingSchema,
  since: time,
  /** The latest run that found `finding`. */
  seenAt: time,
  /** The cause that it was confirmed with. Absent while it is pending. */
  confirmedAs: z.string().optional(),
  /** The latest cause that showed something broken. It stays through runs that could not check the node. */
  brokenAs: z.string().optional(),
  /** For each level that is pending: since when it has been seen, without a pass in between. */
  suspectedSince: z.partialRecord(level, time).optional(),
  passingSince: time.optional(),
  /** Set while its node is stopped, or being replaced. */
  waitingSince: time.optional(),
  /** When it last came back soon after passing. */
  cameBackAt: time.optional(),
  /** A poll has seen it, or has seen the earlier fault that it came back from. */
  wasPolled: z.literal(true).optional(),
  /** Its node was launched with it. */
  isFromBirth: z.boolean().optional(),
  /** `lapsed`: it no longer applies, though nothing shows it fixed. `gone`: its node is no longer watched. */
  end: z.object({ as: z.enum(["fixed", "lapsed", "gone", "muted"]), at: time }).optional(),
});

/** What earlier runs have learned about one region of one account. */
export const placeSchema = z.object({
  /** When it was last listed in full, and how many nodes the tag filters then kept and left out. */
  listedAt: time.optional(),
  watched: z.int().optional(),
  excluded: z.int().optional(),
  /** The routes that have nodes there, or may have. */
  routes: texts,
  /** The nodes that have had a conclusive verdict. The others count as new. */
  known: texts.optional(),
  /** The nodes that the last run had no time for. */
  backlog: z.array(z.string().regex(INSTANCE_ID)),
  /** For each node, what its checks have kept. */
  memory: z.record(z.string(), z.record(z.string(), z.unknown())),
  watch: watchSchema.optional(),
});

export const repairSchema = subject.extend({
  at: time,
  outcome: z.enum(["started", "failed", "unconfirmed"]),
  reason: z.string(),
});

/** A line that the next message must carry. One with a `place` is about nodes there that are no longer watched. */
const notice = z.object({
  text: z.string(),
  at: time,
  place: z.string().optional(),
  routes: texts.optional(),
});

/** The notification log of one destination: what has been reported to it. */
const log = z.object({
  /** A fingerprint of the settings that its last summary was for. */
  summarized: z.string().optional(),
  /** `gapMs` is the cooldown, which must pass before the next update. */
  lastMessage: z.object({ at: time, gapMs: z.number(), isOfPoll: z.literal(true).optional() }).optional(),
  /** Set while sending fails: the last try, and how long polls wait before the next. */
  failure: z.object({ at: time, backoffMs: z.number() }).optional(),
  /** The incidents that were reported as open. `share` is the affected part of a group. */
  incidents: z.record(
    z.string(),
    z.object({ cause: z.string(), routes: texts, share: z.number().optional() }),
  ),
  /** The faults that were reported as open, each with every cause and level that was reported. */
  faults: z.record(z.string(), z.array(z.object({ cause: z.string(), level }))),
  /** Other faults whose end is still to be reported: those that it missed, and those fixed while their incident went on. */
  owed: texts,
  /** The repairs and notices that were sent to it. */
  heard: texts,
});

export const historySchema = z.object({
  version: z.literal(HISTORY_VERSION),
  /** The latest full run, and a fingerprint of its settings. */
  lastRun: z.object({ id: z.string(), startedAt: time, settings: z.string().optional() }).optional(),
  /** Set while a run is sending. Another waits for it, so that the two do not send the same notification. */
  sendingUntil: time.optional(),
  /** The faults that go on, and those that have an `end`. A check of a node is in one of them at most. */
  findings: z.array(fault),
  closed: z.array(fault),
  places: z.record(z.string(), placeSchema),
  repairs: z.array(repairSchema),
  notices: z.array(notice),
  destinations: z.record(z.string(), log),
  record: recordStateSchema.optional(),
});

export type History = z.output<typeof historySchema>;
export type Fault = z.output<typeof fault>;
export type StoredFinding = Fault["finding"];
export type Place = z.output<typeof placeSchema>;
export type Repair = z.output<typeof repairSchema>;
export type Notice = z.output<typeof notice>;
export type NotificationLog = z.output<typeof log>;

export function emptyHistory(): History {
  const version = HISTORY_VERSION;
  return { version, findings: [], closed: [], places: {}, repairs: [], notices: [], destinations: {} };
}

export function emptyLog(): NotificationLog {
  return { incidents: {}, faults: {}, owed: [], heard: [] };
}
