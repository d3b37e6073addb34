import { sleep } from "../functions/time.js";
import { refusalIn, Sessions } from "./access.js";
import { Account, type Operations } from "./account.js";
import { type Fault, RateLimits, refusalFor } from "./faults.js";
import type { SimulatedNode } from "./node.js";
import { type MemberOverrides, Organization } from "./organization.js";
import { cloudwatch } from "./services/cloudwatch.js";
import { kms, sesv2 } from "./services/deliverability.js";
import { ec2 } from "./services/ec2.js";
import { eventBridge } from "./services/eventbridge.js";
import { ses, sns } from "./services/messaging.js";
import { organizations } from "./services/organizations.js";
import { promql } from "./services/promql.js";
import { s3 } from "./services/s3.js";
import { secretsManager } from "./services/secrets.js";
import { ssmCommands } from "./services/ssm-commands.js";
import { ssmNodes } from "./services/ssm-nodes.js";
import { stack } from "./services/stack.js";
import { stackSets } from "./services/stack-sets.js";
import { stepFunctions } from "./services/step-functions.js";
import { sts } from "./services/sts.js";
import { tagging } from "./services/tagging.js";
import { webhooks } from "./services/webhooks.js";
import {
  accessKeyOf,
  type Call,
  decode,
  encodeError,
  encodeResult,
  ServiceError,
  type WireRequest,
  type WireResponse,
} from "./wire.js";

export interface Conditions {
  /** The round trip of one call. */
  latencyMs?: (call: Call) => number;
  /** The limit for each SSM operation in each region. AWS publishes none. */
  ssmCallsPerSecond?: number;
  /** Regions that are enabled, and never answer. */
  deadRegions?: string[];
  fault?: (call: Call) => Fault | undefined;
}

/** Calls a second, and the burst where it differs. */
const PUBLISHED_RATES: Record<string, [number, number?]> = {
  "ec2:DescribeInstances": [20],
  "cloudwatch:ListMetrics": [25],
  "cloudwatch:GetMetricData": [50],
  "tag:GetResources": [15],
  "sts:AssumeRole": [600],
  "organizations:ListAccounts": [8, 12],
  "organizations:ListAccountsForParent": [5, 8],
  "organizations:ListOrganizationalUnitsForParent": [5, 8],
  "organizations:ListRoots": [1, 2],
};

const SERVICES = [
  ssmNodes,
  ssmCommands,
  ec2,
  cloudwatch,
  promql,
  ses,
  sesv2,
  sns,
  kms,
  s3,
  stack,
  stepFunctions,
  secretsManager,
  eventBridge,
  tagging,
  webhooks,
];

/**
 * Simulates AWS at the level of HTTP requests. It follows AWS's documentation, and does not use the watchdog's rules.
 */
export class Simulator {
  /** The account of the first credentials. In an organisation, it is the hub. */
  readonly account: Account;
  organization?: Organization;
  /** Every request, with the fault that was applied to it. */
  readonly calls: (Call & { fault?: Fault })[] = [];
  private readonly operations = new Map<Account, Operations>();
  private readonly sessions = new Sessions();
  private readonly limits = new RateLimits();

  constructor(
    nodes: SimulatedNode[],
    public conditions: Conditions = {},
  ) {
    this.account = new Account(nodes);
  }

  /** Makes the account the hub of an organisation with these further members. */
  organize(members: MemberOverrides[] = []): Organization {
    this.organization = new Organization(this.account);
    for (const member of members) this.organization.join(member);
    return this.organization;
  }

  /** `drop` asks the transport to reset the connection, and `hang` to leave it open. */
  async handle(request: WireRequest): Promise<WireResponse | "drop" | "hang"> {
    const session = this.sessions.get(accessKeyOf(request));
    const account = session?.member ?? this.account;
    const call = { ...decode(request), account: account.id };
    const isDead = this.conditions.deadRegions?.includes(call.region);
    const fault = isDead ? "hang" : (this.conditions.fault?.(call) ?? this.throttle(call));
    this.calls.push({ ...call, fault });
    if (fault === "drop" || fault === "hang") return fault;

    const response = await this.answer(
      account,
      { ...call, emptyPage: fault === "empty-page" },
      (fault && refusalFor(fault, call)) ??
        (this.organization && refusalIn(this.organization, session, call)),
    );
    const latencyMs = this.conditions.latencyMs?.(call);
    if (latencyMs) await sleep(latencyMs);
    return fault === "drop-reply" ? "drop" : response;
  }

  private throttle(call: Call): Fault | undefined {
    const [rate, burst] = call.operation.startsWith("ssm:")
      ? [this.conditions.ssmCallsPerSecond]
      : (PUBLISHED_RATES[call.operation] ?? []);
    return rate && !this.limits.admits(call, rate, burst) ? "throttle" : undefined;
  }

  private operationsOf(account: Account): Operations {
    const organization = (): Organization | undefined => this.organization;
    const operations: Operations =
      this.operations.get(account) ??
      Object.assign(
        sts(account, this.sessions, organization),
        organizations(account, organization),
        stackSets(account, organization),
        ...SERVICES.map((service) => service(account)),
      );
    this.operations.set(account, operations);
    return operations;
  }

  private async answer(
    account: Account,
    call: Call,
    refusal: ServiceError | undefined,
  ): Promise<WireResponse> {
    const operation = this.operationsOf(account)[call.operation];
    if (refusal || !operation)
      return encodeError(
        call,
        refusal ?? new ServiceError("InvalidAction", `${call.operation} is not simulated.`),
      );
    try {
      return encodeResult(call, await operation(call));
    } catch (error) {
      if (error instanceof ServiceError) return encodeError(call, error);
      throw error;
    }
  }
}
