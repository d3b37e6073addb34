import pLimit from "p-limit";
import type { Connections } from "../../aws/clients.js";
import { listEnabledRegions } from "../../aws/ec2.js";
import { AwsError, toRunError } from "../../aws/errors.js";
import { assumeRole } from "../../aws/sts.js";
import type { NotCovered } from "../../checks/result.js";
import { unique } from "../../collections.js";
import type { Member, MemberScope } from "../../fleet/members.js";
import type { Standing } from "../../fleet/routes.js";
import { partitionOf } from "../../model/names.js";
import { isLeftOutByHub } from "../../settings/organization-schema.js";
import { emptySweep, type RegionSweep } from "../../sweep/region.js";
import { messageOf, oneLine } from "../../text.js";
import { type Deadline, MINUTE, SECOND } from "../../time.js";
import type { SweepOrder } from "../check.js";
import { regionsOf, sweepRegions } from "../check.js";
import type { RunContext } from "../context.js";

export type OrganizationContext = RunContext & { members: MemberScope };

/** One account's outcome, as plain data. */
export interface MemberSweep {
  sweeps: RegionSweep[];
  notCovered: NotCovered[];
}

/** Each region holds about ten sockets, and a function may have 1,024 files open. */
const REGIONS_AT_ONCE = 60;

/** An account that could not be checked at all. It is named once, under its first region. */
export function unchecked(
  context: RunContext,
  member: Member,
  operation: string,
  message: string,
): MemberSweep {
  const sweeps = regionsOf(context).map((region, index): RegionSweep => {
    const sweep = emptySweep(context.settings, member, region);
    return index
      ? sweep
      : { ...sweep, standsFor: "account", errors: [{ region, operation, message, affects: "checks" }] };
  });
  return { sweeps, notCovered: [] };
}

/** The hub checks its own account as itself, since no StackSet reaches a management account. */
export async function enter(
  context: OrganizationContext,
  deadline: Deadline,
  account: string,
): Promise<Connections> {
  const { connections, homeRegion, members } = context;
  return account === context.account
    ? connections
    : assumeRole(connections, homeRegion, deadline, account, members.roleName);
}

/** The context for one account's nodes. Only a member has its probe from the member template. */
export function insideOf(context: RunContext, { account, ous }: Standing): RunContext {
  const { members } = context;
  const isMember = members !== undefined && account !== context.account;
  return { ...context, account, ous, ...(isMember && { probeDocument: members.probeDocument, isMember }) };
}

export function explainRefusal(error: unknown, roleName: string): string {
  if (!(error instanceof AwsError) || error.kind !== "denied") return oneLine(messageOf(error), 800);
  return `The role ${roleName} is missing, or does not trust this watchdog. Run agent-watchdog doctor, which reads why its instance of the StackSet failed. Or deploy the member template there, or add the account to organization.excludeAccounts.`;
}

/** Undefined when EC2 does not say. Every region is then tried. */
async function enabledRegions(
  connections: Connections,
  homeRegion: string,
  deadline: Deadline,
): Promise<string[] | undefined> {
  for (const region of unique([homeRegion, partitionOf(homeRegion).mainRegion])) {
    const enabled = await listEnabledRegions(
      connections.in(region),
      deadline.allowing(15 * SECOND, 0.1),
    ).catch(() => []);
    if (enabled.length) return enabled;
  }
  return undefined;
}

/** A policy that denies only some call is a fault to fix. One that denies both listings closes the region. */
function isForbidden({ errors }: RegionSweep): boolean {
  const denials = ["ssm:DescribeInstanceInformation", "ec2:DescribeInstances"].map((listing) =>
    errors.find(({ operation, message }) => operation === listing && message.includes(" was denied")),
  );
  return (
    denials.every(Boolean) && denials.some((denial) => /service control policy/i.test(denial?.message ?? ""))
  );
}

async function sweepMember(
  context: OrganizationContext,
  deadline: Deadline,
  member: Member,
  order: SweepOrder,
): Promise<MemberSweep> {
  const { account } = member;
  const { roleName } = context.members;
  let connections: Connections | undefined;
  try {
    connections = await enter(context, deadline.allowing(MINUTE, 0.5), account);
    const enabled = await enabledRegions(connections, context.homeRegion, deadline);
    const leftOut = regionsOf(context).filter(
      (region) => account === context.account && isLeftOutByHub(context.settings, region),
    );
    const wanted = regionsOf(context).filter((region) => !leftOut.includes(region));
    const regions = wanted.filter((region) => enabled?.includes(region) ?? true);
    const inMember = {
      ...insideOf(context, member),
      connections,
      settings: { ...context.settings, regions },
    };
    const sweeps = await sweepRegions(inMember, deadline, order);
    return {
      sweeps: sweeps.filter((sweep) => !isForbidden(sweep)),
      notCovered: [
        ...leftOut.map((region): NotCovered => ({ account, region, because: "left-out" })),
        ...wanted
          .filter((region) => !regions.includes(region))
          .map((region): NotCovered => ({ account, region, because: "not-enabled" })),
        ...sweeps
          .filter(isForbidden)
          .map(({ region }): NotCovered => ({ account, region, because: "forbidden" })),
      ],
    };
  } catch (error) {
    return unchecked(
      context,
      member,
      toRunError(error, context.homeRegion, "checks").operation,
      explainRefusal(error, roleName),
    );
  } finally {
    if (account !== context.account) connections?.close();
  }
}

/** Sweeps the accounts a few at a time, and hands each over as soon as it is done. */
export function sweepMembers<T>(
  context: OrganizationContext,
  deadline: Deadline,
  members: Member[],
  order: SweepOrder,
  onSwept: (member: Member, sweep: MemberSweep) => T | Promise<T>,
): Promise<T[]> {
  const limit = pLimit(Math.max(1, Math.floor(REGIONS_AT_ONCE / regionsOf(context).length)));
  return limit.map(members, async (member) =>
    onSwept(member, await sweepMember(context, deadline, member, order)),
  );
}
