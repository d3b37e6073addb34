import type { RuleTrigger } from "../event.js";
import { FULL_RUN } from "../model/run.js";
import { MINUTE } from "../time.js";
import { decide } from "./alerting.js";
import type { Swept } from "./check.js";
import { checkDeadline, mergeSweeps } from "./check.js";
import type { RunContext } from "./context.js";
import { runOf } from "./findings.js";
import { Outputs, type RunOutcome } from "./outputs.js";
import { recall, storeOf } from "./recall.js";
import { repair } from "./repair.js";
import { sweepAll } from "./sweep.js";

type DeployedContext = RunContext & { bucket: string };

/** A deploy can come at any hour, outside the window that the schedule gives repairs. */
function mayRepair({ settings }: RunContext, { isAfterDeploy }: RuleTrigger): boolean {
  return settings.repair.enabled && !isAfterDeploy;
}

/** The rule's run, from the check to the heartbeat. */
export async function runScheduled(context: DeployedContext, trigger: RuleTrigger): Promise<RunOutcome> {
  const startedAt = new Date().toISOString();
  const checkedBy = checkDeadline(context);
  // The decision loads the history again, so that overlapping runs rarely collide.
  const earlier = await recall(context);
  const sweptBy = mayRepair(context, trigger) ? checkedBy.reserving(2 * MINUTE, 0.3) : checkedBy;
  const swept = await sweepAll(context, sweptBy, { scope: FULL_RUN, places: earlier?.places });
  return concludeScheduled(context, swept, trigger, startedAt, checkedBy);
}

/** After the check: repair if allowed, publish, notify, save, and publish the heartbeat. */
export async function concludeScheduled(
  context: DeployedContext,
  swept: Swept,
  trigger: RuleTrigger,
  startedAt: string,
  repairedBy = checkDeadline(context),
): Promise<RunOutcome> {
  const id = trigger.eventId ?? startedAt;
  const store = storeOf(context, context.bucket);
  const outputs = new Outputs(context);
  const repaired = mayRepair(context, trigger)
    ? await outputs.attempt(repair(context, repairedBy, store, swept.sweeps, { id, startedAt }))
    : undefined;

  const { result, send } = await decide({
    context,
    store,
    outputs,
    run: runOf(context, { ...swept, sweeps: repaired ?? swept.sweeps }, id, startedAt, FULL_RUN),
    resultOf: (sweeps) => mergeSweeps(context, { ...swept, sweeps }, startedAt, FULL_RUN),
  });
  await Promise.all([outputs.publishMetrics(result, true), send()]);
  await outputs.publishHeartbeat();
  return { result, failures: outputs.failures };
}
