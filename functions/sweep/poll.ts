import type { Aws } from "../aws/clients.js";
import { readSampleCounts, type Series } from "../aws/cloudwatch.js";
import { Problems } from "../aws/problems.js";
import type { RunError } from "../checks/result.js";
import { chunk } from "../collections.js";
import type { Watch, Watched } from "../history/watch.js";
import { agentAgeOf } from "../probe/facts.js";
import { predatesStart } from "../series/samples.js";
import { type Deadline, MINUTE, SECOND } from "../time.js";
import { WINDOW_MS } from "../watch/coverage.js";
import { afterAsking, sampleOf, suspicionOf, weighSample } from "../watch/suspects.js";
import type { SweepPlan } from "./plan.js";
import { emptySweep, type RegionSweep, sweepRegion } from "./region.js";

export interface PollPlan extends Omit<SweepPlan, "scope"> {
  watch: Watch;
  /** The nodes whose agent has an open fault, or of which any check is pending. */
  withFaults: ReadonlySet<string>;
  at: string;
}

/** One region's part of a poll. */
export interface RegionPoll {
  /** How many series were read, and what kept the others from it. */
  read: number;
  errors: RunError[];
  /** The nodes that were looked for. */
  sought: string[];
  /** Absent when the poll has learned nothing. */
  sweep?: RegionSweep;
}

function seriesOf({ series: [Namespace, MetricName, ...dimensions] }: Watched): Series {
  return {
    Namespace,
    MetricName,
    Dimensions: chunk(dimensions, 2).map(([Name, Value]) => ({ Name, Value })),
  };
}

/** The age of each node's newest sample, which is beyond the window if that holds none. */
async function readAges(
  aws: Aws,
  deadline: Deadline,
  { nodes }: Watch,
  problems: Problems,
): Promise<Map<string, number>> {
  const owners = new Map(Object.entries(nodes).map(([id, watched]) => [seriesOf(watched), id]));
  const now = Date.now();
  const span = { from: now - WINDOW_MS, to: now + MINUTE, periodMs: MINUTE };
  const ages = new Map<string, number>();
  try {
    for await (const [series, [newest]] of readSampleCounts(aws, deadline, [...owners.keys()], span))
      ages.set(owners.get(series) ?? "", newest ? now - newest.at : WINDOW_MS + MINUTE);
  } catch (error) {
    problems.caught(error, "delivery");
  }
  return ages;
}

/** Reads the watched series of one region, and checks the suspects as a full run would. */
export async function pollRegion(aws: Aws, deadline: Deadline, plan: PollPlan): Promise<RegionPoll> {
  const { watch, withFaults, at } = plan;
  const problems = new Problems(aws.region);
  const ages = await readAges(aws, deadline.reserving(25 * SECOND, 0.5), watch, problems);
  const { due, crowd, suspects } = suspicionOf(watch, ages, withFaults, at);
  const reading = { read: ages.size, errors: problems.errors };
  if (!due.length && Object.keys(suspects).length === Object.keys(watch.suspects ?? {}).length)
    return { ...reading, sought: [] };

  // Only a series that has just come back gives reason to think that a hung node would answer now.
  const mayWait = new Set(due.filter((id) => suspects[id]?.isSilent || suspects[id]?.since !== at));
  const agentAges = new Map<string, number>();
  const onInput: SweepPlan["onInput"] = (input) =>
    agentAges.set(input.node.instanceId, agentAgeOf(input, input.now));
  const check = (instanceIds: string[], by: Deadline): Promise<RegionSweep> =>
    sweepRegion(aws, by, { ...plan, onInput, scope: { kind: "poll", instanceIds, mayWait } });
  const sample = crowd.length ? await check(sampleOf(crowd), deadline.allowing(MINUTE, 0.5)) : undefined;
  const hasRestarted = (id: string): boolean => predatesStart(ages.get(id) ?? 0, agentAges.get(id));
  const { mayBeLate, spared } = weighSample(sample?.instances ?? [], crowd, hasRestarted);
  // A sample that spares nobody is checked again with the rest, as a region's silence shows only across them all.
  const sought = due.filter((id) => !spared.has(id));
  const sweep = sought.length ? await check(sought, deadline) : emptySweep(plan.settings, aws, aws.region);

  const asking = { earlier: watch.suspects, withFaults, sought, mayBeLate, view: sweep };
  const after = afterAsking(suspects, asking);
  // A stop that may be an update stays out of the history until the next poll has seen it too.
  const counts = (id: string): boolean => !after[id]?.wasStopped;
  return {
    ...reading,
    errors: [...reading.errors, ...sweep.errors],
    sought: sought.filter(counts),
    sweep: {
      ...sweep,
      instances: sweep.instances.filter(({ instanceId }) => counts(instanceId)),
      watch: { nodes: sweep.watch?.nodes ?? {}, uncovered: {}, suspects: after },
    },
  };
}
