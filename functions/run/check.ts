import type { RestingNode } from "../alerts/run.js";
import type {
  InstanceResult,
  MemberAccount,
  NotCovered,
  RunError,
  WatchdogResult,
} from "../checks/result.js";
import { groupBy } from "../collections.js";
import { liesWithTheRun } from "../findings/causes.js";
import { summarize, worstFirst } from "../findings/findings.js";
import type { Member } from "../fleet/members.js";
import { filtersOf, leftOutOf, type Remark, remarksOn } from "../fleet/remarks.js";
import { placeKeyOf } from "../history/keys.js";
import type { RunScope } from "../model/run.js";
import { cautionsOf, muteCautionsOf } from "../settings/cautions.js";
import { type RegionSweep, sweepRegion } from "../sweep/region.js";
import { count } from "../text.js";
import { type Deadline, MINUTE } from "../time.js";
import { coverageOf } from "../watch/coverage.js";
import type { RunContext } from "./context.js";
import type { Recalled } from "./recall.js";

const IDS_NAMED = 10;

/** The end of the checking, which leaves time to publish, mail and save. */
export function checkDeadline({ deadline }: RunContext): Deadline {
  return deadline.reserving(1.5 * MINUTE, 0.25);
}

export function regionsOf({ settings, homeRegion }: RunContext): string[] {
  return settings.regions ?? [homeRegion];
}

/** Which nodes to check, and what earlier runs have left for them. */
export interface SweepOrder {
  scope: RunScope;
  places?: Recalled;
}

/** All that a run has found, before it is compared with anything. */
export interface Swept {
  sweeps: RegionSweep[];
  organization?: { members: Member[]; notCovered: NotCovered[]; warnings: Remark[]; isHubLeftOut?: boolean };
}

/** All regions of one account at once, so that none waits for another. */
export function sweepRegions(
  context: RunContext,
  deadline: Deadline,
  { scope, places = {} }: SweepOrder,
): Promise<RegionSweep[]> {
  const { account, connections } = context;
  return Promise.all(
    regionsOf(context).map((region) =>
      sweepRegion(connections.in(region), deadline, {
        ...context,
        scope,
        earlier: places[placeKeyOf({ account, region })],
      }),
    ),
  );
}

function notFound({ homeRegion }: RunContext, sweeps: RegionSweep[], wanted: string[]): RunError[] {
  const found = new Set(sweeps.flatMap(({ instances }) => instances.map(({ instanceId }) => instanceId)));
  const missing = wanted.filter((id) => !found.has(id));
  if (!missing.length || sweeps.some(({ discovered }) => !discovered)) return [];
  const named = missing.slice(0, IDS_NAMED).join(", ") + (missing.length > IDS_NAMED ? " and more" : "");
  const message = `${count(missing.length, "node")} not found: ${named}. Each is stopped, in another region, or left out by a tag filter.`;
  return [{ region: homeRegion, operation: "ssm:DescribeInstanceInformation", message, affects: "checks" }];
}

export function errorsOf(sweeps: RegionSweep[], withAccounts: boolean): RunError[] {
  return sweeps.flatMap(({ account, errors }) =>
    withAccounts ? errors.map((error) => ({ account, ...error })) : errors,
  );
}

export function tallyResting(nodes: RestingNode[]): Pick<WatchdogResult, "resting"> {
  const stopped = nodes.filter(({ isStopped }) => isStopped).length;
  return nodes.length ? { resting: { stopped, starting: nodes.length - stopped } } : {};
}

/** A missing probe may cost only the clocks. Where it leaves an agent unchecked, the run is incomplete too. */
export function isComplete(instances: InstanceResult[], errors: RunError[]): boolean {
  return (
    errors.every(({ affects }) => affects !== "checks") &&
    !instances.some(({ agent }) => liesWithTheRun(agent.cause))
  );
}

/** Worst first. */
export function tallyAccounts(
  accounts: Pick<MemberAccount, "id" | "name">[],
  instances: InstanceResult[],
  errors: RunError[],
): MemberAccount[] {
  const nodes = groupBy(instances, ({ account }) => account);
  const troubles = groupBy(errors, ({ account }) => account);
  return accounts
    .map(({ id, name }) => ({
      id,
      name,
      complete: isComplete(nodes.get(id) ?? [], troubles.get(id) ?? []),
      summary: summarize(nodes.get(id) ?? []),
    }))
    .sort(
      (a, b) =>
        Number(a.complete) - Number(b.complete) ||
        b.summary.failing - a.summary.failing ||
        b.summary.unknown - a.summary.unknown ||
        a.id.localeCompare(b.id),
    );
}

export function mergeSweeps(
  context: RunContext,
  { sweeps, organization }: Swept,
  checkedAt: string,
  scope: RunScope,
): WatchdogResult {
  const instances = worstFirst(sweeps.flatMap((sweep) => sweep.instances));
  // A node that a poll does not find has simply gone.
  const wanted = (scope.kind === "selection" && scope.instanceIds) || [];
  const errors = [...errorsOf(sweeps, organization !== undefined), ...notFound(context, sweeps, wanted)];
  // The command line can check one account of an organisation.
  const isOneOfMany = context.settings.organization !== undefined && !organization;
  const isPartial = scope.kind !== "full" || isOneOfMany;
  const remarks = [
    ...(organization?.warnings ?? []),
    ...remarksOn(context.settings, sweeps, isPartial),
    ...cautionsOf(context.settings),
    ...muteCautionsOf(context.settings, Date.parse(checkedAt)),
  ];
  const accounts = organization?.members.map(({ account: id, name }) => ({ id, name })) ?? [];
  return {
    schemaVersion: 1,
    complete: isComplete(instances, errors),
    ...(isPartial && { partial: true }),
    checkedAt,
    account: context.account,
    regions: regionsOf(context),
    summary: summarize(instances),
    instances,
    errors,
    ...tallyResting(sweeps.flatMap(({ resting }) => resting)),
    ...(context.settings.watch.enabled && { watch: coverageOf(sweeps.flatMap(({ watch }) => watch ?? [])) }),
    ...filtersOf(remarks, leftOutOf(sweeps)),
    ...(organization && {
      organization: {
        accounts: tallyAccounts(accounts, instances, errors),
        notCovered: organization.notCovered,
        ...(organization.isHubLeftOut && { hubLeftOut: true }),
      },
    }),
  };
}
