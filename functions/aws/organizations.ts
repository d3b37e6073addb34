import {
  ListAccountsCommand,
  ListAccountsForParentCommand,
  ListOrganizationalUnitsForParentCommand,
  ListRootsCommand,
} from "@aws-sdk/client-organizations";
import type { Member } from "../fleet/members.js";
import type { Deadline } from "../time.js";
import { pages } from "./caller.js";
import type { Aws } from "./clients.js";

async function all<Page extends { NextToken?: string }>(
  fetchPage: (token: string | undefined) => Promise<Page>,
): Promise<Page[]> {
  const found: Page[] = [];
  for await (const page of pages(fetchPage)) found.push(page);
  return found;
}

/** Finds each account's OUs, for partitions in which ListAccounts returns no paths. */
async function walkTree(
  { call, organizations }: Aws,
  deadline: Deadline,
): Promise<Map<string | undefined, string[]>> {
  const ousOf = new Map<string | undefined, string[]>();
  const visit = async (path: string[]): Promise<void> => {
    const ParentId = path.at(-1);
    const [accounts, ous] = await Promise.all([
      all((NextToken) =>
        call("organizations:ListAccountsForParent", deadline, (options) =>
          organizations.send(new ListAccountsForParentCommand({ ParentId, NextToken }), options),
        ),
      ),
      all((NextToken) =>
        call("organizations:ListOrganizationalUnitsForParent", deadline, (options) =>
          organizations.send(new ListOrganizationalUnitsForParentCommand({ ParentId, NextToken }), options),
        ),
      ),
    ]);
    for (const { Id } of accounts.flatMap(({ Accounts = [] }) => Accounts)) ousOf.set(Id, path);
    for (const { Id = "" } of ous.flatMap(({ OrganizationalUnits = [] }) => OrganizationalUnits))
      await visit([...path, Id]);
  };
  const roots = await all((NextToken) =>
    call("organizations:ListRoots", deadline, (options) =>
      organizations.send(new ListRootsCommand({ NextToken }), options),
    ),
  );
  for (const { Id = "" } of roots.flatMap(({ Roots = [] }) => Roots)) await visit([Id]);
  return ousOf;
}

/** The accounts that are active, and the id of their organisation. */
export async function listActiveAccounts(
  aws: Aws,
  deadline: Deadline,
): Promise<{ id: string | undefined; members: Member[] }> {
  const listing = await all((NextToken) =>
    aws.call("organizations:ListAccounts", deadline, (options) =>
      aws.organizations.send(new ListAccountsCommand({ NextToken }), options),
    ),
  );
  const accounts = listing
    .flatMap(({ Accounts = [] }) => Accounts)
    .filter(({ State, Status }) => (State ?? Status) === "ACTIVE");
  const walked = accounts.every(({ Paths }) => Paths?.length) ? undefined : await walkTree(aws, deadline);
  const members = accounts.map(({ Id = "", Name = "", Paths = [] }) => ({
    account: Id,
    name: Name,
    ous: walked?.get(Id) ?? Paths.flatMap((path) => path.split("/")).filter((part) => /^(r|ou)-/.test(part)),
  }));
  // An account that joins during the listing can make another appear on two pages, so remove duplicates.
  return {
    id: /\/(o-\w+)\//.exec(accounts[0]?.Arn ?? "")?.[1],
    members: [...new Map(members.map((member) => [member.account, member])).values()],
  };
}
