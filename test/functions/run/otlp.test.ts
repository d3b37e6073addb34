import { expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { HOME_REGION } from "../../../simulator/node.js";
import { PROMQL_RANGE } from "../../../simulator/wire.js";
import { Timeline } from "../../support/timeline.js";
import { failing, healthy, verdictOn, World } from "../../support/world.js";

const sender = (metrics = {}, agent = {}, rest = {}) => ({
  metrics: { overOtlp: true, ...metrics },
  agent: { collects: ["metrics"], ...agent },
  ...rest,
});
const silent = (agent, rest) => sender({ silentForMs: 2 * HOUR }, agent, rest);
const outcomeOf = ({ agent }) => agent.cause ?? agent.unverifiedBecause ?? agent.delivery;

it.each([
  ["whose data arrives", sender(), "verified"],
  ["whose data is late, within the wait", sender({ silentForMs: 25 * MINUTE }), "verified"],
  ["whose data has ended", sender({ silentForMs: 35 * MINUTE }), "silent"],
  ["whose data ended six days ago", sender({ silentForMs: 6 * DAY }), "silent"],
  ["whose data was never seen", sender({ names: [] }), "no-series"],
  ["that has just started", silent({ startedAgoMs: 10 * MINUTE }), "just-started"],
  ["that polls every two hours", silent({ intervalSeconds: 7200 }), "too-early"],
  ["that now sends to another region", silent({ config: { region: "us-east-1" } }), "elsewhere"],
  ["that now sends to another account", silent({ config: { role: "210987654321" } }), "elsewhere"],
  ["that now has a profile", silent({ config: { profile: true, changedAgoMs: 2 * HOUR } }), "elsewhere"],
  ["that has long had a profile", silent({ config: { profile: true, changedAgoMs: 9 * DAY } }), "silent"],
  ["that now only relays", silent({ config: { relayOnly: true } }), "elsewhere"],
  ["that is hybrid", sender({}, {}, { hybrid: true }), "elsewhere"],
  ["that is stopped, beside another collector", sender({ silentForMs: 0 }, { state: "stopped" }), "stopped"],
  ["whose log says why", silent({ logs: { kind: "denied", minutes: 1, latestAgoMs: 0 } }), "silent-denied"],
])("an agent %s", async (_, node, expected) => {
  expect(outcomeOf(await verdictOn(node))).toBe(expected);
});

it.each([
  ["a fleet without such agents", [{}, { metrics: { silentForMs: HOUR } }], {}],
  ["a delivery check that is off", [sender()], { delivery: { enabled: false } }],
])("makes no query for %s", async (_, nodes, settings) => {
  const world = new World(nodes, settings);
  await world.run({ notify: false });
  expect(world.callsTo(PROMQL_RANGE)).toEqual([]);
});

it("uses two queries for more nodes than fit in one reply, and reads older data only for the silent node", async () => {
  const world = new World([...healthy(520, sender()), silent()], { metrics: { perInstance: "none" } });
  const { instances, errors } = await world.run({ notify: false });
  expect(instances.filter((node) => outcomeOf(node) !== "verified").map(outcomeOf)).toEqual(["silent"]);
  expect(errors).toEqual([]);
  expect(world.callsTo(PROMQL_RANGE)).toHaveLength(3);
  expect(world.callsTo("cloudwatch:ListMetrics")).toEqual([]);
  expect(world.account.promql.samplesBilled).toBeCloseTo(520 * 30 + 120, -1);
});

const promql = (conditions) => (world) => Object.assign(world.account.promql, conditions);
const fault = (kind) => (world) => {
  world.fault = failing(kind, PROMQL_RANGE);
};
const UNREAD = "cloudwatch-unread";

it.each([
  ["is cut off", promql({ cutsOffAt: 1 }), ["verified", UNREAD, UNREAD], /may be incomplete/],
  ["has a warning", promql({ warning: "partial" }), ["verified", "verified", UNREAD], /\(partial\)/],
  ["is over a limit", promql({ mostSamples: 10 }), [UNREAD, UNREAD, UNREAD], /answered 422/],
  ["is over a limit for the past", promql({ mostSamples: 70 }), ["verified", "verified", UNREAD], /422/],
  ["is throttled", fault("throttle"), [UNREAD, UNREAD, UNREAD], /throttled.*429/],
  ["is denied", fault("denied"), [UNREAD, UNREAD, UNREAD], /permission cloudwatch:GetMetricData/],
  ["fails", fault("server-error"), [UNREAD, UNREAD, UNREAD], /failed on every try/],
  ["never comes", fault("hang"), [UNREAD, UNREAD, UNREAD], /no answer/],
  [
    "is not available in the region",
    promql({ regionsWithout: [HOME_REGION] }),
    [UNREAD, UNREAD, UNREAD],
    /^$/,
  ],
])("reports no silent agent from a reply that %s", async (_, prepare, expected, error) => {
  const world = new World([sender(), sender(), silent()]);
  prepare(world);
  const { instances, errors } = await world.run({ notify: false });
  const outcomes = world.nodes.map(({ id }) =>
    outcomeOf(instances.find(({ instanceId }) => instanceId === id)),
  );
  expect(outcomes).toEqual(expected);
  expect(errors.map(({ message }) => message).join()).toMatch(error);
});

async function openSilence(amount = 1) {
  const timeline = await Timeline.of([...healthy(amount, sender()), {}]);
  const reported = await timeline.told(3, (run) => {
    for (const { metrics } of timeline.nodes.slice(0, amount)) metrics.silentForMs = (run + 0.9) * HOUR;
  });
  expect(reported).toEqual([expect.stringContaining(`FAILING: ${amount} of ${amount + 1} nodes`)]);
  return timeline;
}

const openCauses = ({ history }) =>
  history.findings
    .filter(({ end, passingSince }) => !end && !passingSince)
    .map(({ confirmedAs }) => confirmedAs);

it("keeps a silent agent's fault open while there is no evidence, until the data is back", async () => {
  const timeline = await openSilence();
  const [{ metrics, agent }] = timeline.nodes;
  const chapters = [
    () => fault("throttle")(timeline),
    () => promql({ warning: "partial" })(timeline),
    () => promql({ regionsWithout: [HOME_REGION] })(timeline),
    () => Object.assign(agent, { startedAgoMs: MINUTE }),
    () => Object.assign(metrics, { silentForMs: 8 * DAY }),
  ];
  for (const begin of chapters) {
    begin();
    await timeline.next();
    expect(openCauses(timeline)).toContain("silent");
    timeline.fault = undefined;
    promql({ warning: undefined, regionsWithout: [] })(timeline);
  }
  metrics.silentForMs = 0;
  expect((await timeline.told(3)).at(-1)).toMatch(/All clear.*1 resolved/);
  expect(openCauses(timeline)).toEqual([]);
});

it("closes a silent agent's fault when the metrics are sent elsewhere", async () => {
  const timeline = await openSilence();
  timeline.nodes[0].agent.config = { region: "us-east-1" };
  await timeline.next();
  expect(openCauses(timeline)).toEqual([]);
});

it("makes one incident of many that fall silent together", async () => {
  const timeline = await openSilence(10);
  expect(new Set(openCauses(timeline))).toEqual(new Set(["silent-region"]));
});

it("counts them together with agents whose series are listed", async () => {
  const world = new World([...healthy(5, silent()), ...healthy(5, { metrics: { silentForMs: 2 * HOUR } })]);
  const { instances } = await world.run({ notify: false });
  expect(instances.map(outcomeOf)).toEqual(Array(10).fill("silent-region"));
});
