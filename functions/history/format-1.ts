import * as z from "zod";
import { LEVELS } from "../findings/findings.js";
import { type Format2, FROM_FORMAT_1, format2Schema, type Record2 } from "./format-2.js";
import { MAIL, placeKeyOf, TOPIC } from "./keys.js";
import { findingSchema, repairSchema } from "./schema.js";

// The first released format. It supported one account, and did not track the topic separately from mail.

const time = z.iso.datetime();
const finding = findingSchema.omit({ account: true });

const record = z.object({
  finding,
  since: time,
  fault: z.string().optional(),
  lastSeen: z.enum(["problem", "clear", "unseen"]),
  streak: z.object({ of: z.enum([...LEVELS, "clear"]), since: time }),
  confirmed: z.array(z.enum(LEVELS)),
  unsent: z.boolean(),
  flapping: z.boolean(),
  muted: z.boolean(),
  closed: z.object({ as: z.enum(["fixed", "gone"]), at: time }).optional(),
});

export const format1Schema = z.object({
  version: z.literal(1),
  lastRun: z.object({ id: z.string(), startedAt: time }).optional(),
  lastMailAt: time.optional(),
  summarized: z.string().optional(),
  findings: z.array(record),
  repairs: z.array(repairSchema.omit({ account: true }).extend({ unsent: z.boolean() })),
  notices: z.array(z.string()),
  backlog: format2Schema.shape.backlog,
});

const [MAILED, UNSENT] = [1, 2];

function migrateRecord(old: z.output<typeof record>, account: string): Record2 {
  const { since, fault, streak, confirmed, closed } = old;
  const serial = old.unsent ? UNSENT : MAILED;
  const base = { finding: { ...old.finding, account }, since, ...(fault && { fault }) };
  const alarm = {
    cause: fault ?? old.finding.cause,
    levels: confirmed,
    serial,
    isInborn: false,
    isFlapping: old.flapping,
  };
  if (closed) return { ...base, state: closed.as, alarm, at: closed.at, serial };
  if (old.muted) return { ...base, state: "muted" };
  if (streak.of === "clear") return { ...base, state: "recovering", alarm, at: streak.since };
  const sighting = { levels: [streak.of], since: streak.since };
  if (!confirmed.length) return { ...base, state: "suspected", sighting, isInborn: false };
  return {
    ...base,
    state: "open",
    alarm,
    isStale: old.lastSeen === "unseen",
    ...(!confirmed.includes(streak.of) && { sighting }),
  };
}

export function migrateFormat1(old: z.output<typeof format1Schema>, account: string): Format2 {
  const { lastRun, lastMailAt } = old;
  const records = old.findings.map((one) => migrateRecord(one, account));
  const summarized = old.summarized && FROM_FORMAT_1;
  const lastMessage = lastMailAt && { lastMessage: { at: lastMailAt, serial: MAILED } };
  const log = { serial: MAILED, summarized, incidents: {}, ...lastMessage };
  return {
    version: 2,
    serial: UNSENT,
    lastRun,
    settings: summarized,
    findings: records.flatMap((one) => ("serial" in one ? [] : one)),
    closed: records.flatMap((one) => ("serial" in one ? one : [])),
    acquainted: {},
    repairs: old.repairs.map(({ unsent, ...repair }) => ({
      ...repair,
      account,
      serial: unsent ? UNSENT : MAILED,
    })),
    notices: old.notices.map((text) => ({
      text,
      at: lastRun?.startedAt ?? new Date(0).toISOString(),
      serial: UNSENT,
    })),
    backlog: Object.fromEntries(
      Object.entries(old.backlog).map(([region, ids]) => [placeKeyOf({ account, region }), ids]),
    ),
    destinations: { [MAIL]: log, [TOPIC]: log },
  };
}
