import { Annotations, Aws, CfnCondition, type CfnResource, Duration, Fn, Stack } from "aws-cdk-lib";
import {
  Alarm,
  AlarmRule,
  ComparisonOperator,
  CompositeAlarm,
  MathExpression,
  Metric,
  TreatMissingData,
} from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import type { IRule } from "aws-cdk-lib/aws-events";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { IStateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import { heartbeatAllowanceMs, runSecondsOf } from "../../functions/settings/schedule.js";
import type { Settings } from "../../functions/settings/schema.js";
import { formatAge } from "../../functions/text.js";
import { DAY, HOUR, MINUTE, SECOND } from "../../functions/time.js";

const SHORT_PERIOD_MS = 5 * MINUTE;
const LONGEST_WINDOW_MS = 7 * DAY;
const LONGEST_WARM_UP_MINUTES = 2880;

/** Alarms that evaluate more than a day must use periods of an hour. Undefined beyond CloudWatch's limit of a week. */
export function heartbeatWindow(allowanceMs: number): { periodMs: number; periods: number } | undefined {
  const periodMs = allowanceMs + SHORT_PERIOD_MS <= DAY ? SHORT_PERIOD_MS : HOUR;
  // One period more, as the newest one may have only just begun.
  const periods = Math.ceil(allowanceMs / periodMs) + 1;
  return periods * periodMs <= LONGEST_WINDOW_MS ? { periodMs, periods } : undefined;
}

/** A new alarm on missing data would fire within a minute, before the first run has ended. */
function warmUp(scope: Construct, alarm: Alarm, minutes: number): void {
  // The feature is new, and not known to exist in the other partitions.
  const id = "IsCommercialPartition";
  const isCommercial =
    (scope.node.tryFindChild(id) as CfnCondition | undefined) ??
    new CfnCondition(scope, id, { expression: Fn.conditionEquals(Aws.PARTITION, "aws") });
  const configuration = { WarmUpPeriodDurationInMinutes: Math.min(minutes, LONGEST_WARM_UP_MINUTES) };
  (alarm.node.defaultChild as CfnResource).addPropertyOverride(
    "WarmUpConfiguration",
    Fn.conditionIf(isCommercial.logicalId, configuration, Aws.NO_VALUE),
  );
}

function named(scope: Construct, name: string): string {
  return `${Stack.of(scope).stackName}-${name}`;
}

export interface HealthSignals {
  heartbeat: Metric;
  rule: IRule;
  handler: IFunction;
  machine?: IStateMachine;
}

/**
 * Adds the heartbeats to the successful runs that the rule started. After an upgrade or a change of namespace, the
 * heartbeat metric has no earlier data and the alarm does not warm up again, so AWS's own metrics prevent a false
 * alarm. In metric math, CloudWatch treats a missing value as 0.
 */
function finishedRuns(
  { heartbeat, rule, handler, machine }: HealthSignals,
  period: Duration,
): MathExpression {
  const fired = new Metric({
    namespace: "AWS/Events",
    metricName: "Invocations",
    dimensionsMap: { RuleName: rule.ruleName },
    statistic: "Sum",
    period,
  });
  const beats = heartbeat.with({ period });
  // Count executions of the state machine, because a worker's invocation is not a finished run.
  if (machine) {
    const usingMetrics = { beats, fired, succeeded: machine.metricSucceeded({ period }) };
    return new MathExpression({ expression: "beats + fired * succeeded", usingMetrics, period });
  }
  return new MathExpression({
    expression: "beats + fired * (runs - errors)",
    usingMetrics: {
      beats,
      fired,
      runs: handler.metricInvocations({ period }),
      errors: handler.metricErrors({ period }),
    },
    period,
  });
}

interface Silence {
  allowanceMs: number;
  metricOf: (period: Duration) => Metric | MathExpression;
  describe: (windowMs: number) => string;
}

/**
 * Fires when the metric has been zero or missing for `allowanceMs`. Undefined if that is longer than an alarm can
 * evaluate.
 */
export function alarmOnSilence(
  scope: Construct,
  name: string,
  settings: Settings,
  topic: ITopic,
  { allowanceMs, metricOf, describe }: Silence,
): Alarm | undefined {
  const window = heartbeatWindow(allowanceMs);
  if (!window) return undefined;
  const windowMs = window.periods * window.periodMs;
  const alarm = new Alarm(scope, name, {
    alarmName: named(scope, name),
    alarmDescription: describe(windowMs),
    metric: metricOf(Duration.millis(window.periodMs)),
    comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
    threshold: 1,
    evaluationPeriods: window.periods,
    datapointsToAlarm: window.periods,
    treatMissingData: TreatMissingData.BREACHING,
  });
  if (settings.alarmWarmUp) warmUp(scope, alarm, windowMs / MINUTE);
  alarm.addAlarmAction(new SnsAction(topic));
  return alarm;
}

export function createHeartbeatAlarm(
  scope: Construct,
  healthSignals: HealthSignals,
  settings: Settings,
  topic: ITopic,
): Alarm | undefined {
  const alarm = alarmOnSilence(scope, "NoHeartbeat", settings, topic, {
    allowanceMs: heartbeatAllowanceMs(settings.schedule, runSecondsOf(settings), Date.now()),
    metricOf: (period) => finishedRuns(healthSignals, period),
    describe: (windowMs) =>
      `The agent watchdog has finished no scheduled run for ${formatAge(windowMs)}, so nobody is watching your agents. Check that its EventBridge rule is enabled, read its function's log, and run: agent-watchdog doctor`,
  });
  if (!alarm)
    Annotations.of(scope).addWarningV2(
      "agent-watchdog:scheduleTooRare",
      `schedule: ${settings.schedule} is too rare for a heartbeat alarm, which can look back only 7 days. Nothing will tell you if the watchdog stops. Run it at least every 6 days.`,
    );
  return alarm;
}

/**
 * Fires after a run with a count above zero, and stays in alarm until a run with a count of zero, however far apart
 * runs are.
 */
function alarmOnAny(
  scope: Construct,
  name: string,
  metric: Metric | MathExpression,
  alarmDescription: string,
  periodMs = SHORT_PERIOD_MS,
): Alarm {
  return new Alarm(scope, name, {
    alarmName: named(scope, name),
    alarmDescription,
    metric: metric.with({ period: Duration.millis(periodMs) }),
    comparisonOperator: ComparisonOperator.GREATER_THAN_OR_EQUAL_TO_THRESHOLD,
    threshold: 1,
    // CloudWatch does not say what ignoring missing data means for one of several periods.
    evaluationPeriods: 1,
    datapointsToAlarm: 1,
    treatMissingData: TreatMissingData.IGNORE,
  });
}

/** The function's errors, plus the executions that failed, timed out or were aborted. */
export function failuresOf({ handler, machine }: HealthSignals): Metric | MathExpression {
  const errors = handler.metricErrors();
  if (!machine) return errors;
  return new MathExpression({
    label: "Failures",
    expression: "errors + failed + timedOut + aborted",
    usingMetrics: {
      errors,
      failed: machine.metricFailed(),
      timedOut: machine.metricTimedOut(),
      aborted: machine.metricAborted(),
    },
  });
}

export function createFailedRunsAlarm(
  scope: Construct,
  healthSignals: HealthSignals,
  timeoutSeconds: number,
  topic: ITopic,
): Alarm {
  // Lambda dates an error by the start of its run, so the alarm must look back over a whole run.
  const periods = Math.ceil((timeoutSeconds * SECOND) / SHORT_PERIOD_MS) + 2;
  const where = healthSignals.machine
    ? "its function's log, or its state machine's last execution,"
    : "its function's log";
  const alarm = alarmOnAny(
    scope,
    "FailedRuns",
    failuresOf(healthSignals),
    `A run of the agent watchdog failed, so a report or its metrics may be lost. The last error in ${where} names the cause. For mail problems, run: agent-watchdog doctor`,
    periods * SHORT_PERIOD_MS,
  );
  alarm.addAlarmAction(new SnsAction(topic));
  return alarm;
}

/** Only the composite notifies, so one incident is one message. */
export function createFleetAlarm(
  scope: Construct,
  failingNodes: Metric,
  failingClocks: Metric,
  topic: ITopic,
): CompositeAlarm {
  const next =
    "The watchdog's latest mail names each node and its fix. For a fresh list, run: agent-watchdog invoke";
  const alarm = new CompositeAlarm(scope, "Fleet", {
    compositeAlarmName: named(scope, "Fleet"),
    alarmDescription: `A CloudWatch agent or a clock in the fleet is failing. ${next}`,
    alarmRule: AlarmRule.anyOf(
      alarmOnAny(scope, "FailingNodes", failingNodes, `At least one node fails a check. ${next}`),
      alarmOnAny(
        scope,
        "FailingClocks",
        failingClocks,
        `At least one clock is drifting or not synchronized. ${next}`,
      ),
    ),
  });
  alarm.addAlarmAction(new SnsAction(topic));
  return alarm;
}
