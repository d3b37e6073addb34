import { expect, it } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { healthy, World } from "../../support/world.js";

const KINDS = [
  { agent: { state: "stopped" } },
  { agent: { state: "stopped" }, metrics: { silentForMs: 0 } },
  { agent: { state: "absent" } },
  { agent: { state: "absent" }, containerInsights: true },
  { agent: { collects: ["logs"] } },
  { agent: { config: { region: "us-east-1" } } },
  { agent: { intervalSeconds: 600 } },
  { metrics: { silentForMs: 5 * HOUR } },
  { metrics: { silentForMs: 8 * MINUTE } },
  { metrics: { names: [] } },
  { metrics: { keyedBy: "host" } },
  { metrics: { keyedBy: "placeholder" } },
  { metrics: { keyedBy: "host" }, hostName: "twin" },
  { metrics: { namespace: "Other" } },
  { metrics: { overOtlp: true } },
  // It has a recent series in the usual namespace, but its agent sends somewhere else.
  {
    metrics: { namespace: "Other", silentForMs: 5 * HOUR },
    hostName: "moved",
  },
  { probe: "first-release" },
  { commands: "hangs" },
  { ssm: "ConnectionLost" },
  { hybrid: true, metrics: { keyedBy: "host" } },
];

/** With slow sends, a thousand nodes have not answered when the listing ends. With a slow listing, all have. */
async function sweep(slowOperation, fault = undefined) {
  const nodes = [...healthy(60), ...KINDS, ...healthy(1000), ...KINDS];
  const latencyMs = ({ operation }) => (operation === slowOperation ? 4 * SECOND : 0);
  const world = new World(nodes, { watch: { enabled: true } }, { latencyMs });
  for (const { id, metrics } of world.nodes.filter(({ hostName }) => hostName === "moved"))
    metrics.others = [
      { namespace: "CWAgent", name: "mem_used_percent", dimensions: { InstanceId: id }, endedAgoMs: 0 },
    ];
  const isAsking = () => world.callsTo("ssm:SendCommand").length < 40;
  world.fault = ({ operation }) => (operation.startsWith("cloudwatch:") && isAsking() ? fault : undefined);
  const { instances, errors, watch } = await world.run({ notify: false });
  const operations = world.simulator.calls.map(({ operation }) => operation);
  const verdicts = instances.map(({ instanceId, status, agent }) => {
    const { state, cause, delivery, unverifiedBecause, logs } = agent;
    return [instanceId, { status, state, cause, delivery, unverifiedBecause, logs }];
  });
  return {
    outcome: { verdicts: Object.fromEntries(verdicts), errors, covered: watch.covered },
    hasReadAhead: operations.indexOf("cloudwatch:ListMetrics") < operations.lastIndexOf("ssm:SendCommand"),
    seriesRead: world.callsTo("cloudwatch:GetMetricData").flatMap(({ input }) => input.MetricDataQueries)
      .length,
  };
}

it.runIf(LONG)(
  "reaches the same verdicts when it reads CloudWatch ahead, and when that fails",
  async () => {
    const plain = await sweep("ssm:DescribeInstanceInformation");
    const ahead = await sweep("ssm:SendCommand");
    const failed = await sweep("ssm:SendCommand", "denied");
    expect([plain, ahead, failed].map(({ hasReadAhead }) => hasReadAhead)).toEqual([false, true, true]);
    expect(ahead.outcome).toEqual(plain.outcome);
    expect(failed.outcome).toEqual(plain.outcome);
    expect(ahead.seriesRead).toBeLessThan(plain.seriesRead + 2 * KINDS.length);
  },
  5 * MINUTE,
);
