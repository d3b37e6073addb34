import type { Look } from "../alerts/look.js";
import type { RegionSweep } from "../sweep/region.js";
import { fingerprintOf } from "./audiences.js";
import type { Swept } from "./check.js";
import type { RunContext } from "./context.js";

/** What a run has found, as the alerts take it. `only` are the nodes that it was limited to. */
export function lookOf(
  { settings }: RunContext,
  { sweeps, organization }: Swept,
  id: string,
  at: string,
  only?: string[],
): Look & { regions: RegionSweep[] } {
  const members = new Map(organization?.members.map((member) => [member.account, member]));
  return {
    id,
    at,
    settings: fingerprintOf(settings),
    regions: sweeps.map((sweep) => ({
      ...sweep,
      watch: sweep.watch && { ...sweep.watch, member: members.get(sweep.account) },
    })),
    only: only && new Set(only),
    missesRegions: sweeps.some(({ standsFor }) => standsFor === "organization"),
    notCovered: organization?.notCovered,
  };
}
