import type { DescribeExecutionOutput } from "@aws-sdk/client-sfn";
import { parse } from "jsonc-parser";
import pLimit from "p-limit";
import type { Aws } from "../../functions/aws/clients.js";
import { unique } from "../../functions/collections.js";
import type { Member } from "../../functions/fleet/members.js";
import { gapsOf, nameAccount, nameAccounts, problemsOf } from "../../functions/report/accounts.js";
import { errorsOf } from "../../functions/run/check.js";
import type { MemberSweep } from "../../functions/run/organization/member-sweep.js";
import { isShutOut, SHUT_OUT } from "../../functions/run/organization/roster.js";
import { RunFiles } from "../../functions/run/organization/run-files.js";
import { count, formatTime, oneLine } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { failureOf, type StateMachine } from "../execution.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";

// Only the function may assume the member role, so the doctor reads the results of the function's last run.

const FILES_AT_ONCE = 8;
export const RUN_ONCE = "Run agent-watchdog invoke --no-mail, and then the doctor again.";

export interface LastRun {
  members: Member[];
  /** By account id. An account is absent if its worker saved no result. */
  swept: Map<string, MemberSweep>;
}

/** Skips runs of selected nodes, because they do not show whether the other nodes are covered. */
export async function lastFullExecution(machine: StateMachine): Promise<DescribeExecutionOutput | undefined> {
  for (const arn of await machine.listEnded()) {
    const execution = await machine.describe(arn);
    if (!parse(execution.input ?? "")?.instanceIds) return execution;
  }
  return undefined;
}

export function diagnoseExecution(execution: DescribeExecutionOutput | undefined): Diagnosis {
  if (!execution) return problem("No run of the whole organisation has ended lately.", RUN_ONCE);
  const which = `The last one, of ${formatTime(Number(execution.startDate))},`;
  return execution.status === "SUCCEEDED"
    ? ok(`${which} succeeded.`)
    : problem(
        `${which} failed: ${failureOf(execution)}`,
        `Read the function's log, and the execution ${execution.executionArn}`,
      );
}

export async function readRun(aws: Aws, bucket: string, name: string): Promise<LastRun> {
  const files = new RunFiles(aws, bucket, name);
  const deadline = Deadline.in(10 * MINUTE);
  const plan = await files.loadPlan(deadline);
  if (!plan) throw new Error(`The last run's files have expired, or its planning failed. ${RUN_ONCE}`);
  if (plan.failure) throw new Error(`The last run listed no account. ${plan.failure.message}`);
  const members = plan.shards.flat();
  const swept: LastRun["swept"] = new Map();
  await pLimit(FILES_AT_ONCE).map(members, async ({ account }) => {
    const sweep = await files.loadMember(deadline, account);
    if (sweep) swept.set(account, sweep);
  });
  return { members, swept };
}

/** `current` are the accounts in scope at this moment. */
export function diagnoseCoverage(
  { members, swept }: LastRun,
  current: Member[] = members,
): Diagnosis & { accounts: string[] } {
  const names = new Map(current.map(({ account, name }) => [account, oneLine(name, 50)]));
  const planned = new Set(members.map(({ account }) => account));
  const ids = [...names.keys()];
  const sweeps = ids.flatMap((id) => swept.get(id) ?? []);
  const errors = errorsOf(
    sweeps.flatMap((sweep) => sweep.sweeps),
    true,
  );
  const reasons = [
    ...problemsOf(errors.filter(({ affects }) => affects === "checks" || affects === "probe")).map(
      ({ message, accounts }) => ({ message, ids: accounts.map(({ id }) => id) }),
    ),
    {
      message: SHUT_OUT,
      ids: sweeps.filter(isShutOut).flatMap(({ notCovered }) => notCovered[0]?.account ?? []),
    },
    {
      message: "The worker left no result. The function's log says why.",
      ids: ids.filter((id) => planned.has(id) && !swept.has(id)),
    },
    { message: `Came into scope after the last run. ${RUN_ONCE}`, ids: ids.filter((id) => !planned.has(id)) },
  ].filter((reason) => reason.ids.length);
  const accounts = unique(reasons.flatMap((reason) => reason.ids));
  const gaps = gapsOf(sweeps.flatMap(({ notCovered }) => notCovered)).map(
    (gap) => `${gap.text} in ${nameAccounts(gap.accounts, names)}.`,
  );
  const covered = `The last run covered ${ids.length - accounts.length} of ${count(ids.length, "account")}.`;
  if (!accounts.length) return { ...ok([covered, ...gaps].join(" ")), accounts };
  const detail = `${covered} Not in full: ${accounts.map((id) => nameAccount(id, names)).join(", ")}.`;
  const fixes = reasons.map((reason) => `${nameAccounts(reason.ids, names)}: ${reason.message}`);
  return { ...problem([detail, ...gaps].join(" "), fixes.join("\n")), accounts };
}
