import { isDeepStrictEqual } from "node:util";
import type { Aws } from "../aws/clients.js";
import { Problems } from "../aws/problems.js";
import { havePollsBackedOff, mayPollAsk } from "../checks/agent/backoff.js";
import type { RunError } from "../checks/result.js";
import { withoutUndefined } from "../collections.js";
import type { Place } from "../history/schema.js";
import type { Watch } from "../history/watch.js";
import { readWatched } from "../series/watched.js";
import { type Deadline, MINUTE, SECOND } from "../time.js";
import { crowdOf, isHalfOf, sampleOf } from "../watch/delay.js";
import { suspectsWithoutCheck, weighChecks } from "../watch/outcome.js";
import type { AgentFaults, NodeState, Suspects } from "../watch/suspects.js";
import {
  hasChanged,
  inTurn,
  isDue,
  isListingTime,
  isUnexplained,
  needsChecks,
  suspectsAfterReading,
} from "../watch/suspects.js";
import type { SweepOptions } from "./plan.js";
import type { RegionSweep } from "./region.js";
import { SuspectChecker } from "./suspect-checker.js";

export interface PollPlan extends SweepOptions {
  place: Place & { watch: Watch };
  faults: AgentFaults;
  at: string;
  pollNumber: number;
  /** Whether the history can be saved. If not, every poll would send the same commands again. */
  canSave: () => Promise<boolean>;
}

/** One region's part of a poll. */
export interface RegionPoll {
  /** How many series were read, and how many nodes were looked up in SSM and EC2. */
  read: number;
  listed: number;
  errors: RunError[];
  /** The nodes that `sweep` speaks for. Such a node that is not in it is gone. */
  sought: string[];
  /** Absent when the poll has learned nothing. */
  sweep?: RegionSweep;
}

/** How many suspects that are not due are listed with those that are. More would delay the checks. */
const MOST_LISTED = 500;
const SAMPLE_MS = 30 * SECOND;

function stateOf(id: string, { place, faults }: PollPlan): NodeState {
  return { fault: faults.get(id), isBackedOff: havePollsBackedOff(place.memory[id]) };
}

/** The suspects to check now, and those that are only listed, to see whether their situation has changed. */
function choose(suspects: Suspects, plan: PollPlan): { due: string[]; others: string[] } {
  const { settings, place, faults, at, pollNumber } = plan;
  const silentAfterMs = settings.delivery.silentAfterMinutes * MINUTE;
  const due: string[] = [];
  const others: string[] = [];
  for (const [id, suspect] of Object.entries(suspects)) {
    if (!needsChecks(suspect, stateOf(id, plan))) continue;
    const watched = { hasChanged: hasChanged(suspect), uncheckedSince: suspect.uncheckedSince };
    const mayAsk = suspect.commands || mayPollAsk(place.memory[id] ?? {}, watched, Date.parse(at));
    (mayAsk && isDue(suspect, faults.get(id), silentAfterMs, at) ? due : others).push(id);
  }
  const lists = due.length > 0 || isListingTime(pollNumber, settings.watch);
  return { due, others: lists ? inTurn(others, pollNumber).slice(0, MOST_LISTED) : [] };
}

/** Checks a sample of the crowd first. Returns the nodes that are taken for healthy without a check. */
async function checkSuspects(
  checker: SuspectChecker,
  { due, others }: { due: string[]; others: string[] },
  crowd: string[],
  deadline: Deadline,
): Promise<{ assumedHealthy: string[]; isSampleRunning: boolean }> {
  const { checked, handover } = checker;
  const isHealthy = (id: string): boolean => checked.get(id)?.node.agent.state === "running";
  // After a restart, the other agents may not have come back, or may send other series.
  const showsDelay = (id: string): boolean => isHealthy(id) && !checked.get(id)?.hasRestarted;
  const sample = sampleOf(crowd, (id) => handover.commandsOf(id) !== undefined);
  const rest = crowd.filter((id) => !sample.includes(id));
  const first = rest.length ? sample : [];
  await checker.check(first, new Set(first), deadline.allowing(SAMPLE_MS, 0.5));

  const isDelayed = isHalfOf(first, showsDelay);
  // If the sample is still answering, the rest stay due for the next poll.
  const unasked = new Set(isHalfOf(first, (id) => showsDelay(id) || handover.unfinished.has(id)) ? rest : []);
  const asked = due.filter((id) => !first.includes(id) && !unasked.has(id));
  const listedOnly = [...others, ...unasked].slice(0, MOST_LISTED);
  await checker.check([...asked, ...listedOnly], new Set(asked), deadline);
  return {
    assumedHealthy: isDelayed ? rest.filter((id) => !checked.has(id)) : [],
    isSampleRunning: isHalfOf(sample, isHealthy),
  };
}

/** Reads the watched series of one region, and checks the suspects as a full run would. */
export async function pollRegion(aws: Aws, deadline: Deadline, plan: PollPlan): Promise<RegionPoll> {
  const { place, faults, at } = plan;
  const problems = new Problems(aws.region);
  const readings = await readWatched(aws, deadline.reserving(25 * SECOND, 0.5), place.watch, problems);
  const before = suspectsAfterReading(place.watch, readings, (id) => stateOf(id, plan), at);
  const chosen = choose(before, plan);
  const chosenIds = [...chosen.due, ...chosen.others];
  const nothing = { read: readings.size, listed: 0, errors: problems.errors, sought: [] };
  if (chosenIds.length && !(await plan.canSave())) return nothing;

  const checker = new SuspectChecker(aws, plan, before, readings);
  const crowd = crowdOf(
    chosen.due.filter((id) => isUnexplained(before[id], faults.get(id))),
    readings,
  );
  const { assumedHealthy, isSampleRunning } = await checkSuspects(checker, chosen, crowd, deadline);
  const { checked, groups, sweep } = checker;
  const unchecked = suspectsWithoutCheck(before, { ...checker.outcomes, assumedHealthy }, at);
  const { suspects, instances } = weighChecks(unchecked, [...checked.values()], {
    at,
    faults,
    groups,
    mayBeDelayed: isSampleRunning,
  });

  const outcome = {
    ...nothing,
    listed: checker.sought.length,
    errors: [...problems.errors, ...sweep.errors],
  };
  const stored = Object.fromEntries(Object.entries(suspects).map(([id, one]) => [id, withoutUndefined(one)]));
  const hasNodesToDrop = checker.gone.length > 0 || Boolean(sweep.unwatched?.length);
  if (!instances.length && !hasNodesToDrop && isDeepStrictEqual(stored, place.watch.suspects ?? {}))
    return outcome;
  return {
    ...outcome,
    sought: [...instances.map(({ instanceId }) => instanceId), ...checker.away, ...checker.gone],
    sweep: {
      ...sweep,
      instances,
      watch: { nodes: sweep.watch?.nodes ?? {}, uncovered: {}, suspects: stored },
    },
  };
}
