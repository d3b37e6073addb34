import * as z from "zod";
import { GROUP_KINDS, PLATFORMS } from "../checks/result.js";
import { LEVELS } from "../findings/findings.js";
import { INSTANCE_ID, REGION_NAME } from "../validation.js";
import { recordStateSchema } from "./record.js";
import { watchSchema } from "./watch.js";

// The stored format. Every later release must open what this one wrote: to change the format, raise the
// version, migrate in formats/, and add a fixture beside those in test/fixtures.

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
  /** The routes that hear of it. */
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

/** One check of one node or region, over time. It knows nothing of who has been told. */
const fault = z.object({
  finding: findingSchema,
  since: time,
  /** The latest look that found `finding`. */
  seenAt: time,
  /** The cause that it was confirmed with. Absent while it is only suspected. */
  confirmedAs: z.string().optional(),
  /** The latest cause that showed something broken. It outlasts looks that could not check the node. */
  brokenAs: z.string().optional(),
  /** Since when each level has been seen without a pass between, while that awaits confirmation. */
  suspectedSince: z.partialRecord(level, time).optional(),
  passingSince: time.optional(),
  /** Set while its node is stopped, or being replaced. */
  waitingSince: time.optional(),
  /** When it last came back soon after passing. */
  cameBackAt: time.optional(),
  /** Its node was never seen without it. */
  isFromBirth: z.boolean().optional(),
  /** `lapsed`: it no longer applies, though nothing shows it fixed. `gone`: its node is no longer watched. */
  end: z.object({ as: z.enum(["fixed", "lapsed", "gone", "muted"]), at: time }).optional(),
});

/** What earlier looks have learnt of one region of one account. */
export const placeSchema = z.object({
  /** When it was last listed in full, and how many nodes the tag filters then kept and left out. */
  listedAt: time.optional(),
  watched: z.int().optional(),
  excluded: z.int().optional(),
  /** The routes that have nodes there, or may have. */
  routes: texts,
  /** The nodes that have had a verdict which needed no further look. The others are new. */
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

/** A line that the next message must carry. One with a `place` tells of nodes there that are no longer watched. */
const notice = z.object({
  text: z.string(),
  at: time,
  place: z.string().optional(),
  routes: texts.optional(),
});

/** What one destination has been told, as it was told. */
const log = z.object({
  /** A fingerprint of the settings that its last summary was for. */
  summarized: z.string().optional(),
  /** `gapMs` must pass before its next news. */
  lastMessage: z.object({ at: time, gapMs: z.number() }).optional(),
  /** The incidents that it takes to be open. `share` is the affected part of a group. */
  incidents: z.record(
    z.string(),
    z.object({ cause: z.string(), routes: texts, share: z.number().optional() }),
  ),
  /** The faults that it takes to be open, each with all that it was told of it. */
  faults: z.record(z.string(), z.array(z.object({ cause: z.string(), level }))),
  /** Further faults whose end it is to hear: those that it missed, and those fixed while their incident went on. */
  owed: texts,
  /** The repairs and notices that it has had. */
  heard: texts,
});

export const historySchema = z.object({
  version: z.literal(HISTORY_VERSION),
  /** The latest run that looked at everything, and a fingerprint of its settings. */
  lastRun: z.object({ id: z.string(), startedAt: time, settings: z.string().optional() }).optional(),
  /** Set while a run is sending. Another waits for it, so that the two do not tell the same news. */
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

/** The ids of the ledgers of the top-level mail and of the topic. */
export const MAIL = "mail";
export const TOPIC = "topic";

export function emptyHistory(): History {
  const version = HISTORY_VERSION;
  return { version, findings: [], closed: [], places: {}, repairs: [], notices: [], destinations: {} };
}

export function placeKeyOf({ account, region }: { account?: string; region: string }): string {
  return `${account}/${region}`;
}

export function keyOf({ finding }: Pick<Fault, "finding">): string {
  // A small failure that stays open must not hide a larger one in the same region.
  return `${placeKeyOf(finding)}/${finding.instanceId || finding.operation}/${finding.check}`;
}

export function idOf(item: Repair | Notice): string {
  return "outcome" in item ? `${item.at} ${item.instanceId} ${item.outcome}` : `${item.at} ${item.place}`;
}
