import { groupBy, unique } from "../../functions/collections.js";
import type { Member } from "../../functions/fleet/members.js";
import { nameAccounts } from "../../functions/report/accounts.js";
import { type NonEmpty, partition } from "../../functions/report/nodes.js";
import type { Organization } from "../../functions/settings/organization-schema.js";
import { count, oneLine } from "../../functions/text.js";
import { type Instance, instanceCommands, type MemberStackSet, type Target } from "../stack-set.js";
import type { LastRun } from "./coverage.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";

// A deploy succeeds even if StackSet instances fail. This file explains why each one failed and how to fix it.

export interface Situation {
  stackSet: MemberStackSet;
  organization: Organization;
  regions: string[];
  /** The accounts in scope. */
  members: Member[];
  /** The hub and the management account, which need no instance. */
  exempt: string[];
  run?: LastRun;
}

type Cause = keyof typeof FIXES;
type Fix = (instances: Instance[], situation: Situation) => string[];

const MISSING = "MISSING";
const IN_PROGRESS = ["PENDING", "RUNNING"];
/** Matches errors that reject the whole stack before any resource is created. */
const CLOSED_REGION =
  /^(?!ResourceLogicalId).*(explicit deny|not activated in this region|not (enabled|opted)|opt[- ]?in|security token .* invalid)/is;

const retry =
  (advice: string): Fix =>
  (instances, { stackSet }) => [`${advice} Then run:`, ...instanceCommands(stackSet, "update", instances)];

/**
 * Removes the instances but keeps their stacks, which CloudFormation cannot delete in a closed account or
 * when inoperable.
 */
const detach =
  (advice: string): Fix =>
  (instances, { stackSet }) => [
    `${advice} Run:`,
    ...instanceCommands(stackSet, "delete", instances, "--retain-stacks"),
  ];

const moveRole: Fix = (denied, { stackSet, regions, members }) => {
  const working = groupBy(
    stackSet.instances.filter(({ status }) => status === "SUCCEEDED"),
    ({ account }) => account,
  );
  const usable = members.flatMap(({ account }) => working.get(account) ?? []);
  const homes = denied.flatMap(({ account }) => working.get(account)?.[0] ?? []);
  const withoutRegion = denied.filter(({ account }) => !working.has(account)).map(({ account }) => account);
  const accounts = unique(usable.map(({ account }) => account)).length;
  const common = regions.find((name) => usable.filter(({ region }) => region === name).length === accounts);
  const noRole = `${stackSet.roleRegion} makes the role, and is denied or not enabled there.`;
  const moves = partition(homes, ({ region }) => region).flatMap((alike) =>
    instanceCommands(
      stackSet,
      "update",
      alike,
      "--parameter-overrides",
      `ParameterKey=RoleRegion,ParameterValue=${alike[0].region}`,
    ),
  );
  if (!homes.length)
    return [`${noRole} No other listed region works either. Add one to "regions", or exclude the accounts.`];
  return [
    ...(common
      ? [`${noRole} Set organization.roleRegion to "${common}", deploy, and run the doctor again.`]
      : [`${noRole} No region works in every account, so give these their own:`, ...moves]),
    ...(withoutRegion.length ? [`No listed region works in ${nameAccounts(withoutRegion, new Map())}.`] : []),
  ];
};

const FIXES = {
  "role-region": moveRole,
  taken: retry(
    "The name is taken, as by a watchdog under another stack name or hub. Destroying that one takes the role away: to keep both for now, set another organization.roleName and deploy. Otherwise remove the older one, or wait if organization.roleRegion has just changed.",
  ),
  "role-denied": retry(
    "The role was refused. If a policy demands a boundary or a path, set organization.permissionsBoundary or organization.rolePath and deploy. The boundary must exist in the account. Or let the policy admit stacksets-exec-* roles.",
  ),
  replaced: () => [
    "A role cannot change its path and keep its name. Change organization.roleName too, and deploy.",
  ],
  reopened: retry(
    "The account can use the region now. An opt-in region must be enabled in the management account too.",
  ),
  failed: retry("Clear up the cause."),
  suspended: detach(
    "The account is closed or suspended, and its instances can fail the removal of the stack.",
  ),
  inoperable: detach(
    "CloudFormation has given the stack up. After this command, delete the stack in the account, and run the doctor again.",
  ),
  excluded: (instances, { stackSet }) => [
    "The account is excluded, and got its stacks by joining a unit later. Run:",
    ...instanceCommands(stackSet, "delete", instances, "--no-retain-stacks"),
  ],
  missing: (instances, { stackSet }) => [
    "There is no instance. Run:",
    ...instanceCommands(stackSet, "create", instances),
  ],
} satisfies Record<string, Fix>;

/** Whether the last run could list the account's nodes: in this region, or in any. */
function wasListed({ run }: Situation, account: string, region?: string): boolean {
  const { sweeps = [] } = run?.swept.get(account) ?? {};
  return sweeps.some((sweep) => sweep.discovered && sweep.region === (region ?? sweep.region));
}

function causeOf({ account, region, status, reason }: Instance, situation: Situation): Cause | undefined {
  if (status === "SKIPPED_SUSPENDED_ACCOUNT" || /account.{1,4}suspended/i.test(reason)) return "suspended";
  if (status === "INOPERABLE") return "inoperable";
  if (situation.organization.excludeAccounts.includes(account)) return "excluded";
  if (status === "SUCCEEDED" || IN_PROGRESS.includes(status) || situation.exempt.includes(account))
    return undefined;
  if (status === MISSING) return "missing";
  if (CLOSED_REGION.test(reason)) {
    if (wasListed(situation, account, region)) return "reopened";
    // A region that the account cannot use needs no probe, so it matters only if the role is created there.
    return region === situation.stackSet.roleRegion && !wasListed(situation, account)
      ? "role-region"
      : undefined;
  }
  if (/already exists/i.test(reason)) return "taken";
  if (/custom-named resource/i.test(reason)) return "replaced";
  return /AWS::IAM::Role.*(not authorized|boundary|policy .* (does not exist|not found))/is.test(reason)
    ? "role-denied"
    : "failed";
}

/**
 * Adds a placeholder for each missing instance. It must use an OU from the settings, because that OU becomes
 * a StackSet target.
 */
function expectedInstances({ stackSet, members, regions, organization }: Situation): Instance[] {
  const keyOf = ({ account, region }: Omit<Target, "ou">): string => `${account} ${region}`;
  const existing = new Set(stackSet.instances.map(keyOf));
  const missing = members.flatMap(({ account, ous }) => {
    const ou = ous.find((id) => organization.ous.includes(id)) ?? "";
    return regions
      .filter((region) => !existing.has(keyOf({ account, region })))
      .map((region) => ({ account, region, ou, status: MISSING, reason: "" }));
  });
  // The instance of a closed account may have no OU.
  const root = members[0]?.ous[0] ?? "ROOT_ID";
  return [...stackSet.instances.map((instance) => ({ ...instance, ou: instance.ou || root })), ...missing];
}

export function diagnoseInstances(situation: Situation): Diagnosis {
  const { instances } = situation.stackSet;
  const names = new Map(situation.members.map(({ account, name }) => [account, oneLine(name, 50)]));
  const whereIs = (some: Instance[]): string =>
    `${nameAccounts(unique(some.map(({ account }) => account)), names)} in ${unique(some.map(({ region }) => region)).join(", ")}`;
  const judged = expectedInstances(situation).map((one) => ({ ...one, cause: causeOf(one, situation) }));
  const waiting = instances.filter(({ status }) => IN_PROGRESS.includes(status));
  const harmless = judged.filter(
    ({ cause, status }) => !cause && !["SUCCEEDED", MISSING, ...IN_PROGRESS].includes(status),
  );
  const summary = [
    `${instances.filter(({ status }) => status === "SUCCEEDED").length} of ${count(instances.length, "instance")} of the StackSet succeeded.`,
    ...(waiting.length ? [`Not yet ended: ${whereIs(waiting)}.`] : []),
    ...(harmless.length
      ? [`Failed where none is needed, as in a region that the account cannot use: ${whereIs(harmless)}.`]
      : []),
  ];
  const byCause = partition(
    judged.flatMap(({ cause, ...instance }) => (cause ? { ...instance, cause } : [])),
    // Group unknown failures by their message, ignoring the ids in it.
    ({ cause, reason }) => (cause === "failed" ? reason.replace(/[\da-f-]{12,}/g, "").slice(0, 150) : cause),
  );
  if (!byCause.length) return ok(summary.join(" "));

  const quoteReason = (alike: NonEmpty<Instance>): string =>
    alike[0].reason && alike[0].status !== "SUCCEEDED"
      ? `${whereIs(alike)}: "${oneLine(alike[0].reason, 400)}"`
      : "";
  const fixes = byCause.flatMap((alike) => {
    const [advice, ...commands] = FIXES[alike[0].cause](alike, situation);
    return [`${whereIs(alike)}: ${advice}`, ...commands];
  });
  return problem([...summary, ...byCause.map(quoteReason).filter(Boolean)].join(" "), fixes.join("\n"));
}
