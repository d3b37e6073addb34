import { FLEET_METRICS } from "../functions/findings/metrics.js";
import { cadenceOf, HOURS_PER_MONTH } from "../functions/settings/schedule.js";
import type { Settings } from "../functions/settings/schema.js";

/** us-east-1 list prices in dollars. docs/performance.md says how far they are verified. */
const PRICE = {
  metricMonth: 0.3,
  metricMonthBeyond10k: 0.1,
  seriesRead: 0.01 / 1000,
  request: 0.01 / 1000,
  alarm: 0.1,
  compositeAlarm: 0.5,
  dashboard: 3,
  gbSecond: 0.0000133334,
  hybridInvocation: 0.002,
  transition: 0.000025,
  s3Put: 0.005 / 1000,
};

/** Includes two heartbeats: the shared one and the stack's own. */
const FLEET_SERIES = FLEET_METRICS.length + 2;
/** An alarm is billed for each metric that it reads: four for NoHeartbeat, and one for FailedRuns. */
const ALARM_METRICS = 5;
/** Assumed: the share of nodes with a problem, and the series that each agent publishes. */
const PROBLEM_SHARE = 0.05;
const AGENT_SERIES = 10;

export interface FleetSize {
  online: number;
  /** How many of those are hybrid nodes. */
  hybrid: number;
  /** How many of those `watch.tags` selects. Default: all. */
  watched?: number;
  /** With `organization`: how many accounts hold them. */
  accounts?: number;
}

/** Assumed: the state transitions of a run, and of each shard. */
const TRANSITIONS = { run: 5, shard: 3 };
/** The executions that succeeded, failed, timed out or were stopped. */
const STATE_MACHINE_ALARM_METRICS = 4;

/** Monthly cost of the watch's metric reads, function time, heartbeat and alarm, if no poll finds a problem. */
export function watchCost({ watch, lambda }: Settings, nodes: number): number {
  const polls = (HOURS_PER_MONTH * 60) / watch.everyMinutes;
  // Assumed: a poll takes one second, plus one second for each 500 series.
  const seconds = 1 + nodes / 500;
  const perPoll =
    nodes * PRICE.seriesRead + PRICE.request + seconds * (lambda.memoryMb / 1024) * PRICE.gbSecond;
  return polls * perPoll + PRICE.metricMonth + PRICE.alarm;
}

/** Dollars a month by item, before any free tier. */
export function monthlyCost(
  settings: Settings,
  { online, hybrid, watched = online, accounts = 1 }: FleetSize,
  now: number,
): { total: number; items: Record<string, number> } {
  const { runsPerMonth, activeHoursPerMonth } = cadenceOf(settings.schedule, now);
  const seriesPerNode = { all: settings.clock.enabled ? 2 : 1, problems: PROBLEM_SHARE, none: 0 }[
    settings.metrics.perInstance
  ];
  const metricMonths = ((FLEET_SERIES + online * seriesPerNode) * activeHoursPerMonth) / HOURS_PER_MONTH;
  const deliveryPerRun = online * PRICE.seriesRead + Math.ceil((online * AGENT_SERIES) / 500) * PRICE.request;
  const { organization } = settings;
  const shards = organization ? Math.min(accounts, organization.maxConcurrency) : 1;
  // The run time that the benchmark measured at 5 SSM calls a second. An organisation adds the plan and report steps.
  const runSeconds = 15 * shards + online / 125 + (organization ? 5 + online / 5000 : 0);
  const alarmMetrics = ALARM_METRICS + (organization ? STATE_MACHINE_ALARM_METRICS : 0);
  const items = {
    metrics:
      Math.min(metricMonths, 10_000) * PRICE.metricMonth +
      Math.max(0, metricMonths - 10_000) * PRICE.metricMonthBeyond10k,
    "delivery check": settings.delivery.enabled ? runsPerMonth * deliveryPerRun : 0,
    "Run Command on hybrid nodes":
      runsPerMonth * hybrid * (settings.readOnly ? 1 : 2) * PRICE.hybridInvocation,
    dashboard: settings.dashboard ? PRICE.dashboard : 0,
    alarms: alarmMetrics * PRICE.alarm + (settings.fleetAlarms ? 2 * PRICE.alarm + PRICE.compositeAlarm : 0),
    Lambda: runsPerMonth * runSeconds * (settings.lambda.memoryMb / 1024) * PRICE.gbSecond,
    ...(settings.watch.enabled && { watch: watchCost(settings, watched) }),
    ...(organization && {
      "Step Functions": runsPerMonth * (TRANSITIONS.run + shards * TRANSITIONS.shard) * PRICE.transition,
      S3: runsPerMonth * accounts * PRICE.s3Put,
    }),
  };
  return { total: Object.values(items).reduce((sum, dollars) => sum + dollars), items };
}
