import { planRepairs } from "../alerts/repair-plan.js";
import { toRunError } from "../aws/errors.js";
import type { HistoryStore } from "../aws/history-store.js";
import type { InstanceResult } from "../checks/result.js";
import type { RegionSweep } from "../sweep/region.js";
import { repairAgents } from "../sweep/repair.js";
import { type Deadline, MINUTE } from "../time.js";
import type { RunContext } from "./context.js";
import { AccountSessions } from "./organization/sessions.js";

async function repairIn(
  context: RunContext,
  sessions: AccountSessions,
  deadline: Deadline,
  sweep: RegionSweep,
  nodes: InstanceResult[],
): Promise<RegionSweep> {
  if (!nodes.length) return sweep;
  try {
    const { instances, errors } = await sessions.within(sweep.account, (connections) =>
      repairAgents(connections.in(sweep.region), deadline, nodes, connections === context.connections),
    );
    const byId = new Map(instances.map((node) => [node.instanceId, node]));
    return {
      ...sweep,
      instances: sweep.instances.map((node) => byId.get(node.instanceId) ?? node),
      errors: [...sweep.errors, ...errors],
    };
  } catch (error) {
    return { ...sweep, errors: [...sweep.errors, toRunError(error, sweep.region, "output")] };
  }
}

/** Returns the sweeps with the repaired nodes as they are now. */
export async function repair(
  context: RunContext,
  deadline: Deadline,
  store: HistoryStore,
  sweeps: RegionSweep[],
  run: { id: string; startedAt: string },
): Promise<RegionSweep[]> {
  const repairable = new Set(sweeps.flatMap((sweep) => sweep.repairable));
  if (!repairable.size) return sweeps;
  const candidates = sweeps.flatMap(({ instances }) =>
    instances.filter(({ instanceId }) => repairable.has(instanceId)),
  );

  // A try is booked before it is made: without a working history, the daily limit could not hold.
  const bookingDeadline = deadline.allowing(1.5 * MINUTE, 0.3);
  const loaded = await store.load(bookingDeadline);
  if (loaded.unreadable || loaded.history.lastRun?.id === run.id) return sweeps;
  const { chosen, history } = planRepairs(
    loaded.history,
    candidates,
    context.settings.repair.maxNodesPerRun,
    run.startedAt,
  );
  if (!chosen.length || !(await store.save(bookingDeadline, loaded, history))) return sweeps;

  const sessions = new AccountSessions(context, deadline);
  const chosenIds = new Set(chosen.map(({ instanceId }) => instanceId));
  return Promise.all(
    sweeps.map((sweep) =>
      repairIn(
        context,
        sessions,
        deadline,
        sweep,
        sweep.instances.filter(({ instanceId }) => chosenIds.has(instanceId)),
      ),
    ),
  );
}
