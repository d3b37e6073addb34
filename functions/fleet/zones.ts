import { groupBy } from "../collections.js";
import type { FleetNode } from "../model/node.js";
import { quietTogether } from "../model/quiet-together.js";
import { groupOf } from "./groups.js";

/** The ids of the nodes that SSM has lost contact with together, and in the same Availability Zone. */
export function offlineWithTheirZone(nodes: FleetNode[], groupByTags: string[], now: number): Set<string> {
  const offline = nodes.filter(({ ssm, zone, lastPingAt }) => ssm === "offline" && zone && lastPingAt);
  const ids = [...groupBy(offline, ({ zone }) => zone).values()].flatMap((inZone) => [
    ...quietTogether(
      inZone.map(({ instanceId, tags, activationId, lastPingAt = now }) => ({
        instanceId,
        group: groupOf(tags, activationId, groupByTags)?.group,
        quietMs: now - lastPingAt,
      })),
    ),
  ]);
  return new Set(ids);
}
