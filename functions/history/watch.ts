import * as z from "zod";

// What the watch keeps of one account's region. It is part of the stored history.

const time = z.iso.datetime();

const watched = z.object({
  /** The namespace and the name, and then each dimension's name and value. */
  series: z.array(z.string()).min(2),
  /** The greatest age that its newest sample has while the agent is healthy. */
  allowedMs: z.number(),
});

/** By the name of the document. Times are epoch milliseconds. */
const nodeCommands = z.record(z.string(), z.object({ id: z.string(), sentAt: z.number() }));

/** A node whose series is overdue, or whose data has come back while it has a fault. */
const suspect = z.object({
  /** Its series has ended. */
  isSilent: z.boolean(),
  /** When `isSilent` or `found` last changed. The wait between its checks grows from here. */
  since: time,
  /** The newest sample of an overdue series, in epoch milliseconds. */
  lastSampleAt: z.number().optional(),
  /** Set while an overdue series still gains samples: when it last did. */
  grewAt: time.optional(),
  /** When it was last checked. Absent when the next poll is to check it. */
  askedAt: time.optional(),
  /** The cause that the last check found, or `running`, or `not-checked`. */
  found: z.string().optional(),
  /** Its agent was stopped then, but may only have been updating. */
  wasStopped: z.literal(true).optional(),
  /** Since when no check has got a verdict on its agent. */
  uncheckedSince: time.optional(),
  /** Commands that had not finished when the last poll ended. */
  commands: nodeCommands.optional(),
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
export type NodeCommands = z.output<typeof nodeCommands>;
export type Suspect = z.output<typeof suspect>;
