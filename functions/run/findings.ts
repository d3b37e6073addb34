import type { Run } from "../alerts/run.js";
import type { RunScope } from "../model/run.js";
import type { RegionSweep } from "../sweep/region.js";
import type { Swept } from "./check.js";
import type { RunContext } from "./context.js";
import { fingerprintOf } from "./shares.js";

/** What a run has found, as the alerts take it. */
export function runOf(
  { settings }: RunContext,
  { sweeps, organization }: Swept,
  id: string,
  at: string,
  { kind, instanceIds }: RunScope,
): Run & { regions: RegionSweep[] } {
  const members = new Map(organization?.members.map((member) => [member.account, member]));
  return {
    id,
    at,
    settings: fingerprintOf(settings),
    regions: sweeps.map((sweep) => ({
      ...sweep,
      watch: sweep.watch && { ...sweep.watch, member: members.get(sweep.account) },
    })),
    kind,
    only: instanceIds && new Set(instanceIds),
    missesRegions: sweeps.some(({ standsFor }) => standsFor === "organization"),
    notCovered: organization?.notCovered,
  };
}
