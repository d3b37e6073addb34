import fc from "fast-check";
import { expect, it } from "vitest";
import { LONG } from "../../support/long.js";
import * as judges from "./properties/judges.js";
import { play, stories } from "./properties/stories.js";

// WATCH_STORIES and WATCH_SEED try more stories, or others.
const numRuns = Number(process.env.WATCH_STORIES ?? (LONG ? 60 : 5));
const seed = Number(process.env.WATCH_SEED ?? 20261224);

// One seed gives every property the same stories, so each is played once.
const played = new Map();
async function playBoth(story) {
  const key = JSON.stringify(story);
  if (!played.has(key))
    played.set(key, { story, off: await play(story, false), on: await play(story, true) });
  return played.get(key);
}

const holds = (judge, amount = numRuns) =>
  fc.assert(
    fc.asyncProperty(stories, async (story) => judge(await playBoth(story))),
    { seed, numRuns: amount, endOnFailure: true },
  );

it.each([
  [
    "reports all that it would without the watch, no later, with the same cause and grouping",
    judges.nothingIsLater,
  ],
  ["adds only real outages", judges.onlyOutagesAreAdded],
  ["reports each outage within the time that the manual gives", judges.outagesAreReportedInTime],
  ["reports nothing twice", judges.nothingIsReportedTwice],
  ["closes every page", judges.everyPageIsClosed],
  ["gives results and subjects that agree with the pages", judges.resultsAgreeWithPages],
  ["keeps a history that follows the fleet", judges.historyKeepsOnlyTheFleet],
  ["sends no command to a healthy node", judges.healthyNodesGetNoCommands],
])("with the watch on, the watchdog %s", { timeout: 600_000 }, (_, judge) => holds(judge));

it("sends the same events whether or not mail works", { timeout: 600_000 }, () =>
  holds(
    async ({ story, on }) => {
      if (story.failure) return;
      const withoutMail = await play({ ...story, failure: { of: "mail", from: 3, minutes: 190 } }, true);
      const eventsOf = ({ got }) => got.events.map(({ change, id, cause }) => [change, id, cause]);
      expect(eventsOf(withoutMail)).toEqual(eventsOf(on));
    },
    Math.ceil(numRuns / 4),
  ),
);
