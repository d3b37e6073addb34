import { Duration } from "aws-cdk-lib";
import type { Alarm, Metric } from "aws-cdk-lib/aws-cloudwatch";
import { Rule, RuleTargetInput, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import { POLL_EVENT } from "../../functions/event.js";
import type { Settings } from "../../functions/settings/schema.js";
import { pollAllowanceMs, pollTimeoutMs } from "../../functions/settings/watch-schema.js";
import { formatAge } from "../../functions/text.js";
import { alarmOnSilence } from "./alarms.js";
import type { FunctionMaker } from "./function.js";

/**
 * The watch has its own function, with the same code and role. Its shorter timeout stops a poll before the next one
 * starts, and the frequent polls do not hide failed full runs from their alarms.
 */
export function createWatch(
  scope: Construct,
  makeFunction: FunctionMaker,
  settings: Settings,
  heartbeat: Metric,
  topic: ITopic,
): { handler: Lambda; alarm: Alarm | undefined } {
  const { watch } = settings;
  // A late poll is not useful, and would overlap the next one.
  const maxEventAge = Duration.minutes(1);
  const handler = makeFunction("WatchFunction", {
    description: "Reads one series of each node, and checks those whose data has ended",
    timeout: Duration.millis(pollTimeoutMs(watch)),
    maxEventAge,
  });
  new Rule(scope, "WatchSchedule", {
    description: "Runs a poll of the agent watchdog's watch",
    schedule: Schedule.rate(Duration.minutes(watch.everyMinutes)),
    targets: [new LambdaFunction(handler, { event: RuleTargetInput.fromObject(POLL_EVENT), maxEventAge })],
  });
  const alarm = alarmOnSilence(scope, "NoWatch", settings, topic, {
    allowanceMs: pollAllowanceMs(watch),
    metricOf: (period) => heartbeat.with({ period }),
    describe: (windowMs) =>
      `The agent watchdog's watch has finished no poll of most nodes for ${formatAge(windowMs)}, so a stopped agent may be reported only by the next full run. Check that its EventBridge rule is enabled, read the log, and run: agent-watchdog doctor`,
  });
  return { handler, alarm };
}
