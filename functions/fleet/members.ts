import { memberProbeOf } from "../settings/deployment.js";
import { memberRoleOf, type Organization } from "../settings/organization-schema.js";

/** An active account of an organisation. */
export interface Member {
  account: string;
  /** Untrusted text. */
  name: string;
  /** From the root down to its own unit. */
  ous: string[];
}

/** Which accounts to check, and how to get in. */
export interface MemberScope {
  /** Where it is given, the listing must be of this organisation. */
  id?: string;
  /** Every account without it. */
  ous?: string[];
  excludeAccounts: string[];
  /** After its path, if it has one. */
  roleName: string;
  probeDocument: string;
}

export function scopeOfOrganization(organization: Organization): MemberScope {
  const { id, ous, excludeAccounts, roleName } = organization;
  return {
    id,
    ous,
    excludeAccounts,
    roleName: memberRoleOf(organization),
    probeDocument: memberProbeOf(roleName),
  };
}

/** The members in scope, and a sentence for each id of the scope that matches none. */
export function selectMembers(
  all: Member[],
  { ous, excludeAccounts }: MemberScope,
): { members: Member[]; warnings: string[] } {
  const inUnits = all.filter((member) => ous?.some((ou) => member.ous.includes(ou)) ?? true);
  return {
    members: inUnits.filter(({ account }) => !excludeAccounts.includes(account)),
    warnings: [
      ...(ous ?? [])
        .filter((ou) => !all.some((member) => member.ous.includes(ou)))
        .map((ou) => `organization.ous: ${ou} holds no active account.`),
      ...excludeAccounts
        .filter((id) => !all.some(({ account }) => account === id))
        .map((id) => `organization.excludeAccounts: ${id} is no active account.`),
    ],
  };
}
