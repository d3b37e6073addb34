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
 * The least time since the metric's last beat, which may be a period longer. Undefined without one in two weeks.
 * Another watchdog also beats in the shared series, but that is the only one of release 1.0.0.
 */
export async function msSinceBeat(
  aws: Aws,
  { settings, stackName }: Deployment,
  metric: string,
): Promise<number | undefined> {
  const now = Date.now();
  const span = { from: now - 14 * DAY, to: now + MINUTE, periodMs: PERIOD_MS };
  const dimensions = stackName ? [{ Name: STACK_DIMENSION, Value: stackName }] : undefined;
  const beats = await readMaxima(
    aws,
    Deadline.in(MINUTE),
    settings.metrics.namespace,
    metric,
    span,
    dimensions,
  );
  return beats.length ? now - Math.max(...beats.map(({ at }) => at)) - PERIOD_MS : undefined;
}

export async function diagnoseHeartbeat(aws: Aws, deployment: Deployment): Promise<Diagnosis> {
  const { schedule } = deployment.settings;
  const quietMs = await msSinceBeat(aws, deployment, METRIC.heartbeat);
  const fix =
    "Just after a deploy, wait a few minutes. Otherwise check that the stack's EventBridge rule is enabled, and read the function's log.";
  if (quietMs === undefined) return problem("No scheduled run has finished in the last two weeks.", fix);
  const age = formatAge(quietMs + PERIOD_MS);
  return quietMs > heartbeatAllowanceMs(schedule, runSecondsOf(deployment.settings), Date.now())
    ? problem(`No scheduled run has finished for about ${age}, on the schedule ${schedule}.`, fix)
    : ok(`The last scheduled run finished within the last ${age}.`);
}
