import * as z from "zod";
import { DAY, msBetween } from "../time.js";

// What the watch keeps of one account's region. It is part of the stored history.

const time = z.iso.datetime();

const watched = z.object({
  /** The namespace and the name, and then each dimension's name and value. */
  series: z.array(z.string()).min(2),
  /** The greatest age that its newest sample has while the agent is sound. */
  allowedMs: z.number(),
});

/** A node whose series has ended, or has come back while its fault is open. */
const suspect = z.object({
  isSilent: z.boolean(),
  since: time,
  /** Absent when the last pass could learn nothing of it. */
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
  /** In an organisation, so that a pass need not list it. */
  member: z.object({ account: z.string(), name: z.string(), ous: z.array(z.string()) }).optional(),
});

export type Watch = z.output<typeof watchSchema>;
export type Watched = z.output<typeof watched>;
export type Suspect = z.output<typeof suspect>;

/** What one look has found of a region. */
interface Seen {
  watch?: Watch;
  instances: { instanceId: string; agent: { cause?: string; unverifiedBecause?: string }; repair?: object }[];
  resting: { instanceId: string }[];
}

/** A stopped instance keeps its series for this long, so that it is watched from the moment that it runs again. */
const RESTING_MS = 7 * DAY;

/** A node without fresh data keeps its series while it is broken, repaired or unchecked, so that the watch sees it recover. */
function keepsSeries({
  agent: { cause, unverifiedBecause = "" },
  repair,
}: Seen["instances"][number]): boolean {
  const isAwaited = ["cloudwatch-unread", "just-started", "too-early"].includes(unverifiedBecause);
  return cause !== undefined || repair !== undefined || isAwaited;
}

/**
 * `wasSought` says whether the look would have found a node, had it been running. Only a pass changes the suspects,
 * and only a whole look the count of what is not covered.
 */
export function watchAfter(
  earlier: Watch | undefined,
  { watch, instances, resting }: Seen,
  wasSought: (instanceId: string) => boolean,
  isWhole: boolean,
  at: string,
): Watch | undefined {
  if (!watch) return isWhole ? undefined : earlier;
  const found = new Map(instances.map((node) => [node.instanceId, keepsSeries(node)]));
  for (const { instanceId } of resting)
    found.set(instanceId, msBetween(earlier?.suspects?.[instanceId]?.since ?? at, at) < RESTING_MS);
  const kept = Object.entries(earlier?.nodes ?? {}).filter(([id]) => found.get(id) ?? !wasSought(id));
  const nodes = { ...Object.fromEntries(kept), ...watch.nodes };
  const suspects = Object.entries(watch.suspects ?? earlier?.suspects ?? {}).filter(([id]) => id in nodes);
  const { uncovered, member } = isWhole || !earlier ? watch : earlier;
  return { nodes, suspects: Object.fromEntries(suspects), uncovered, member };
}
