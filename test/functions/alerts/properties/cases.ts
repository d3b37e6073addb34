// Short scenarios that random generation would produce too rarely.

const launch = (more) => ({ what: "launch", place: 0, ...more });
const on = (nth, what, more) => ({ what, place: 0, nth, ...more });
const breaks = (nth, agent) => on(nth, "break", { trouble: { agent } });
const broken = (agent, more) => launch({ trouble: { agent }, ...more });
const hourly = (fleet, ...steps) => ({ minutes: 60, fleet, steps: [{}, ...steps] });
const losingReplies = ["mail", "bus"];

export const CASES = {
  "a slow run still sees a fault that a later one has seen pass": hourly([broken("stopped")], {
    changes: [on(0, "heal")],
    second: "overtaken",
    runs: 2,
  }),
  "a fault flaps": hourly(
    [broken("stopped")],
    { changes: [on(0, "heal")] },
    { changes: [breaks(0, "stopped")] },
    { changes: [on(0, "heal")], runs: 8 },
  ),
  "a group loses its only node permanently": hourly([broken("stopped", { group: "web" })], {
    changes: [on(0, "terminate")],
  }),
  "one event is delivered twice": hourly([launch()], { changes: [breaks(0, "stopped")], second: "repeated" }),
  "a fault comes back after a resolved notification whose reply was lost": hourly(
    [broken("stopped")],
    { changes: [on(0, "heal")], runs: 2, losingReplies },
    { changes: [breaks(0, "stopped")] },
  ),
  "a fault comes back after a resolved notification that could not be recorded": hourly(
    [broken("stopped")],
    { changes: [on(0, "heal")], runs: 2, store: "unrecorded" },
    { changes: [breaks(0, "stopped")] },
  ),
  "a node is launched with its group's cause after a resolved notification whose reply was lost": hourly(
    [broken("stopped", { group: "web" }), launch({ group: "web" })],
    { changes: [on(0, "heal")], runs: 2, losingReplies },
    { changes: [broken("stopped", { group: "web" })] },
  ),
  "a node is terminated after a notification whose reply was lost": hourly(
    [launch()],
    { changes: [breaks(0, "stopped")], losingReplies },
    { changes: [on(0, "terminate")] },
  ),
  "a node joins a group in the run that resolves its fault": hourly(
    [broken("stopped")],
    { changes: [on(0, "heal")] },
    { changes: [on(0, "regroup", { group: "web" })] },
  ),
  "two nodes of a group get worse at once, and the second more so": hourly(
    [broken("silent-logs-stalled", { group: "web" }), broken("silent-logs-stalled", { group: "web" })],
    { changes: [breaks(0, "silent"), breaks(1, "stopped")] },
  ),
};

/** Of a group of four, one node has the fault. Then one that is launched with it takes a healthy node's place. */
export const SHARE_DOUBLES = hourly(
  [broken("stopped", { group: "web" }), ...Array(3).fill(launch({ group: "web" }))],
  { changes: [on(3, "terminate"), broken("stopped", { group: "web" })] },
);
