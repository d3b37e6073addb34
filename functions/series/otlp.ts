import pLimit from "p-limit";
import type { Aws } from "../aws/clients.js";
import type { Point } from "../aws/cloudwatch.js";
import type { Problems } from "../aws/problems.js";
import { PROMQL_OPERATION, queryRange } from "../aws/promql.js";
import { chunk } from "../collections.js";
import type { FleetNode } from "../model/node.js";
import type { MetricEvidence, SeriesFilter } from "../model/series.js";
import { oneLine } from "../text.js";
import { DAY, type Deadline, HOUR, MINUTE, SECOND } from "../time.js";
import { RECENT_MS } from "./plan.js";
import { staleEvidence } from "./samples.js";

/** A query names its nodes and gets one series for each, so its reply stays below the 500 at which it is cut off. */
const NODES_PER_QUERY = 400;
/** An account may run 30, and its dashboards need some. */
const QUERIES_AT_ONCE = 5;
/** A query may span 7 days. */
const LONGEST_MS = 7 * DAY - HOUR;

/** A query must name its metric. The agent's host metrics include this one on every platform. */
const OTLP_METRIC = "system.memory.utilization";
const NODE_LABEL = "@resource.host.id";
/** One of the metric's series is enough, and samples are billed. If the label is ever renamed, all of them match. */
const ONE_SERIES = 'state=~"used|"';

export function otlpFilterOf(instanceId: string): SeriesFilter {
  return { places: [{ MetricName: OTLP_METRIC }], keys: [{ Name: NODE_LABEL, Value: instanceId }] };
}

/** The number of samples that each node has in a period. */
function sampleCountQuery(nodes: FleetNode[], periodMs: number): string {
  const ids = nodes.map(({ instanceId }) => instanceId).join("|");
  const selector = `{"${OTLP_METRIC}",${ONE_SERIES},"${NODE_LABEL}"=~"${ids}"}`;
  return `max by ("${NODE_LABEL}") (count_over_time(${selector}[${periodMs / SECOND}s]))`;
}

/**
 * What CloudWatch holds of the metrics that these nodes send over OTLP, by instance id. Samples are billed, so the
 * past is read only for a node without fresh data, and the whole week only if the last hours are empty too.
 */
export async function readOtlpMetrics(
  aws: Aws,
  deadline: Deadline,
  nodes: FleetNode[],
  windowMs: number,
  problems: Problems,
): Promise<Map<string, MetricEvidence>> {
  const evidence = new Map<string, MetricEvidence>(
    nodes.map((node) => [node.instanceId, { kind: "unread" }]),
  );
  const now = Math.floor(Date.now() / SECOND) * SECOND;

  /** Returns the nodes that are shown to have nothing in that time. */
  const read = async (
    sought: FleetNode[],
    lengthMs: number,
    periodMs: number,
    evidenceOf: (points: Point[], node: FleetNode, isWhole: boolean) => MetricEvidence | undefined,
  ): Promise<FleetNode[]> => {
    const span = { from: now - Math.ceil(lengthMs / periodMs) * periodMs, to: now, periodMs };
    const absent = await pLimit(QUERIES_AT_ONCE).map(chunk(sought, NODES_PER_QUERY), async (batch) => {
      const reply = await queryRange(aws, deadline, sampleCountQuery(batch, periodMs), span).catch((error) =>
        problems.caught(error, "delivery"),
      );
      if (!reply) return [];
      const { series, warning } = reply;
      const points = new Map(series.map(({ labels, points }) => [labels[NODE_LABEL], points]));
      const missing = batch.filter((node) => {
        const found = evidenceOf(points.get(node.instanceId) ?? [], node, warning === undefined);
        if (found) evidence.set(node.instanceId, found);
        return !found;
      });
      if (warning === undefined || !missing.length) return missing;
      const message = `A PromQL reply in ${aws.region} may be incomplete (${oneLine(warning, 200)})`;
      problems.note(PROMQL_OPERATION, message, "delivery", "incomplete");
      return [];
    });
    return absent.flat();
  };

  let quiet = await read(nodes, windowMs, windowMs <= HOUR ? MINUTE : 5 * MINUTE, ([newest]) =>
    newest ? { kind: "fresh", ageMs: now - newest.at } : undefined,
  );
  for (const lengthMs of [windowMs + RECENT_MS, LONGEST_MS])
    quiet = await read(quiet, lengthMs, HOUR, (hours, node, isWhole) =>
      isWhole ? staleEvidence(hours, node, OTLP_METRIC, now) : undefined,
    );
  for (const { instanceId } of quiet)
    evidence.set(instanceId, { kind: "no-series", lookedBackMs: LONGEST_MS });
  return evidence;
}
