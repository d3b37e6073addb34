import fc from "fast-check";
import { beforeAll, expect, it } from "vitest";
import { LONG } from "../../support/long.js";
import { CASES, SHARE_DOUBLES } from "./properties/cases.js";
import * as judges from "./properties/judges.js";
import { TEAMS } from "./properties/model.js";
import { installMocks, play } from "./properties/player.js";
import { rollingOutages, stories } from "./properties/stories.js";

beforeAll(installMocks);

const STORIES = LONG ? 150 : 8;
const holds = (arbitrary, numRuns, judge) =>
  fc.assert(fc.asyncProperty(arbitrary, judge), { seed: 20261221, numRuns });

// One seed gives every property the same stories, so each is played once.
const played = new Map();
function playOnce(story) {
  const key = JSON.stringify(story);
  if (!played.has(key)) played.set(key, play(story));
  return played.get(key);
}

const GUARANTEES = [
  [
    "notifies each destination of a confirmed fault, as soon as the cooldown allows",
    judges.newFaultsAreReported,
  ],
  ["reports a cause that gets worse", judges.worseCausesAreReported],
  ["reports nothing twice, and respects the cooldown", judges.nothingIsReportedTwice],
  ["reports no fault and no resolution without evidence", judges.reportsHaveEvidence],
  ["reports the end of everything that it reported as open", judges.openFaultsAreClosed],
  ["resolves a flapping fault only after six hours", judges.flappingWaits],
  ["sends reminders for what stays broken", judges.remindersCome],
  ["says the same in the subject, the result, the metrics and the exit code", judges.allAgree],
  ["keeps a history that grows with the fleet, and not with time", judges.historyForgets],
];

it.each(GUARANTEES)("%s", (_, judge) =>
  holds(stories, STORIES, async (story) => judge(await playOnce(story))),
);

it.each(Object.entries(CASES))("keeps its guarantees when %s", async (_, story) => {
  const outcome = await play(story);
  for (const [, judge] of GUARANTEES) judge(outcome);
});

it("changes no message because of a failure in another account, route or destination", () => {
  const watched = [TEAMS[0], "bus"];
  const withoutOtherFailures = (step) => ({
    ...step,
    changes: step.changes.map((change, serial) => ({ ...change, serial })).filter(({ place }) => place !== 2),
    failingPlace: step.failingPlace === 2 ? undefined : step.failingPlace,
    refusing: step.refusing?.filter((name) => watched.includes(name)),
    losingReplies: step.losingReplies?.filter((name) => watched.includes(name)),
  });
  const receivedIn = ({ runs }) =>
    runs.map(({ received }) => ({
      route: received[TEAMS[0]],
      events: (received.bus ?? []).filter(({ faults }) => faults.some(({ place }) => place !== 2)),
    }));
  return holds(stories, Math.ceil(STORIES / 3), async (story) => {
    const baseline = await play({ ...story, steps: story.steps.map(withoutOtherFailures) });
    expect(receivedIn(await playOnce(story))).toEqual(receivedIn(baseline));
  });
});

it("sends at most 6 messages in two hours of a rolling outage, and delays no notification for over an hour", () =>
  holds(rollingOutages, LONG ? 12 : 2, async (story) => {
    const outage = await play(story);
    judges.messagesAreFew(outage);
    judges.newFaultsAreReported(outage);
  }));

it("reports nodes that are launched with their group's cause once their share has doubled", async () => {
  const { runs } = await play(SHARE_DOUBLES);
  expect(runs[1].received.mail.map(({ fresh }) => fresh.length)).toEqual([1]);
});
