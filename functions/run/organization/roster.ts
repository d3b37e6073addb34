import { AwsError, toRunError } from "../../aws/errors.js";
import { listActiveAccounts } from "../../aws/organizations.js";
import type { Member } from "../../fleet/members.js";
import { selectMembers } from "../../fleet/members.js";
import type { RunError } from "../../result.js";
import { emptySweep } from "../../sweep/region.js";
import { type Deadline, MINUTE } from "../../time.js";
import type { SweepOrder, Swept } from "../check.js";
import type { RunContext } from "../context.js";
import type { MemberSweep, OrganizationContext } from "./member-sweep.js";
import { sweepMembers } from "./member-sweep.js";

/** The accounts of one run. */
export interface Roster {
  members: Member[];
  warnings: string[];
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
    return selectMembers(members, scope);
  } catch (error) {
    const failure = toRunError(error, homeRegion, "checks");
    const isDenied = error instanceof AwsError && error.kind === "denied";
    const fix = isDenied
      ? "Only the management account or a delegated administrator can list the accounts: "
      : "";
    return { members: [], warnings: [], failure: { ...failure, message: fix + failure.message } };
  }
}

/** Joins the accounts' outcomes. Trouble with the organisation as a whole stands under the hub's home region. */
export function joinMembers(
  context: RunContext,
  { members, warnings, failure }: Roster,
  swept: MemberSweep[],
): Swept {
  const hub = emptySweep(context.settings, context, context.homeRegion);
  return {
    sweeps: failure
      ? [{ ...hub, standsFor: "organization", errors: [failure] }]
      : swept.flatMap(({ sweeps }) => sweeps),
    organization: { members, warnings, notCovered: swept.flatMap(({ notCovered }) => notCovered) },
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
