import type { Aws } from "../../functions/aws/clients.js";
import { readMaxima } from "../../functions/aws/cloudwatch.js";
import { METRIC, STACK_DIMENSION } from "../../functions/findings/metrics.js";
import type { Deployment } from "../../functions/settings/deployment.js";
import { heartbeatAllowanceMs, runSecondsOf } from "../../functions/settings/schedule.js";
import { formatAge } from "../../functions/text.js";
import { DAY, Deadline, MINUTE } from "../../functions/time.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";

const PERIOD_MS = 15 * MINUTE;

/**
 * Time since the last heartbeat. The true time may be up to one period longer. Undefined if there was none
 * in two weeks.
 * Release 1.0.0 publishes only the shared series, so its result may include other watchdogs' heartbeats.
 */
export async function msSinceHeartbeat(
  aws: Aws,
  { settings, stackName }: Deployment,
  metric: string,
): Promise<number | undefined> {
  const now = Date.now();
  const span = { from: now - 14 * DAY, to: now + MINUTE, periodMs: PERIOD_MS };
  const dimensions = stackName ? [{ Name: STACK_DIMENSION, Value: stackName }] : undefined;
  const heartbeats = await readMaxima(
    aws,
    Deadline.in(MINUTE),
    settings.metrics.namespace,
    metric,
    span,
    dimensions,
  );
  return heartbeats.length ? now - Math.max(...heartbeats.map(({ at }) => at)) - PERIOD_MS : undefined;
}

export async function diagnoseHeartbeat(aws: Aws, deployment: Deployment): Promise<Diagnosis> {
  const { schedule } = deployment.settings;
  const ageMs = await msSinceHeartbeat(aws, deployment, METRIC.heartbeat);
  const fix =
    "Just after a deploy, wait a few minutes. Otherwise check that the stack's EventBridge rule is enabled, and read the function's log.";
  if (ageMs === undefined) return problem("No scheduled run has finished in the last two weeks.", fix);
  const age = formatAge(ageMs + PERIOD_MS);
  return ageMs > heartbeatAllowanceMs(schedule, runSecondsOf(deployment.settings), Date.now())
    ? problem(`No scheduled run has finished for about ${age}, on the schedule ${schedule}.`, fix)
    : ok(`The last scheduled run finished within the last ${age}.`);
}
