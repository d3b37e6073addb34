import { memberProbeOf } from "../settings/deployment.js";
import { memberRoleOf, type Organization } from "../settings/organization-schema.js";
import { judgeAccounts, type Remark } from "./remarks.js";
import { byIds } from "./selectors.js";

/** An active account of an organisation. */
export interface Member {
  account: string;
  /** Untrusted text. */
  name: string;
  /** The path from the root to the account's own OU. */
  ous: string[];
}

/** Which accounts to check, and the role and probe to use in them. */
export interface MemberScope {
  /** If set, the listed accounts must belong to this organisation. */
  id?: string;
  /** If undefined, every account is in scope. */
  ous?: string[];
  excludeAccounts: string[];
  /** Includes the role's path, if it has one. */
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

/** Whether the account that runs the check is itself unchecked, though nobody has excluded it. */
export function isHubLeftOut(hub: string, members: Member[], { excludeAccounts }: MemberScope): boolean {
  return !excludeAccounts.includes(hub) && !members.some(({ account }) => account === hub);
}

/** The members in scope, and warnings about likely mistakes in the scope. */
export function selectMembers(
  all: Member[],
  scope: MemberScope,
  hub: string,
): { members: Member[]; warnings: Remark[] } {
  const { ous, excludeAccounts } = scope;
  const members = all
    .filter((member) => ous?.some((ou) => member.ous.includes(ou)) ?? true)
    .filter(({ account }) => !excludeAccounts.includes(account));
  const noun = "active account";
  const warnings = [
    ...byIds("organization.ous", "unit", ous, { noun, decidesCoverage: true }),
    ...byIds("organization.excludeAccounts", "account", excludeAccounts, { noun }),
  ].flatMap((selector) => judgeAccounts(selector, all));
  if (isHubLeftOut(hub, members, scope)) {
    const text = `organization.ous leaves out ${hub}, the account of the watchdog itself, so its nodes are not checked. Add its unit, or list it in organization.excludeAccounts if that is meant.`;
    warnings.push({ text, isMistake: false });
  }
  return { members, warnings };
}
