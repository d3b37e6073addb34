import { Duration, Stack } from "aws-cdk-lib";
import {
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IAlarm,
  type IMetric,
  MathExpression,
  type Metric,
  SingleValueWidget,
} from "aws-cdk-lib/aws-cloudwatch";
import type { Construct } from "constructs";
import { CLOCK_ERROR_BOUND, MAX_CLOCK_ERROR_BOUND } from "../../functions/checks/clock/metrics.js";
import { FLEET_METRICS, METRIC, placeOf } from "../../functions/findings/metrics.js";
import type { Settings } from "../../functions/settings/schema.js";
import { failuresOf, type HealthSignals } from "./alarms.js";

export interface DashboardSources {
  settings: Settings;
  metric: (name: string) => Metric;
  healthSignals: HealthSignals;
  alarms: IAlarm[];
}

const PERIOD = Duration.hours(1);

function graph(title: string, width: number, left: IMetric[], region?: string): GraphWidget {
  return new GraphWidget({
    title,
    width,
    left,
    region,
    period: PERIOD,
    leftYAxis: { min: 0, showUnits: false },
  });
}

/** Each node's series lives in the node's region, so each region gets a graph. */
function worstClocks({ metrics }: Settings, region: string): GraphWidget {
  const { namespace, dimension } = placeOf(CLOCK_ERROR_BOUND, metrics);
  const schema = `SCHEMA("${namespace}", "${dimension}")`;
  const expression = `SELECT MAX(${CLOCK_ERROR_BOUND.name}) FROM ${schema} GROUP BY "${dimension}" ORDER BY MAX() DESC LIMIT 10`;
  return graph(
    `Ten largest clock error bounds in ${region} (ms)`,
    12,
    [new MathExpression({ expression, label: "", period: PERIOD })],
    region,
  );
}

export function createDashboard(
  scope: Construct,
  { settings, metric, healthSignals, alarms }: DashboardSources,
): Dashboard {
  const problems = FLEET_METRICS.filter(({ countsProblems }) => countsProblems).map(({ name }) =>
    metric(name),
  );
  const { heartbeat, handler, machine } = healthSignals;
  // An organisation's series are all in the stack's region.
  const published = (machine ? undefined : settings.regions) ?? [Stack.of(scope).region];
  const regions = settings.metrics.perInstance === "none" ? [] : published;
  const longest = { period: PERIOD, statistic: "Maximum" };
  return new Dashboard(scope, "Dashboard", {
    defaultInterval: Duration.days(7),
    widgets: [
      [
        new SingleValueWidget({
          title: "Fleet",
          width: 16,
          height: 4,
          period: PERIOD,
          metrics: [metric(METRIC.instancesChecked), ...problems],
        }),
        new AlarmStatusWidget({ title: "Alarms", width: 8, height: 4, alarms }),
      ],
      [
        graph("Nodes with a problem", 12, problems),
        graph("Largest clock error bound (ms)", 12, [metric(MAX_CLOCK_ERROR_BOUND.name)]),
      ],
      regions.map((region) => worstClocks(settings, region)),
      [
        graph("Finished and failed runs", 12, [
          heartbeat,
          failuresOf(healthSignals).with({ period: PERIOD }),
        ]),
        graph("Run time (ms)", 12, [
          ...(machine ? [machine.metricTime(longest)] : []),
          handler.metricDuration(longest),
        ]),
      ],
    ].filter((row) => row.length),
  });
}
