import type { Aws } from "../aws/clients.js";
import { readSampleCounts, type Series } from "../aws/cloudwatch.js";
import type { Problems } from "../aws/problems.js";
import { chunk } from "../collections.js";
import type { Watch, Watched } from "../history/watch.js";
import { type Deadline, MINUTE } from "../time.js";
import { type Reading, WINDOW_MS } from "../watch/coverage.js";

function seriesOf({ series: [Namespace, MetricName, ...dimensions] }: Watched): Series {
  return {
    Namespace,
    MetricName,
    Dimensions: chunk(dimensions, 2).map(([Name, Value]) => ({ Name, Value })),
  };
}

/** Reads the one series of each watched node. The result lacks those that could not be read. */
export async function readWatched(
  aws: Aws,
  deadline: Deadline,
  { nodes }: Watch,
  problems: Problems,
): Promise<Map<string, Reading>> {
  const owners = new Map(Object.entries(nodes).map(([id, watched]) => [seriesOf(watched), id]));
  const now = Date.now();
  const span = { from: now - WINDOW_MS, to: now + MINUTE, periodMs: MINUTE };
  const readings = new Map<string, Reading>();
  try {
    for await (const [series, [newest]] of readSampleCounts(aws, deadline, [...owners.keys()], span))
      readings.set(owners.get(series) ?? "", {
        ageMs: newest ? now - newest.at : WINDOW_MS + MINUTE,
        lastSampleAt: newest?.at,
      });
  } catch (error) {
    problems.caught(error, "delivery");
  }
  return readings;
}
