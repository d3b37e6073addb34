import type { InstanceResult } from "../checks/result.js";
import type { History, Repair } from "../history/schema.js";
import { DAY, msBetween } from "../time.js";

const TRIES_PER_DAY = 3;

/** Picks the nodes to start, least tried first, and books a try for each. */
export function planRepairs(
  history: History,
  candidates: InstanceResult[],
  maxNodes: number,
  at: string,
): { chosen: InstanceResult[]; history: History } {
  const triesOf = ({ instanceId }: InstanceResult): number =>
    history.repairs.filter((record) => record.instanceId === instanceId && msBetween(record.at, at) < DAY)
      .length;
  const chosen = candidates
    .filter((node) => triesOf(node) < TRIES_PER_DAY)
    .sort((a, b) => triesOf(a) - triesOf(b))
    .slice(0, maxNodes);
  const booked = chosen.map(
    ({ account = "", region, instanceId, name, routes }): Repair => ({
      account,
      region,
      instanceId,
      name,
      routes,
      at,
      outcome: "unconfirmed",
      reason: "A start was about to be sent, and its result is not known.",
    }),
  );
  return { chosen, history: { ...history, repairs: [...history.repairs, ...booked] } };
}
