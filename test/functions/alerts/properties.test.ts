import fc from "fast-check";
import { beforeAll, expect, it } from "vitest";
import { LONG } from "../../support/long.js";
import { CASES, SHARE_DOUBLES } from "./properties/cases.js";
import * as judges from "./properties/judges.js";
import { TEAMS } from "./properties/model.js";
import { play, setStage } from "./properties/player.js";
import { rollingOutages, stories } from "./properties/stories.js";

beforeAll(setStage);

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

const PROMISES = [
  ["tells each destination of a fault that lasts, as soon as the gap allows", judges.newFaultsAreTold],
  ["tells of a cause that gets worse", judges.worseCausesAreTold],
  ["tells nothing twice, and keeps the gap", judges.nothingIsToldTwice],
  ["tells of no fault and no end without evidence", judges.nothingIsMadeUp],
  ["tells the end of whatever it told as open", judges.whatOpensEnds],
  ["resolves a flapping fault only after six hours", judges.flappingWaits],
  ["reminds of what stays broken", judges.remindersCome],
  ["says the same in the subject, the result, the metrics and the exit code", judges.allAgree],
  ["keeps a history that follows the fleet, and not time", judges.historyForgets],
];

it.each(PROMISES)("%s", (_, judge) => holds(stories, STORIES, async (story) => judge(await playOnce(story))));

it.each(Object.entries(CASES))("keeps its promises when %s", async (_, story) => {
  const outcome = await play(story);
  for (const [, judge] of PROMISES) judge(outcome);
});

it("changes no message for the trouble of another account, route or destination", () => {
  const watched = [TEAMS[0], "bus"];
  const calmed = (step) => ({
    ...step,
    changes: step.changes.map((change, serial) => ({ ...change, serial })).filter(({ place }) => place !== 2),
    failingPlace: step.failingPlace === 2 ? undefined : step.failingPlace,
    refusing: step.refusing?.filter((name) => watched.includes(name)),
    losingReplies: step.losingReplies?.filter((name) => watched.includes(name)),
  });
  const heardIn = ({ looks }) =>
    looks.map(({ received }) => ({
      route: received[TEAMS[0]],
      events: (received.bus ?? []).filter(({ faults }) => faults.some(({ place }) => place !== 2)),
    }));
  return holds(stories, Math.ceil(STORIES / 3), async (story) => {
    const calm = await play({ ...story, steps: story.steps.map(calmed) });
    expect(heardIn(await playOnce(story))).toEqual(heardIn(calm));
  });
});

it("sends at most 6 messages in two hours of a rolling outage, and holds no news for over an hour", () =>
  holds(rollingOutages, LONG ? 12 : 2, async (story) => {
    const outage = await play(story);
    judges.messagesAreFew(outage);
    judges.newFaultsAreTold(outage);
  }));

it("tells of nodes that are born with their group's cause once their share has doubled", async () => {
  const { looks } = await play(SHARE_DOUBLES);
  expect(looks[1].received.mail.map(({ fresh }) => fresh.length)).toEqual([1]);
});
