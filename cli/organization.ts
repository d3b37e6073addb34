import { DescribeRegionsCommand } from "@aws-sdk/client-ec2";
import type { Aws } from "../functions/aws/clients.js";
import type { RunError, WatchdogResult } from "../functions/checks/result.js";
import { unique } from "../functions/collections.js";
import { type MemberScope, scopeOfOrganization } from "../functions/fleet/members.js";
import { memberProbeOf } from "../functions/settings/deployment.js";
import { DEFAULT_MEMBER_ROLE, type Organization } from "../functions/settings/organization-schema.js";
import { Deadline, MINUTE } from "../functions/time.js";
import { InputError, quote } from "../functions/validation.js";

// What `check --organization` adds to `check`.

export interface OrganizationOptions {
  organization?: boolean;
  role?: string;
}

/** A name may follow a path, as in ops/Auditor. */
const ROLE_NAME = /^([\w+=,.@-]+\/)*[\w+=,.@-]{1,64}$/;

export function checkRoleOption({ organization, role }: OrganizationOptions): void {
  if (role === undefined) return;
  if (!organization)
    throw new InputError(
      "--role names a role in each account of an organisation. Add --organization, or use --profile.",
    );
  if (!ROLE_NAME.test(role))
    throw new InputError(
      `--role ${quote(role)} is not a role's name, such as OrganizationAccountAccessRole.`,
    );
}

/**
 * The accounts in the settings, or all accounts, minus those that the deployment excludes. --role does not
 * change the probe's name.
 */
export function scopeFor(
  role: string | undefined,
  local: Organization | undefined,
  deployed: Organization | undefined,
): MemberScope {
  const roleName = deployed?.roleName ?? DEFAULT_MEMBER_ROLE;
  const scope = local
    ? scopeOfOrganization(local)
    : { excludeAccounts: [], roleName, probeDocument: memberProbeOf(roleName) };
  const excludeAccounts = unique([...scope.excludeAccounts, ...(deployed?.excludeAccounts ?? [])]);
  return { ...scope, excludeAccounts, roleName: role ?? scope.roleName };
}

/** A member may have enabled a region that this account has not. */
export async function listEveryRegion({ call, ec2 }: Aws): Promise<string[]> {
  const { Regions = [] } = await call("ec2:DescribeRegions", Deadline.in(MINUTE), (options) =>
    ec2.send(new DescribeRegionsCommand({ AllRegions: true }), options),
  );
  return Regions.flatMap(({ RegionName }) => RegionName ?? []).sort();
}

/** Replaces the run's advice, which assumes a deployment and refers to a StackSet that may not exist. */
export function withLocalAdvice(
  result: WatchdogResult,
  { roleName }: MemberScope,
  role?: string,
): WatchdogResult {
  const advise = ({ operation, message, affects }: RunError): string => {
    if (affects === "probe" && role && message.startsWith("The probe document"))
      return 'The probe document is missing. A deploy with "organization" gives it to every account.';
    if (operation !== "sts:AssumeRole" || !message.startsWith(`The role ${roleName} `)) return message;
    return `The role ${roleName} is missing, or these credentials may not assume it. Pass --role with one that they may${role ? "" : ", such as OrganizationAccountAccessRole"}, or ask a deployed watchdog with invoke.`;
  };
  return { ...result, errors: result.errors.map((error) => ({ ...error, message: advise(error) })) };
}
