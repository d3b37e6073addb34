import { memberProbeOf } from "../functions/settings/deployment.js";
import { DEFAULT_MEMBER_ROLE } from "../functions/settings/organization-schema.js";
import { Account } from "./account.js";
import { type NodeOverrides, simulatedNode } from "./node.js";
import type { StackSet } from "./stack-set.js";

export const ORGANIZATION_ID = "o-a1b2c3d4e5";
export const ROOT_ID = "r-ab12";

export type AccountState = "ACTIVE" | "PENDING_ACTIVATION" | "SUSPENDED" | "PENDING_CLOSURE" | "CLOSED";

/** An account's place in the organisation, and what the hub finds there. */
export interface Membership {
  name: string;
  /** The path from below the root to the account's own OU. */
  ous: string[];
  state: AccountState;
  /** The roles that trust the hub, by path and name. A read-only role can list nodes, read metrics and send a probe. */
  roles: Record<string, "read-only" | "manage-agent" | "administrator">;
  /** Where a service control policy denies all but the global calls. */
  forbiddenRegions: string[];
  regionsWithoutSts: string[];
  /** If set, a service control policy denies creating a role without this permissions boundary. */
  requiredBoundary?: string;
}

export type SimulatedMember = Account & Membership;

export type MemberOverrides = Partial<
  Membership & Pick<Account, "id" | "enabledRegions" | "regionsWithoutProbe" | "probeDocuments">
> & { nodes?: NodeOverrides[] };

/** The accounts of an organisation. The hub is the account that the first credentials belong to. */
export class Organization {
  readonly members = new Map<string, SimulatedMember>();
  readonly hub: SimulatedMember;
  /** Only the first two may list the accounts. */
  hubIs: "management" | "delegated-administrator" | "member" = "management";
  /** `Paths` is optional in a listing. */
  hasPaths = true;
  /** Like Control Tower's region deny: for the id of an OU or the root, the only regions that are allowed below it. */
  readonly regionPolicies: Record<string, string[]> = {};
  stackSet?: StackSet;
  private accountsMade = 0;
  private nodesMade: number;

  constructor(hub: Account) {
    this.nodesMade = hub.nodes.length;
    this.hub = this.admit(hub, { name: "management", roles: {} });
  }

  /** A member as the StackSet leaves it, unless overridden. Ids count up from 200000000001. */
  join({ nodes = [], id, ...overrides }: MemberOverrides = {}): SimulatedMember {
    const serial = ++this.accountsMade;
    const account = new Account(
      nodes.map((node) => simulatedNode(this.nodesMade++, node)),
      id ?? String(200_000_000_000 + serial),
    );
    account.probeDocuments = [memberProbeOf(DEFAULT_MEMBER_ROLE)];
    return this.admit(account, { name: `member-${serial}`, ...overrides });
  }

  isManagement(account: Account): boolean {
    return account === this.hub && this.hubIs === "management";
  }

  /**
   * A region must be allowed by every policy above the account. These policies do not apply to the management
   * account.
   */
  forbids(member: SimulatedMember, region: string): boolean {
    const parents = this.isManagement(member) ? [] : [ROOT_ID, ...member.ous];
    return (
      member.forbiddenRegions.includes(region) ||
      parents.some((parent) => this.regionPolicies[parent]?.includes(region) === false)
    );
  }

  leave({ id }: Account): void {
    this.members.delete(id);
  }

  private admit(account: Account, overrides: Omit<MemberOverrides, "nodes" | "id">): SimulatedMember {
    const defaults: Membership = {
      name: account.id,
      ous: [],
      state: "ACTIVE",
      roles: { [DEFAULT_MEMBER_ROLE]: "read-only" },
      forbiddenRegions: [],
      regionsWithoutSts: [],
    };
    const member = Object.assign(account, defaults, overrides);
    this.members.set(member.id, member);
    return member;
  }
}
