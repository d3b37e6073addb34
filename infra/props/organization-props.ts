/** One watchdog for many accounts. docs/organization.md lists what must be in place. */
export interface OrganizationProps {
  /** The organisation's id, such as `o-a1b2c3d4e5`. */
  readonly id: string;
  /** The organizational units to cover, with all below them. The root's id covers every account. */
  readonly ous: string[];
  /** @default no account is left out */
  readonly excludeAccounts?: string[];
  /**
   * Set it where the stack is not in the management account.
   * @default false
   */
  readonly delegatedAdmin?: boolean;
  /**
   * Give the members their role and probe through a StackSet.
   * @default true
   */
  readonly stackSet?: boolean;
  /**
   * The role in each member.
   * @default "AgentWatchdogMember"
   */
  readonly roleName?: string;
  /**
   * Send only the probe. With false, this account can stop and reconfigure every member's agents.
   * @default true
   */
  readonly readOnly?: boolean;
  /**
   * The most workers at once. The account's Lambda concurrency lowers it.
   * @default 40
   */
  readonly maxConcurrency?: number;
}
