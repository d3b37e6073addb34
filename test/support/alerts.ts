import { advance } from "../../functions/alerts/advance.js";
import { isDue, notificationFor } from "../../functions/alerts/notification.js";
import { logAfter, NOTHING } from "../../functions/alerts/notification-log.js";
import { pruned } from "../../functions/alerts/prune.js";
import { emptyLog } from "../../functions/history/schema.js";
import { HOUR } from "../../functions/time.js";
import { brokenAgent, nodeResult } from "./builders.js";
import { START } from "./world.js";

const unknown = (cause) => ({
  state: "unknown",
  cause,
  reason: "Not checked.",
  version: null,
  boundMs: null,
  source: null,
});
const drift = (offsetMs) => ({
  clock: {
    state: "drifting",
    cause: "drifting",
    reason: `Off by ${offsetMs}.`,
    offsetMs,
    boundMs: offsetMs,
    source: "chrony",
  },
});
const running = (agent) => ({ agent: { state: "running", version: null, reason: "Running.", ...agent } });

/** What a run can find of one node. */
export const STATES = {
  ok: {},
  stopped: brokenAgent(),
  silent: brokenAgent("silent"),
  unproven: running({ delivery: "unverified", unverifiedBecause: "no-series", collects: ["metrics"] }),
  restarted: running({ delivery: "unverified", unverifiedBecause: "just-started", collects: ["metrics"] }),
  denied: brokenAgent("silent-denied"),
  noProfile: brokenAgent("silent-no-profile"),
  noProbe: running({ delivery: "verified" }),
  mutedUnproven: { ...running({ delivery: "unverified", unverifiedBecause: "no-series" }), muted: ["agent"] },
  logsOnly: running({ delivery: "unverified", unverifiedBecause: "no-metrics", collects: ["logs"] }),
  drift: drift(3),
  drift2: drift(40),
  jump: drift(1000),
  offline: { ssm: "offline", agent: unknown("offline"), clock: unknown("offline") },
  late: { agent: unknown("out-of-time"), clock: unknown("out-of-time") },
  booting: { agent: { ...brokenAgent().agent, justStarted: true } },
  muted: { ...brokenAgent(), muted: ["agent"] },
  stalled: brokenAgent("silent-logs-stalled"),
  noVerdict: { clock: undefined },
  tagsUnread: { ...brokenAgent(), tagsUnread: true },
};

/** `states` has an entry for each node: a key of STATES, "gone", "starting" or "off". "failed" fails the region. */
export function runAt(hour, states, overrides = {}) {
  const hasFailed = states.includes("failed");
  const region = {
    account: "123456789012",
    region: "eu-west-1",
    instances: states.flatMap((state, serial) => (STATES[state] ? nodeResult(serial, STATES[state]) : [])),
    errors: hasFailed ? [{ region: "eu-west-1", operation: "x", message: "x", affects: "checks" }] : [],
    discovered: !hasFailed,
    resting: states.flatMap((state, serial) =>
      state === "starting" || state === "off" ? { ...nodeResult(serial), isStopped: state === "off" } : [],
    ),
    excluded: [],
    backlog: [],
    memory: {},
  };
  const at = new Date(START + hour * HOUR).toISOString();
  return { id: `run-${hour}`, at, settings: "same", kind: "full", regions: [region], ...overrides };
}

/** One run's decision, through JSON as in the bucket. `notification` is undefined when no mail went out. */
export function decide(history, run, { sends = true, saves = true } = {}) {
  const next = advance(history, run);
  const receiver = {
    log: next.destinations.mail ?? emptyLog(),
    nodes: run.regions.flatMap(({ instances }) => instances),
    people: { fingerprint: run.settings, reminderHours: 24 },
  };
  const notification = notificationFor(next, run, receiver);
  const isSent = sends && isDue(notification, receiver, run);
  const mail = logAfter(receiver, notification, isSent ? "message" : NOTHING, run);
  const saved = pruned(
    { ...next, destinations: { mail } },
    new Set([...notification.repairs, ...notification.notices]),
    run.at,
  );
  return {
    notification: isSent ? notification : undefined,
    history: saves ? JSON.parse(JSON.stringify(saved)) : history,
  };
}
