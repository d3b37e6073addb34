// Plays a story through the real `decide` and dispatcher, with built sweeps, and notes what was seen and sent.
import { setImmediate } from "node:timers/promises";
import { vi } from "vitest";
import { exitCodeOf } from "../../../../cli/exit-codes.js";
import { eventsDestination } from "../../../../functions/destinations/events.js";
import * as list from "../../../../functions/destinations/list.js";
import { fleetMetrics } from "../../../../functions/findings/metrics.js";
import { reviewFilters } from "../../../../functions/fleet/filters.js";
import { emptyHistory } from "../../../../functions/history/schema.js";
import { subjectOf } from "../../../../functions/report/report.js";
import { decide } from "../../../../functions/run/alerting.js";
import { mergeSweeps } from "../../../../functions/run/check.js";
import { runOf } from "../../../../functions/run/findings.js";
import { Outputs } from "../../../../functions/run/outputs.js";
import { parseSettings } from "../../../../functions/settings/schema.js";
import { DAY, Deadline, HOUR, MINUTE, SECOND } from "../../../../functions/time.js";
import { STATES } from "../../../support/alerts.js";
import { brokenAgent, DEFAULTS, idOf, nodeResult } from "../../../support/builders.js";
import { PLACES, routesOf, TEAMS } from "./model.js";

const START = Date.parse("2027-03-01T08:00:30Z");
const ROUTES = [
  { name: TEAMS[0], tags: { Team: TEAMS[0] }, accounts: [PLACES[0].account], to: "a@example.com" },
  { name: TEAMS[1], tags: { Team: TEAMS[1] }, to: "b@example.com" },
];
const HEALTHY = { agent: undefined, clock: undefined, isHung: false, isUnverified: false };
/** Once the story is over and everything is fixed, runs come after these pauses. */
const FINAL_PAUSES = [0, 3 * HOUR, 4 * HOUR, 2 * HOUR, 8 * DAY, 31 * DAY];

function changed(fleet, { what, place, nth, trouble, team, group }, id, wasSeenSilent) {
  if (what === "launch") return [...fleet, { id, place, team, group, state: "running", ...trouble }];
  const local = fleet.filter((node) => node.place === place);
  const node = local[nth % local.length];
  if (what === "terminate" || !node) return fleet.filter((other) => other !== node);
  const update = {
    break: { isHung: false, isUnverified: false, ...trouble },
    heal: HEALTHY,
    replace: { id, state: "running", isUnverified: false },
    exclude: { state: "excluded", isUnverified: false },
    stop: { state: "stopped" },
    start: { state: "running" },
    // Runs can then neither confirm nor clear the fault of a silent agent.
    blur: { isUnverified: node.agent === "silent" && wasSeenSilent(node) },
    retag: { team },
    regroup: { group },
  }[what];
  return fleet.map((other) => (other === node ? { ...node, ...update } : other));
}

/** Each reason is the model's name for the cause, so that this name appears in messages and events. */
function resultOfNode(node) {
  const { id, place, group, agent, clock, isHung, isUnverified } = node;
  const named = (verdict, reason) => ({ ...verdict, reason });
  const clocks = {
    unsynchronized: { ...STATES.drift.clock, state: "unsynchronized", cause: "unsynchronized" },
    jumped: STATES.jump.clock,
    drifting: STATES.drift.clock,
  };
  return nodeResult(0, {
    instanceId: id,
    ...PLACES[place],
    ...(group && { group, groupKind: "auto-scaling-group" }),
    routes: routesOf(node),
    agent: { ...STATES.noProbe.agent, collects: ["metrics", "logs"], logs: "shipping" },
    ...(agent && { agent: isUnverified ? STATES.unproven.agent : named(brokenAgent(agent).agent, agent) }),
    ...(clock && { clock: named(clocks[clock], clock) }),
    ...(isHung && { ...STATES.offline, agent: named(STATES.offline.agent, "offline") }),
  });
}

function sweepsOf({ nodes, failingPlace, isPartial }) {
  return PLACES.flatMap(({ account, region }, place) => {
    const local = (state) => nodes.filter((node) => node.place === place && node.state === state);
    if (isPartial && !nodes.some((node) => node.place === place)) return [];
    const error = { region, operation: "ec2:DescribeInstances", message: "Denied.", affects: "checks" };
    return {
      account,
      region,
      instances: local("running").map(resultOfNode),
      resting: local("stopped").map((node) => ({ ...resultOfNode(node), isStopped: true })),
      excluded: local("excluded").map(({ id }) => id),
      discovered: place !== failingPlace,
      errors: place === failingPlace ? [error] : [],
      backlog: [],
      memory: Object.fromEntries(local("running").map(({ id }) => [id, { seen: true }])),
      filters: reviewFilters([], DEFAULTS),
    };
  });
}

function faultNamed({ instanceId, account, region, check, reason, group }) {
  const place = PLACES.findIndex((one) => one.account === account && one.region === region);
  return instanceId
    ? { key: `${instanceId} ${check}`, id: instanceId, place, group, cause: reason }
    : { key: `place ${place}`, place, cause: "unlisted" };
}

function messageOf(report) {
  const { isSummary, notices = [], ...notification } = report.notification ?? {};
  const lists = ["fresh", "ongoing", "waiting", "resolved", "gone"].map((name) => [
    name,
    (notification[name] ?? []).map(({ finding }) => faultNamed(finding)),
  ]);
  return { subject: subjectOf(report), isSummary, notices: notices.length, ...Object.fromEntries(lists) };
}

function eventOf({ Detail }) {
  const { id, change, resolution, nodes, ...detail } = JSON.parse(Detail);
  const ids = nodes?.length === 0 ? [""] : (nodes ?? []).map(({ instanceId }) => instanceId);
  return { id, change, resolution, faults: ids.map((instanceId) => faultNamed({ ...detail, instanceId })) };
}

/** The destinations of one run. They write into `run.received`. */
function destinationsOf(run, route) {
  const take = (name, items) => {
    if (run.refusing.includes(name)) throw new Error("Refused.");
    run.received[name] = [...(run.received[name] ?? []), ...items];
    if (run.losingReplies.includes(name)) throw new Error("No reply.");
  };
  const mail = (name) => ({ kind: "mail", send: async (report) => take(name, [messageOf(report)]) });
  const send = async ({ input: { Entries } }) => {
    take("bus", Entries.map(eventOf));
    return { Entries: Entries.map(() => ({ EventId: "taken" })) };
  };
  const bus = eventsDestination(
    { call: (_operation, _deadline, call) => call(), events: { send } },
    "default",
  );
  return route ? [mail(route.name)] : [mail("mail"), bus];
}

/** One run's access to the stored history. "unrecorded" allows only the save before sending. */
function storeOf(bucket, failure) {
  let saves = 0;
  return {
    load: async () => {
      if (failure === "unreadable") throw new Error("Not read.");
      return { history: bucket.text ? JSON.parse(bucket.text) : emptyHistory(), etag: bucket.etag };
    },
    save: async (_deadline, { etag }, history) => {
      if (failure === "unsaved" || (failure === "unrecorded" && saves)) throw new Error("Not saved.");
      if (etag !== bucket.etag) return false;
      saves++;
      Object.assign(bucket, { text: JSON.stringify(history), etag: etag + 1 });
      return { history, etag: bucket.etag };
    },
  };
}

async function execute(run, settings, bucket) {
  const context = {
    settings,
    account: PLACES[0].account,
    homeRegion: PLACES[0].region,
    deadline: Deadline.in(5 * MINUTE),
    connections: { in: (region) => ({ region }) },
    run,
  };
  const at = new Date(run.at).toISOString();
  const scope = run.isPartial
    ? { kind: "poll", instanceIds: run.nodes.map(({ id }) => id) }
    : { kind: "full" };
  const { result, send } = await decide({
    context,
    store: storeOf(bucket, run.store),
    outputs: Object.assign(new Outputs(context), { readTrend: async () => undefined }),
    run: runOf(context, { sweeps: sweepsOf(run) }, at, at, scope),
    resultOf: (sweeps) => mergeSweeps(context, { sweeps }, at, { kind: "full" }),
  });
  // Another run gets its chance between the decision and the sending.
  await setImmediate();
  await send();
  const metric = fleetMetrics(result, settings.metrics).find(({ name }) => name === "InstancesFailing");
  run.outcome = { failing: result.summary.failing, metric: metric?.value, exitCode: exitCodeOf(result) };
}

/** Lets virtual time pass while the runs wait for each other. */
async function together(runs) {
  let isDone = false;
  const all = Promise.all(runs).finally(() => {
    isDone = true;
  });
  while (!isDone) {
    await Promise.race([all, setImmediate()]);
    if (vi.getTimerCount()) vi.runOnlyPendingTimers();
  }
}

/** Call this before `play`. It returns the cleanup function. */
export function installMocks() {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout"] });
  const spy = vi.spyOn(list, "configuredDestinations");
  spy.mockImplementation(
    ({ run }) =>
      (route) =>
        destinationsOf(run, route),
  );
  return () => {
    spy.mockRestore();
    vi.useRealTimers();
  };
}

/** Returns the runs in decision order, the history, and the history that a first run on the final fleet writes. */
export async function play({ minutes, fleet: launches, steps, revoked }) {
  const settings = parseSettings({
    from: "w@example.com",
    to: "ops@example.com",
    schedule: `${minutes}m`,
    routes: ROUTES,
  });
  const bucket = { text: "", etag: 0 };
  const runs = [];
  let [fleet, time] = [[], START];
  const apply = (changes, serial) => {
    const wasSeenSilent = ({ id }) => {
      const last = runs.findLast(({ isLate }) => !isLate);
      const node = last && !last.store && last.nodes.find((seen) => seen.id === id);
      return node?.state === "running" && node.agent === "silent" && !node.isHung;
    };
    for (const change of changes) fleet = changed(fleet, change, idOf(serial + change.serial), wasSeenSilent);
  };
  const numbered = (changes) => changes.map((change, serial) => ({ serial, ...change }));
  const recordRun = (at, nodes, { refusing = [], losingReplies = [], failingPlace, store, only }, isLate) => {
    const isCovered = (node) => only.some((nth) => nodes.filter(({ place }) => place === 0)[nth] === node);
    const seen = nodes.filter((node) => node.place !== failingPlace && (!only || isCovered(node)));
    const circumstances = { refusing, losingReplies, store, isLate, isPartial: Boolean(only) };
    runs.push({
      at,
      nodes: seen,
      failingPlace: only ? undefined : failingPlace,
      ...circumstances,
      received: {},
    });
    return runs.at(-1);
  };
  const tick = (step, pauseMs = 0) => {
    time += minutes * MINUTE + pauseMs;
    // Runs start a little early or late.
    const at = time + (((runs.length * 7) % 5) - 2) * 5 * SECOND;
    vi.setSystemTime(at);
    return recordRun(at, fleet, step);
  };

  apply(numbered(launches), 0);
  for (const [index, step] of steps.entries()) {
    const before = fleet;
    apply(numbered(step.changes ?? []), 1000 + 10 * index);
    for (let turn = 0; turn < (step.runs ?? 1); turn++) {
      const run = tick(step, turn ? 0 : (step.pauseHours ?? 0) * HOUR);
      const copies = !turn && step.second === "repeated" ? [run, run] : [run];
      await together(copies.map((copy) => execute(copy, settings, bucket)));
      if (!turn && step.second === "overtaken")
        await together([execute(recordRun(run.at - MINUTE, before, step, true), settings, bucket)]);
    }
  }
  fleet = fleet.map((node) => ({
    ...node,
    ...HEALTHY,
    ...(node.state === "stopped" && { state: "running" }),
  }));
  for (const pauseMs of FINAL_PAUSES)
    await together([execute(tick({ refusing: revoked ? [revoked] : [] }, pauseMs), settings, bucket)]);
  const first = { text: "", etag: 0 };
  await together([execute({ ...runs.at(-1), refusing: [], received: {} }, settings, first)]);
  vi.mocked(list.configuredDestinations).mockClear();
  return { runs, history: bucket.text, firstHistory: first.text, revoked };
}
