// What docs/messages.md says of faults, worked out from what the runs saw. It uses nothing of functions/.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

export const PLACES = [
  { account: "111111111111", region: "eu-west-1" },
  { account: "111111111111", region: "us-east-1" },
  { account: "222222222222", region: "eu-west-1" },
];
/** Each has a route. The first one's is for the first account only. */
export const TEAMS = ["payments", "data"];
export const routesOf = ({ team, place }) => (!team || (team === TEAMS[0] && place === 2) ? [] : [team]);

/** Whether each destination is notified about a node. */
export const DESTINATIONS = {
  mail: () => true,
  bus: () => true,
  ...Object.fromEntries(TEAMS.map((team) => [team, (node) => routesOf(node).includes(team)])),
};

// From worst to mildest.
export const AGENT_CAUSES = ["stopped", "not-configured", "silent-denied", "silent", "silent-logs-stalled"];
export const CLOCK_CAUSES = ["unsynchronized", "jumped", "drifting"];
const isUrgent = (cause) => AGENT_CAUSES.includes(cause) && cause !== "not-configured";
export const needsConfirmation = (cause) => cause === "drifting" || cause === "offline";

/** Whether this cause is new or worse, compared with the causes already reported. */
export function isNewOrWorse(cause, reported = []) {
  const order = [AGENT_CAUSES, CLOCK_CAUSES].find((causes) => causes.includes(cause)) ?? [cause];
  const isWorseThan = (one) =>
    order.indexOf(cause) < order.indexOf(one) || (isUrgent(cause) && !isUrgent(one));
  return reported.every((one) => !order.includes(one) || isWorseThan(one));
}

/** Schedules are not exact, so a run that starts slightly early still counts. */
export const hasElapsed = (ms, wait) => ms >= wait - (wait < HOUR ? MINUTE / 2 : 5 * MINUTE);

/** Whether the history stored this run as the latest one. Only such a run requires a notification. */
export const isStored = ({ store, isLate }) => !isLate && store !== "unsaved" && store !== "unreadable";

/** What a run shows, by the key of each fault: its cause, "pass", "off" or "gone". No evidence, no entry. */
// A poll shows nothing of clocks.
function evidenceOf({ nodes, failingPlace, isPartial }, everSeen) {
  const evidence = new Map();
  const set = (node, agent, clock) => {
    if (agent) evidence.set(`${node.id} agent`, { node, shows: agent });
    if (clock) evidence.set(`${node.id} clock`, { node, shows: clock });
  };
  if (!isPartial) {
    for (const place of PLACES.keys())
      evidence.set(`place ${place}`, { shows: place === failingPlace ? "unlisted" : "pass" });
    for (const node of everSeen.values()) if (node.place !== failingPlace) set(node, "gone", "gone");
  }
  for (const node of nodes) {
    everSeen.set(node.id, node);
    for (const check of ["agent", "clock"]) evidence.delete(`${node.id} ${check}`);
    if (node.state === "excluded") set(node, "gone", "gone");
    else if (node.state === "stopped") set(node, "off", "off");
    else if (node.isHung) set(node, "offline");
    else set(node, !node.isUnverified && (node.agent ?? "pass"), !isPartial && (node.clock ?? "pass"));
  }
  return evidence;
}

export const isFault = (shows) => !["pass", "off", "gone"].includes(shows);

/** Calls `visit` after each run, with its evidence and with all that has been seen of a key, oldest first. */
export function walk(runs, visit) {
  const [everSeen, observations] = [new Map(), new Map()];
  const pastOf = (key) => observations.get(key) ?? [];
  for (const [index, run] of runs.entries()) {
    const evidence = evidenceOf(run, everSeen);
    for (const [key, seen] of evidence) {
      const past = pastOf(key);
      const observation = { ...seen, at: run.at, isStored: isStored(run) };
      observations.set(key, past);
      past.splice(past.findLastIndex(({ at }) => at <= run.at) + 1, 0, observation);
    }
    try {
      visit(run, evidence, pastOf);
    } catch (error) {
      throw new Error(`At run ${index}: ${error.message}`, { cause: error });
    }
  }
}

/** For how long the latest stored runs have matched `isIt`. Any run that does not match restarts the count. */
export function observedForMs(past, isIt) {
  const row = past
    .slice(past.findLastIndex(({ shows }) => !isIt(shows)) + 1)
    .filter(({ isStored }) => isStored);
  return row.length ? row.at(-1).at - row[0].at : -1;
}

/** Whether two runs of any kind ever showed `shows` 10 minutes apart, with no stored run that `breaks` it between. */
export function wasEverConfirmed(past, shows, breaks) {
  let since;
  return past.some((seen) => {
    if (seen.isStored && breaks(seen.shows)) since = undefined;
    if (seen.shows !== shows) return false;
    since ??= seen.at;
    return hasElapsed(seen.at - since, 10 * MINUTE);
  });
}

/** What a reader of one destination sees as open: each fault's key, with the causes that were reported for it. */
export class Reader {
  open = new Map();
  /** For the bus: the faults of each event id that has not closed. */
  pages = new Map();
  hasSummary = false;
  /** For each fault that was reported as resolved: how often it had been seen by then. */
  ended = new Map();
  lastAt = Number.NEGATIVE_INFINITY;
  cooldownMs = 0;
  wasPoll = false;
  /** When sending last failed. */
  failedAt = undefined;

  read(message, { at, isPartial }) {
    this.wasPoll = isPartial;
    const listed = [...message.fresh, ...message.ongoing];
    const waiting = message.waiting.flatMap(({ key }) => this.open.get(key) ?? []);
    this.open = new Map([...waiting, ...listed.map(this.withEarlier)].map((fault) => [fault.key, fault]));
    const keepsComing = at - this.lastAt <= this.cooldownMs + 30 * MINUTE;
    const nextCooldown = keepsComing
      ? Math.min(HOUR, Math.max(2 * this.cooldownMs, 10 * MINUTE))
      : 10 * MINUTE;
    this.cooldownMs = message.isSummary || !hasChanges(message) ? 0 : nextCooldown;
    this.lastAt = Math.max(at, this.lastAt);
  }

  readEvents(events) {
    for (const { id, change, faults } of events) {
      // An event names one cause for all its nodes.
      const earlier = new Set(this.pages.get(id)?.flatMap(({ causes }) => causes));
      const reported = faults
        .map(this.withEarlier)
        .map((one) => ({ ...one, causes: [...earlier, ...one.causes] }));
      if (change === "closed") this.pages.delete(id);
      else this.pages.set(id, reported);
    }
    this.open = new Map([...this.pages.values()].flat().map((fault) => [fault.key, fault]));
  }

  withEarlier = (fault) => ({ ...fault, causes: [...(this.open.get(fault.key)?.causes ?? []), fault.cause] });
}

export const hasChanges = ({ fresh, resolved, notices }) => fresh.length + resolved.length + notices > 0;
