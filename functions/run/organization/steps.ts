import pLimit from "p-limit";
import * as z from "zod";
import { readConcurrency } from "../../aws/lambda.js";
import type { WatchdogResult } from "../../checks/result.js";
import { parseEvent } from "../../event.js";
import type { Member } from "../../fleet/members.js";
import { placeKeyOf } from "../../history/keys.js";
import { FULL_RUN, selecting } from "../../model/run.js";
import { messageOf } from "../../text.js";
import { MINUTE, SECOND } from "../../time.js";
import { validate } from "../../validation.js";
import type { Swept } from "../check.js";
import { regionsOf } from "../check.js";
import { concludeManual, requestOf } from "../manual.js";
import type { RunOutcome } from "../outputs.js";
import { type Recalled, recall } from "../recall.js";
import { concludeScheduled } from "../scheduled.js";
import type { OrganizationContext } from "./member-sweep.js";
import { sweepMembers, unchecked } from "./member-sweep.js";
import { joinMembers, listRoster } from "./roster.js";
import { RunFiles } from "./run-files.js";
import { shardsOf, workersFor } from "./shards.js";

// The three steps of the state machine: plan, a worker for each shard, report.

const stepSchema = z.object({
  organizationStep: z.enum(["plan", "work", "report"]),
  /** The execution's name, start and input. */
  runId: z.string().min(1),
  startedAt: z.iso.datetime({ offset: true }).transform((time) => new Date(time).toISOString()),
  event: z.unknown(),
  shard: z.int().min(0).optional(),
});

export type OrganizationStep = z.output<typeof stepSchema>;
type StepContext = OrganizationContext & { bucket: string };

export interface PlanOutput {
  shards: number[];
  concurrency: number;
}

export interface ReportOutput extends Pick<WatchdogResult, "complete" | "summary"> {
  /** Where a run on demand has left its result. */
  result?: { bucket: string; key: string };
}

const FILES_AT_ONCE = 8;
const NO_RESULT =
  "The worker for this account left no result. The function's log says why. If it ran out of memory or time, raise lambda.memoryMb or lambda.timeoutSeconds.";

export function isStep(event: unknown): boolean {
  return typeof event === "object" && event !== null && "organizationStep" in event;
}

export function parseStep(event: unknown): OrganizationStep {
  return validate(stepSchema, event, "step");
}

function filesOfRun({ connections, homeRegion, bucket }: StepContext, { runId }: OrganizationStep): RunFiles {
  return new RunFiles(connections.in(homeRegion), bucket, runId);
}

function recalledFor(members: Member[], regions: string[], places: Recalled): Recalled {
  const keys = members.flatMap(({ account }) => regions.map((region) => placeKeyOf({ account, region })));
  return Object.fromEntries(
    keys.flatMap((key) => {
      const { backlog = [], memory = {} } = places[key] ?? {};
      return backlog.length || Object.keys(memory).length ? [[key, { backlog, memory }]] : [];
    }),
  );
}

export async function planStep(context: StepContext, step: OrganizationStep): Promise<PlanOutput> {
  const { connections, homeRegion, settings, deadline } = context;
  // A mistyped event must not run as a full check.
  parseEvent(step.event);
  const home = connections.in(homeRegion);
  // These two only tune the plan, and it is made without them if need be.
  const [{ members, ...roster }, available, history] = await Promise.all([
    listRoster(context),
    readConcurrency(home, deadline.allowing(15 * SECOND, 0.1)).catch(() => undefined),
    recall(context),
  ]);
  const { places = {} } = history ?? {};
  const regions = regionsOf(context);
  const nodesOf = (account: string): number =>
    regions.reduce((total, region) => total + (places[placeKeyOf({ account, region })]?.watched ?? 0), 0);
  const concurrency = workersFor(settings.organization?.maxConcurrency ?? 1, available);
  const shards = shardsOf(members, nodesOf, regions.length, concurrency);
  const files = filesOfRun(context, step);
  await files.savePlan(deadline, { ...roster, shards });
  const recalledBy = deadline.allowing(MINUTE, 0.5);
  await pLimit(FILES_AT_ONCE).map(shards, async (shard, index) => {
    const recalled = recalledFor(shard, regions, places);
    if (Object.keys(recalled).length)
      await files.saveRecalled(recalledBy, index, recalled).catch(() => undefined);
  });
  return { shards: shards.map((_, index) => index), concurrency };
}

/** Each account is saved as soon as it is done, so a worker that dies loses only those under way. */
export async function workStep(context: StepContext, step: OrganizationStep): Promise<{ accounts: number }> {
  const { deadline } = context;
  const files = filesOfRun(context, step);
  const plan = await files.loadPlan(deadline.allowing(MINUTE, 0.2));
  const members = plan?.shards[step.shard ?? -1];
  if (!members) throw new Error(`The run ${step.runId} has no shard ${step.shard}.`);
  const trigger = parseEvent(step.event);
  const order = {
    scope: trigger.kind === "manual" ? selecting(trigger) : FULL_RUN,
    places: await files
      .loadRecalled(deadline.allowing(20 * SECOND, 0.1), step.shard ?? -1)
      .catch(() => undefined),
  };
  const failures: unknown[] = [];
  await sweepMembers(context, deadline.reserving(45 * SECOND, 0.15), members, order, ({ account }, sweep) =>
    files.saveMember(deadline, account, sweep).catch((error) => failures.push(error)),
  );
  if (failures.length) throw failures[0];
  return { accounts: members.length };
}

/** Whatever left no file was not checked, and is never taken for resolved. */
async function collect(context: StepContext, files: RunFiles): Promise<Swept> {
  const deadline = context.deadline.allowing(3 * MINUTE, 0.4);
  const plan = await files.loadPlan(deadline).catch(messageOf);
  if (typeof plan !== "object") {
    const message = `No account was checked. ${plan ?? "The planning step failed, and the function's log says why."}`;
    const failure = {
      region: context.homeRegion,
      operation: "watchdog",
      message,
      affects: "checks",
    } as const;
    return joinMembers(context, { members: [], warnings: [], failure }, []);
  }
  const members = plan.shards.flat();
  const swept = await pLimit(FILES_AT_ONCE).map(members, async (member) => {
    const loaded = await files.loadMember(deadline, member.account).catch(messageOf);
    return typeof loaded === "object" ? loaded : unchecked(context, member, "watchdog", loaded ?? NO_RESULT);
  });
  return joinMembers(context, { ...plan, members }, swept);
}

export async function reportStep(
  context: StepContext,
  step: OrganizationStep,
): Promise<RunOutcome & { output: ReportOutput }> {
  const trigger = parseEvent(step.event);
  const files = filesOfRun(context, step);
  const swept = await collect(context, files);
  const outcome =
    trigger.kind === "scheduled"
      ? await concludeScheduled(context, swept, trigger, step.startedAt)
      : await concludeManual(context, swept, requestOf(trigger), step.startedAt, await recall(context));
  const { complete, summary } = outcome.result;
  if (trigger.kind === "scheduled") return { ...outcome, output: { complete, summary } };
  const key = await files.saveResult(context.deadline, outcome.result);
  return { ...outcome, output: { complete, summary, result: { bucket: context.bucket, key } } };
}
