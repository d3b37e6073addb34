import { AwsError, toRunError } from "../../aws/errors.js";
import { listActiveAccounts } from "../../aws/organizations.js";
import type { RunError } from "../../checks/result.js";
import type { Member } from "../../fleet/members.js";
import { isHubLeftOut, selectMembers } from "../../fleet/members.js";
import type { Remark } from "../../fleet/remarks.js";
import { emptySweep } from "../../sweep/region.js";
import { type Deadline, MINUTE } from "../../time.js";
import type { SweepOrder, Swept } from "../check.js";
import type { MemberSweep, OrganizationContext } from "./member-sweep.js";
import { sweepMembers, unchecked } from "./member-sweep.js";

/** The accounts of one run. */
export interface Roster {
  members: Member[];
  warnings: Remark[];
  /** Why the organisation could not be listed. */
  failure?: RunError;
}

export async function listRoster(context: OrganizationContext): Promise<Roster> {
  const { connections, homeRegion, deadline, members: scope } = context;
  try {
    const { id, members } = await listActiveAccounts(
      connections.in(homeRegion),
      deadline.allowing(4 * MINUTE, 0.5),
    );
    if (scope.id && id && id !== scope.id)
      throw new Error(`organization.id is ${scope.id}, but this account is in ${id}.`);
    return selectMembers(members, scope, context.account);
  } catch (error) {
    const failure = toRunError(error, homeRegion, "checks");
    const isDenied = error instanceof AwsError && error.kind === "denied";
    const fix = isDenied
      ? "Only the management account or a delegated administrator can list the accounts: "
      : "";
    return { members: [], warnings: [], failure: { ...failure, message: fix + failure.message } };
  }
}

export const SHUT_OUT =
  "A service control policy forbids every watched region, so nothing is checked in this account. Exempt the member role from the policy, add a region that the account may use, or add the account to organization.excludeAccounts.";

/** A closed region is no fault while the account has an open one. */
export function isShutOut({ sweeps, notCovered }: MemberSweep): boolean {
  return !sweeps.length && notCovered.some(({ because }) => because === "forbidden");
}

/** Joins the accounts' outcomes. Trouble with the organisation as a whole stands under the hub's home region. */
export function joinMembers(
  context: OrganizationContext,
  { members, warnings, failure }: Roster,
  swept: MemberSweep[],
): Swept {
  const hub = emptySweep(context.settings, context, context.homeRegion);
  const shutOut = new Set(swept.filter(isShutOut).map(({ notCovered }) => notCovered[0]?.account));
  const outcomes = [
    ...swept.filter((sweep) => !isShutOut(sweep)),
    ...members
      .filter(({ account }) => shutOut.has(account))
      .map((member) => unchecked(context, member, "ssm:DescribeInstanceInformation", SHUT_OUT)),
  ];
  return {
    sweeps: failure
      ? [{ ...hub, standsFor: "organization", errors: [failure] }]
      : outcomes.flatMap(({ sweeps }) => sweeps),
    organization: {
      members,
      warnings,
      notCovered: swept.flatMap(({ notCovered }) => notCovered),
      isHubLeftOut: !failure && isHubLeftOut(context.account, members, context.members),
    },
  };
}

/** The whole organisation in this process, for the command line and a direct invocation. */
export async function sweepOrganization(
  context: OrganizationContext,
  deadline: Deadline,
  order: SweepOrder,
): Promise<Swept> {
  const roster = await listRoster(context);
  return joinMembers(
    context,
    roster,
    await sweepMembers(context, deadline, roster.members, order, (_, sweep) => sweep),
  );
}
