import { watchCost } from "../cli/cost.js";
import { groupBy } from "../functions/collections.js";
import { POLL_EVENT } from "../functions/event.js";
import { createEntryPoint } from "../functions/handler.js";
import { placeKeyOf } from "../functions/history/keys.js";
import { emptyHistory, type Place } from "../functions/history/schema.js";
import { HISTORY_KEY } from "../functions/settings/deployment.js";
import { parseSettings } from "../functions/settings/schema.js";
import { pollTimeoutMs } from "../functions/settings/watch-schema.js";
import { DAY, HOUR, MINUTE, SECOND } from "../functions/time.js";
import { type Account, lambdaContext } from "../simulator/account.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { inProcess, inVirtualTime } from "../simulator/in-process.js";
import { runBundle } from "../simulator/lambda-process.js";
import { type SimulatedNode, simulatedNode } from "../simulator/node.js";
import { ORGANIZATION_ID, ROOT_ID } from "../simulator/organization.js";
import { seededRandom } from "../simulator/random.js";
import { seriesOf } from "../simulator/series.js";
import { serve } from "../simulator/server.js";
import { Simulator } from "../simulator/simulator.js";
import { ChurningFleet } from "./churn.js";
import { benchmarkAccount, benchmarkOrganization, ORGANIZATION_REGIONS } from "./fleet.js";

type Row = Record<string, string | number>;

const START = Date.parse("2027-03-01T08:00:00Z");
const WATCH = { watch: { enabled: true } };
const POLL_MS = 2 * MINUTE;
const TIMEOUT_MS = pollTimeoutMs(parseSettings(WATCH).watch);
/** The heap limits of a function of 1,536 MB. */
const NODE_OPTIONS = "--max-semi-space-size=76 --max-old-space-size=1383";

function invoke(simulator: Simulator, at: number, event: object): Promise<object> {
  const entry = createEntryPoint(deployedEnvironment(WATCH), inProcess(simulator));
  return inVirtualTime(at, () =>
    entry(event, lambdaContext(event === POLL_EVENT ? TIMEOUT_MS : 10 * MINUTE)),
  );
}

/**
 * A new simulator with a copy of the bucket. Simulators are not reused, because each stores every call that it has
 * served.
 */
function withBucket(nodes: SimulatedNode[], objects: ReadonlyMap<string, Buffer>): Simulator {
  const simulator = new Simulator(nodes, { latencyMs: () => 60 });
  for (const [key, body] of objects) simulator.account.objects.set(key, body);
  return simulator;
}

/**
 * Measures the time from an agent's stop to the mail. The agent collects and flushes once a minute, at random
 * offsets. In half of the cases, it also flushes when it stops.
 */
export async function timeStops(stops: number): Promise<Row> {
  const random = seededRandom(stops);
  const first = withBucket([simulatedNode(0)], new Map());
  await invoke(first, START, { source: "aws.events" });
  const delays: number[] = [];
  for (let stop = 0; stop < stops; stop++) {
    const firstPollAt = START + 10 * MINUTE + Math.floor(random() * MINUTE);
    const stoppedAt = firstPollAt - random() * POLL_MS;
    const lastSampleAt = stoppedAt - random() * MINUTE - (random() < 0.5 ? random() * MINUTE : 0);
    const node = simulatedNode(0, { agent: { state: "stopped" }, answerMs: SECOND + random() * 9 * SECOND });
    const simulator = withBucket([node], first.account.objects);
    simulator.conditions.fault = ({ operation }) => {
      if (operation === "ses:SendEmail") delays.push(Date.now() - stoppedAt);
      return undefined;
    };
    for (let at = firstPollAt; !simulator.account.mails.length; at += POLL_MS) {
      if (at > stoppedAt + HOUR) throw new Error(`Stop ${stop} was not reported.`);
      node.metrics.silentForMs = at - lastSampleAt;
      await invoke(simulator, at, POLL_EVENT);
    }
  }
  const seconds = delays.map((ms) => Math.round(ms / SECOND)).sort((a, b) => a - b);
  return { stops, "median s": seconds[stops >> 1] ?? 0, "worst s": seconds.at(-1) ?? 0 };
}

/** Writes the history that a full run would leave for these accounts if every agent were healthy. */
function seedHistory(hub: Account, accounts: Account[]): void {
  const places: Record<string, Place> = {};
  for (const { id: account, nodes: all } of accounts)
    for (const [region, nodes] of groupBy(all, (node) => node.region)) {
      const watched = nodes.map((node) => {
        node.agent.state = "running";
        const [{ metric } = { metric: undefined }] = seriesOf(node);
        const dimensions = metric?.Dimensions.flatMap(({ Name, Value }) => [Name, Value]) ?? [];
        return [
          node.id,
          { series: [metric?.Namespace, metric?.MetricName, ...dimensions], allowedMs: 200 * SECOND },
        ];
      });
      const watch = { nodes: Object.fromEntries(watched), uncovered: {} };
      places[placeKeyOf({ account, region })] = {
        routes: [],
        known: nodes.map(({ id }) => id),
        backlog: [],
        memory: {},
        watch,
      };
    }
  hub.objects.set(HISTORY_KEY, Buffer.from(JSON.stringify({ ...emptyHistory(), places })));
}

export async function pricePoll(nodes: number): Promise<Row> {
  const simulator = benchmarkAccount(nodes, 5);
  seedHistory(simulator.account, [simulator.account]);
  await invoke(simulator, START, POLL_EVENT);
  const calls = [...groupBy(simulator.calls, ({ operation }) => operation)].map(([name, { length }]) => [
    name,
    length,
  ]);
  return {
    nodes,
    ...Object.fromEntries(calls),
    "$ a month": Math.round(watchCost(parseSettings(WATCH), nodes)),
  };
}

/** Times one poll of the built function in a separate process, in real time. */
export async function timeOrganizationPoll(bundle: string, nodes: number): Promise<Row> {
  const simulator = benchmarkOrganization(nodes);
  seedHistory(simulator.account, [...(simulator.organization?.members.values() ?? [])]);
  const settings = {
    ...WATCH,
    regions: ORGANIZATION_REGIONS,
    organization: { id: ORGANIZATION_ID, ous: [ROOT_ID] },
  };
  const endpoint = await serve(simulator);
  const env = { ...endpoint.env, ...deployedEnvironment(settings), NODE_OPTIONS };
  const run = await runBundle(bundle, env, POLL_EVENT, TIMEOUT_MS).finally(endpoint.close);
  const outcome = run.error ?? JSON.stringify(run.result);
  if (!outcome.includes(`"read":${nodes},"suspects":0`))
    throw new Error(`The poll did not read every series: ${outcome}`);
  return {
    nodes,
    seconds: Number((run.elapsedMs / SECOND).toFixed(1)),
    "CPU s": Number((run.cpuMs / SECOND).toFixed(1)),
    "peak MB": Math.round(run.peakBytes / 1e6),
    calls: simulator.calls.length,
    "history MB": Number(((simulator.account.objects.get(HISTORY_KEY)?.length ?? 0) / 1e6).toFixed(1)),
    Node: run.nodeVersion,
  };
}

/** Hourly full runs and a poll every two minutes, over a fleet in which nothing is ever broken. */
export async function churn(days: number): Promise<Row> {
  const fleet = new ChurningFleet(START);
  const tally = { polls: 0, "polls that asked": 0, "nodes asked": 0, messages: 0 };
  let objects = new Map<string, Buffer>();
  for (let at = START; at < START + days * DAY; at += POLL_MS) {
    const simulator = withBucket(fleet.at(at), objects);
    if ((at - START) % HOUR === 0) await invoke(simulator, at, { source: "aws.events", id: String(at) });
    simulator.calls.length = 0;
    await invoke(simulator, at + 10 * SECOND, POLL_EVENT);
    const sends = simulator.calls.filter(({ operation }) => operation === "ssm:SendCommand");
    const asked = new Set(sends.flatMap(({ input }) => input.InstanceIds)).size;
    const mails = simulator.account.mails.filter(({ subject }) => !subject.includes("(summary)"));
    for (const { subject } of mails) console.log(`${new Date(at).toISOString()} ${subject}`);
    tally.polls++;
    tally["polls that asked"] += Math.sign(asked);
    tally["nodes asked"] += asked;
    tally.messages += mails.length;
    objects = simulator.account.objects;
  }
  return { days, ...fleet.eventCounts, ...tally };
}
