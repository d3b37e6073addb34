import { DAY, HOUR, SECOND } from "../functions/time.js";
import type { SimulatedNode } from "./node.js";

/** One metric that a node's agent has published at a steady interval. */
export interface AgentSeries {
  metric: { Namespace: string; MetricName: string; Dimensions: { Name: string; Value: string }[] };
  endedAgoMs: number;
  intervalMs: number;
  beganAgoMs?: number;
}

function silenceOf({ agent, metrics, state }: SimulatedNode): number {
  return metrics.silentForMs ?? (agent.state === "running" && state === "running" ? 0 : 2 * HOUR);
}

type Pace = Pick<AgentSeries, "endedAgoMs" | "intervalMs" | "beganAgoMs">;

/** The series that are visible only through PromQL. Outside EC2, the agent finds no host id. */
export function otlpSeriesOf(node: SimulatedNode): (Pace & { labels: Record<string, string> })[] {
  if (!node.metrics.overOtlp || !node.metrics.names.length) return [];
  const host = node.id.startsWith("i-") && { "@resource.host.id": node.id };
  return ["used", "free", "cached"].map((state) => ({
    labels: { __name__: "system.memory.utilization", ...host, state },
    endedAgoMs: silenceOf(node),
    intervalMs: node.agent.intervalSeconds * SECOND,
  }));
}

/** With `wantedName`, it may leave out those of other names. */
export function seriesOf(node: SimulatedNode, wantedName?: string): AgentSeries[] {
  const { agent, metrics, containerInsights: insights } = node;
  const series = (
    Namespace: string,
    MetricName: string,
    dimensions: Record<string, string>,
    endedAgoMs: number,
  ): AgentSeries => ({
    metric: {
      Namespace,
      MetricName,
      Dimensions: Object.entries(dimensions).map(([Name, Value]) => ({ Name, Value })),
    },
    endedAgoMs,
    intervalMs: agent.intervalSeconds * SECOND,
  });
  const own = (name: string, endedAgoMs: number): AgentSeries => {
    const keys: Record<typeof metrics.keyedBy, Record<string, string>> = {
      InstanceId: { InstanceId: node.id, InstanceType: "m7i.large" },
      host: { host: node.hostName },
      // biome-ignore lint/suspicious/noTemplateCurlyInString: the agent's own placeholder
      placeholder: { InstanceId: "${aws:InstanceId}", host: node.hostName },
      AutoScalingGroupName: { AutoScalingGroupName: "web" },
    };
    return series(
      metrics.namespace,
      name,
      { ...keys[metrics.keyedBy], ...(name.startsWith("disk") && { path: "/" }) },
      endedAgoMs,
    );
  };
  const cluster = { ClusterName: "platform", InstanceId: node.id, NodeName: node.hostName };
  return [
    ...metrics.retired.map((name) => own(name, 5 * DAY)),
    ...(metrics.overOtlp ? [] : metrics.names)
      .filter((name) => name === (wantedName ?? name))
      .map((name) => ({
        ...own(name, silenceOf(node)),
        beganAgoMs: metrics.beganAgoMs,
      })),
    ...(metrics.others ?? []).map(({ namespace, name, dimensions, endedAgoMs }) =>
      series(namespace, name, dimensions, endedAgoMs),
    ),
    ...(insights
      ? [
          series(
            "ContainerInsights",
            "node_cpu_utilization",
            cluster,
            insights === true ? 0 : insights.endedAgoMs,
          ),
        ]
      : []),
  ];
}

/** The number of samples in each period that has any, newest first. Periods count from `from`. */
export function sampleCounts(
  { endedAgoMs, intervalMs, beganAgoMs = Number.POSITIVE_INFINITY }: Pace,
  from: number,
  to: number,
  periodMs: number,
): [number, number][] {
  const last = Date.now() - endedAgoMs;
  const first = Date.now() - beganAgoMs;
  const samplesFrom = (time: number): number =>
    Math.max(0, Math.floor((last - Math.max(first, time)) / intervalMs) + 1);
  const counts: [number, number][] = [];
  for (let start = from; start < to; start += periodMs) {
    const samples = samplesFrom(start) - samplesFrom(Math.min(to, start + periodMs));
    if (samples) counts.push([start, samples]);
  }
  return counts.reverse();
}
