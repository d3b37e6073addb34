import {
  DescribeOrganizationCommand,
  ListAWSServiceAccessForOrganizationCommand,
  ListDelegatedAdministratorsCommand,
} from "@aws-sdk/client-organizations";
import { pages } from "../../functions/aws/caller.js";
import type { Aws } from "../../functions/aws/clients.js";
import { AwsError, hasCode } from "../../functions/aws/errors.js";
import { listActiveAccounts } from "../../functions/aws/organizations.js";
import { unique } from "../../functions/collections.js";
import { type Member, scopeOfOrganization, selectMembers } from "../../functions/fleet/members.js";
import { isRoot } from "../../functions/model/names.js";
import type { Organization } from "../../functions/settings/organization-schema.js";
import { count } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import type { Session } from "../session/session.js";
import { readStackSet } from "../stack-set.js";
import { allOf, type Diagnosis, ok, problem } from "./diagnosis.js";
import { diagnoseInstances, type Situation } from "./stack-instances.js";

const STACK_SETS = "member.org.stacksets.cloudformation.amazonaws.com";

function nestedOuWarnings(members: Member[], { ous, stackSet }: Organization): string[] {
  if (!stackSet || ous.some(isRoot)) return [];
  const inner = members.flatMap((member) => member.ous.filter((id) => ous.includes(id)).slice(1));
  return unique(inner).map(
    (id) =>
      `organization.ous: ${id} is within another listed unit. Removing either deletes its accounts' roles, so then deploy the StackSet's instances again.`,
  );
}

/** `members` are the accounts in scope, where they could be listed. */
export async function diagnoseListing(
  aws: Aws,
  organization: Organization,
): Promise<Diagnosis & { members?: Member[] }> {
  try {
    const { id, members: all } = await listActiveAccounts(aws, Deadline.in(4 * MINUTE));
    if (id && id !== organization.id)
      return problem(
        `organization.id is ${organization.id}, but this account is in ${id}.`,
        "Correct it, or check --profile.",
      );
    const { members, warnings } = selectMembers(all, scopeOfOrganization(organization), aws.account);
    warnings.push(...nestedOuWarnings(members, organization).map((text) => ({ text, isMistake: true })));
    const detail = [
      `${members.length} of ${count(all.length, "active account")} in scope.`,
      ...warnings.map(({ text }) => text),
    ].join(" ");
    return {
      members,
      ...(warnings.some(({ isMistake }) => isMistake) || !members.length
        ? problem(detail, "Correct organization.ous or organization.excludeAccounts.")
        : ok(detail)),
    };
  } catch (error) {
    const isDenied = error instanceof AwsError && error.kind === "denied";
    if (!isDenied && !hasCode(error, "AWSOrganizationsNotInUseException")) throw error;
    return {
      // The function may have this permission even if the user does not.
      status: isDenied ? "unknown" : "problem",
      detail: error.message,
      fix: "Only the management account or a delegated administrator can list the accounts. Deploy in one of them.",
    };
  }
}

async function diagnoseTrust({ call, organizations }: Aws, deadline: Deadline): Promise<Diagnosis> {
  const listing = pages((NextToken) =>
    call("organizations:ListAWSServiceAccessForOrganization", deadline, (options) =>
      organizations.send(new ListAWSServiceAccessForOrganizationCommand({ NextToken }), options),
    ),
  );
  for await (const { EnabledServicePrincipals = [] } of listing)
    if (EnabledServicePrincipals.some(({ ServicePrincipal }) => ServicePrincipal === STACK_SETS))
      return ok("StackSets have trusted access.");
  return problem(
    "StackSets have no trusted access, so the members cannot get their role.",
    "In the management account: aws cloudformation activate-organizations-access",
  );
}

async function managementAccount({ call, organizations }: Aws, deadline: Deadline): Promise<string> {
  const { Organization } = await call("organizations:DescribeOrganization", deadline, (options) =>
    organizations.send(new DescribeOrganizationCommand({}), options),
  );
  return Organization?.MasterAccountId ?? "";
}

async function diagnoseDelegation(aws: Aws, deadline: Deadline, isDelegated: boolean): Promise<Diagnosis> {
  const { call, organizations, account } = aws;
  const isManagement = (await managementAccount(aws, deadline)) === account;
  if (isManagement === isDelegated)
    return problem(
      `This is ${isManagement ? "" : "not "}the management account.`,
      `Set organization.delegatedAdmin to ${!isManagement}.`,
    );
  if (isManagement) return ok("This is the management account.");
  const listing = pages((NextToken) =>
    call("organizations:ListDelegatedAdministrators", deadline, (options) =>
      organizations.send(
        new ListDelegatedAdministratorsCommand({ ServicePrincipal: STACK_SETS, NextToken }),
        options,
      ),
    ),
  );
  for await (const { DelegatedAdministrators = [] } of listing)
    if (DelegatedAdministrators.some(({ Id }) => Id === account))
      return ok("This is their delegated administrator.");
  return problem(
    "This account is no delegated administrator of StackSets.",
    `In the management account: aws organizations register-delegated-administrator --service-principal ${STACK_SETS} --account-id ${account}`,
  );
}

export function diagnoseStackSets(aws: Aws, { delegatedAdmin }: Organization): Promise<Diagnosis> {
  const deadline = Deadline.in(MINUTE);
  return allOf(diagnoseTrust(aws, deadline), diagnoseDelegation(aws, deadline, delegatedAdmin));
}

export async function diagnoseMemberStacks(
  aws: Aws,
  { session, stack }: { session: Session; stack: string },
  known: Omit<Situation, "stackSet" | "exempt">,
): Promise<Diagnosis> {
  const [stackSet, management] = await Promise.all([
    readStackSet(session, stack, known.organization.delegatedAdmin),
    managementAccount(aws, Deadline.in(MINUTE)),
  ]);
  return diagnoseInstances({ ...known, stackSet, exempt: [aws.account, management] });
}
