import { planRepairs } from "../alerts/repair-plan.js";
import type { Connections } from "../aws/clients.js";
import { toRunError } from "../aws/errors.js";
import type { HistoryStore } from "../aws/history-store.js";
import type { InstanceResult } from "../checks/result.js";
import type { RegionSweep } from "../sweep/region.js";
import { repairAgents } from "../sweep/repair.js";
import { type Deadline, MINUTE } from "../time.js";
import type { RunContext } from "./context.js";
import { enter } from "./organization/member-sweep.js";

async function repairIn(
  context: RunContext,
  deadline: Deadline,
  sweep: RegionSweep,
  nodes: InstanceResult[],
): Promise<RegionSweep> {
  if (!nodes.length) return sweep;
  const { members } = context;
  let connections: Connections | undefined;
  try {
    connections = members
      ? await enter({ ...context, members }, deadline, sweep.account)
      : context.connections;
    const isOwnAccount = connections === context.connections;
    const { instances, errors } = await repairAgents(
      connections.in(sweep.region),
      deadline,
      nodes,
      isOwnAccount,
    );
    const byId = new Map(instances.map((node) => [node.instanceId, node]));
    return {
      ...sweep,
      instances: sweep.instances.map((node) => byId.get(node.instanceId) ?? node),
      errors: [...sweep.errors, ...errors],
    };
  } catch (error) {
    return { ...sweep, errors: [...sweep.errors, toRunError(error, sweep.region, "output")] };
  } finally {
    if (connections !== context.connections) connections?.close();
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

  const chosenIds = new Set(chosen.map(({ instanceId }) => instanceId));
  return Promise.all(
    sweeps.map((sweep) =>
      repairIn(
        context,
        deadline,
        sweep,
        sweep.instances.filter(({ instanceId }) => chosenIds.has(instanceId)),
      ),
    ),
  );
}
