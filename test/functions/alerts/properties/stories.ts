// Random stories of a fleet. A story is plain data, so one that fails can be pasted into a test.
import fc from "fast-check";
import { AGENT_CAUSES, CLOCK_CAUSES, DESTINATIONS, PLACES, TEAMS } from "./model.js";

const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const some = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required), noNullPrototype: true });
const rarely = (arbitrary, odds = 5) => weighted([odds, fc.constant(undefined)], [1, arbitrary]);

// Most changes happen in one place and on few nodes, so that they interact.
const place = fc.constantFrom(0, 0, 0, 0, ...PLACES.keys());
const nth = fc.constantFrom(0, 0, 0, 1, 1, 2, 3);
const group = fc.constantFrom(undefined, undefined, "web", "web", "batch");
const team = fc.constantFrom(TEAMS[0], ...TEAMS, undefined);
const trouble = weighted(
  [5, some({ agent: fc.constantFrom("silent", ...AGENT_CAUSES) })],
  [2, some({ clock: fc.constantFrom("drifting", ...CLOCK_CAUSES) })],
  [1, fc.constant({ isHung: true })],
);
const to = (what, more = {}) => some({ what: fc.constant(what), place, nth, ...more });
const launch = some({ what: fc.constant("launch"), place, group, team, trouble: rarely(trouble, 1) });

const change = weighted(
  [8, to("break", { trouble })],
  [6, to("heal")],
  [2, launch],
  [2, to("replace")],
  [1, to("terminate")],
  [1, to("exclude")],
  [2, to("stop")],
  [2, to("start")],
  [2, to("blur")],
  [1, to("retag", { team })],
  [1, to("regroup", { group })],
);

const destinations = fc.subarray(Object.keys(DESTINATIONS), { minLength: 1 });

/** Its changes come first. Its failures apply to all its runs, and `second` applies to the first run only. */
const step = some({
  changes: fc.array(change, { maxLength: 3 }),
  runs: fc.constantFrom(1, 1, 1, 2, 2, 3, 7),
  pauseHours: rarely(fc.constantFrom(1, 5, 23), 12),
  refusing: rarely(destinations, 4),
  losingReplies: rarely(destinations, 12),
  failingPlace: rarely(place, 8),
  store: rarely(fc.constantFrom("unrecorded", "unsaved", "unreadable"), 8),
  second: rarely(fc.constantFrom("repeated", "overtaken"), 4),
  only: rarely(fc.uniqueArray(nth, { minLength: 1, maxLength: 2 }), 8),
});

const withoutUndefined = (story) => JSON.parse(JSON.stringify(story));

export const stories = some({
  minutes: fc.constantFrom(2, 5, 5, 10, 15, 30, 60, 60, 360, 1440),
  fleet: fc.array(launch, { minLength: 1, maxLength: 7, size: "max" }),
  steps: fc.array(step, { maxLength: 20, size: "max" }),
  revoked: rarely(fc.constantFrom(...Object.keys(DESTINATIONS))),
}).map(withoutUndefined);

/** For three hours, a further node breaks at least every 10 minutes. */
export const rollingOutages = fc
  .tuple(fc.constantFrom(2, 5, 10), group, fc.infiniteStream(fc.nat(4)))
  .map(([minutes, group, waits]) => {
    const steps = [];
    for (let passed = 0; passed < 180; passed += steps.at(-1).runs * minutes) {
      const changes = [{ what: "break", place: 0, nth: steps.length, trouble: { agent: "stopped" } }];
      steps.push({ changes, runs: 1 + (waits.next().value % (10 / minutes)) });
    }
    const fleet = steps.map(() => ({ what: "launch", place: 0, group, team: TEAMS[0] }));
    return { minutes, fleet, steps };
  });
