import * as z from "zod";

// The format of the incident record in the bucket. Users query these files, and every later release must read them,
// so fields may be added but nothing else may change.

export const RECORD_PREFIX = "incidents/";

const time = z.iso.datetime();

/** One check of one node that failed, or could not be run. */
const fault = z.object({
  account: z.string(),
  region: z.string(),
  instanceId: z.string(),
  name: z.string().nullable(),
  group: z.string().optional(),
  check: z.string(),
  cause: z.string(),
  reason: z.string(),
  startedAt: time,
  /** `last-sample`: the node's last good sample. `first-sighting`: the fault may be older. */
  startedBy: z.enum(["last-sample", "first-sighting"]),
});

const line = z.object({ version: z.literal(1), at: time });

export const lineSchema = z.discriminatedUnion("type", [
  line.extend({ type: z.enum(["opened", "changed"]), ...fault.shape }),
  line.extend({ type: z.literal("ended"), ...fault.shape, endedAt: time, resolution: z.string() }),
  line.extend({
    type: z.literal("run"),
    nextDueAt: time.optional(),
    complete: z.boolean(),
    total: z.int(),
    healthy: z.int(),
    failing: z.int(),
    unknown: z.int(),
    skipped: z.int(),
    /** Set on each day's first run: the faults that are still open, so that readers do not need earlier days. */
    open: z.array(fault).optional(),
  }),
]);

/** The record's part of the history. */
export const recordStateSchema = z.object({
  /**
   * The faults that are open in the record, by key. `since` distinguishes a fault from a later one with the same key.
   */
  open: z.record(z.string(), fault.extend({ since: time })),
  /** The files that have yet to be written. */
  owed: z.array(z.object({ key: z.string(), lines: z.array(lineSchema) })),
  /** The last day whose open faults were listed. */
  listedOn: z.string().optional(),
});

export type RecordedFault = z.output<typeof fault>;
export type Line = z.output<typeof lineSchema>;
export type RecordState = z.output<typeof recordStateSchema>;
export type RecordFile = RecordState["owed"][number];

export function dayOf(at: string): string {
  return at.slice(0, 10);
}
