import * as z from "zod";

// What the watch keeps of one account's region. It is part of the stored history.

const time = z.iso.datetime();

const watched = z.object({
  /** The namespace and the name, and then each dimension's name and value. */
  series: z.array(z.string()).min(2),
  /** The greatest age that its newest sample has while the agent is healthy. */
  allowedMs: z.number(),
});

/** A node whose series has ended, or has come back while its fault is open. */
const suspect = z.object({
  isSilent: z.boolean(),
  since: time,
  /** Absent when the last poll could learn nothing about it. */
  askedAt: time.optional(),
  /** Its agent was stopped then, but may only have been updating. */
  wasStopped: z.literal(true).optional(),
});

export const watchSchema = z.object({
  /** By instance id. */
  nodes: z.record(z.string(), watched),
  suspects: z.record(z.string(), suspect).optional(),
  /** How many running nodes the last full run left without a series, by the reason. */
  uncovered: z.record(z.string(), z.int()),
  /** In an organisation, so that a poll need not list the accounts. */
  member: z.object({ account: z.string(), name: z.string(), ous: z.array(z.string()) }).optional(),
});

export type Watch = z.output<typeof watchSchema>;
export type Watched = z.output<typeof watched>;
export type Suspect = z.output<typeof suspect>;
