import {
  GetMetricDataCommand,
  GetMetricStatisticsCommand,
  ListMetricsCommand,
  type ListMetricsCommandInput,
  type Metric,
  type MetricDatum,
  PutMetricDataCommand,
} from "@aws-sdk/client-cloudwatch";
import { chunk, groupBy } from "../collections.js";
import type { Datum } from "../findings/metrics.js";
import { type Deadline, SECOND } from "../time.js";
import { pages } from "./caller.js";
import type { Aws } from "./clients.js";

export type Series = Metric;
export type SeriesQuery = ListMetricsCommandInput;

export interface Point {
  at: number;
  value: number;
}

export interface Span {
  from: number;
  to: number;
  periodMs: number;
}

const DATA_PER_PUT = 1000;
const SERIES_PER_READ = 500;
const READ_ATTEMPTS = 3;

function toMetricDatum({ name, value, unit, dimension }: Datum): MetricDatum {
  return {
    MetricName: name,
    Value: value,
    Unit: unit,
    Dimensions: dimension && [{ Name: dimension.name, Value: dimension.value }],
  };
}

/** Tries every request, then throws the first failure. */
export async function putMetrics(aws: Aws, deadline: Deadline, data: Datum[]): Promise<void> {
  const requests = [...groupBy(data, ({ namespace }) => namespace)].flatMap(([Namespace, group]) =>
    chunk(group, DATA_PER_PUT).map((part) =>
      // Build each request just before it is sent, so that they are not all in memory at once.
      aws.call("cloudwatch:PutMetricData", deadline, (options) =>
        aws.cloudwatch.send(
          new PutMetricDataCommand({ Namespace, MetricData: part.map(toMetricDatum) }),
          options,
        ),
      ),
    ),
  );
  await Promise.allSettled(requests);
  await Promise.all(requests);
}

/** Yields one page at a time, and says whether it is the last. */
export async function* listSeries(
  aws: Aws,
  deadline: Deadline,
  query: SeriesQuery,
): AsyncGenerator<{ series: Series[]; isLast: boolean }> {
  const listing = pages((NextToken) =>
    aws.call("cloudwatch:ListMetrics", deadline, (options) =>
      aws.cloudwatch.send(new ListMetricsCommand({ ...query, NextToken }), options),
    ),
  );
  for await (const { Metrics = [], NextToken } of listing) yield { series: Metrics, isLast: !NextToken };
}

async function readOnce(
  aws: Aws,
  deadline: Deadline,
  part: Series[],
  span: Span,
): Promise<Map<Series, Point[]>> {
  const MetricDataQueries = part.map((series, index) => ({
    Id: `m${index}`,
    MetricStat: { Metric: series, Period: span.periodMs / SECOND, Stat: "SampleCount" },
  }));
  const input = { MetricDataQueries, StartTime: new Date(span.from), EndTime: new Date(span.to) };
  const listing = pages((NextToken) =>
    aws.call("cloudwatch:GetMetricData", deadline, (options) =>
      aws.cloudwatch.send(new GetMetricDataCommand({ ...input, NextToken }), options),
    ),
  );
  const points = new Map<Series, Point[]>();
  for await (const { MetricDataResults = [] } of listing) {
    for (const { Id = "", StatusCode, Timestamps = [], Values = [] } of MetricDataResults) {
      const series = part[Number(Id.slice(1))];
      const found = Timestamps.map((time, index) => ({ at: time.getTime(), value: Values[index] ?? 0 }));
      // An empty result that is not Complete is a failed read. It must not be mistaken for a silent agent.
      if (series && (StatusCode === "Complete" || found.length))
        points.set(
          series,
          [...(points.get(series) ?? []), ...found].sort((a, b) => b.at - a.at),
        );
    }
  }
  return points;
}

/** Sample counts, newest first. A series that cannot be read on any attempt is omitted. AWS bills each series read. */
export async function* readSampleCounts(
  aws: Aws,
  deadline: Deadline,
  all: Series[],
  span: Span,
): AsyncGenerator<[Series, Point[]]> {
  let unread = all;
  for (let attempt = 0; attempt < READ_ATTEMPTS && unread.length; attempt++) {
    const failed: Series[] = [];
    for (const part of chunk(unread, SERIES_PER_READ)) {
      const points = await readOnce(aws, deadline, part, span);
      failed.push(...part.filter((series) => !points.has(series)));
      yield* points;
    }
    unread = failed;
  }
}

/** The maximum per period of one series, in no order. */
export async function readMaxima(
  aws: Aws,
  deadline: Deadline,
  namespace: string,
  name: string,
  span: Span,
  Dimensions?: Series["Dimensions"],
): Promise<Point[]> {
  const command = new GetMetricStatisticsCommand({
    Namespace: namespace,
    MetricName: name,
    Dimensions,
    StartTime: new Date(span.from),
    EndTime: new Date(span.to),
    Period: span.periodMs / SECOND,
    Statistics: ["Maximum"],
  });
  const { Datapoints = [] } = await aws.call("cloudwatch:GetMetricStatistics", deadline, (options) =>
    aws.cloudwatch.send(command, options),
  );
  return Datapoints.flatMap(({ Timestamp, Maximum }) =>
    Timestamp && Maximum !== undefined ? { at: Timestamp.getTime(), value: Maximum } : [],
  );
}
