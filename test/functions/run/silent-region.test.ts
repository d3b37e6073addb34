import { expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { healthy, START, World } from "../../support/world.js";

const silentFor = (silentForMs, more = {}) => ({ metrics: { silentForMs }, ...more });
const inGroup = (name) => ({ tags: { "aws:autoscaling:groupName": name } });
const NEVER_SENT = { metrics: { names: [] } };
const DENIED = { agent: { logs: { kind: "denied", minutes: 30, latestAgoMs: MINUTE } } };
const onDifferentDays = healthy(12).map((_, day) => silentFor((day + 0.5) * DAY));

it.each([
  ["for 45 minutes", healthy(10, silentFor(45 * MINUTE)), { "silent-region": 10 }],
  ["for 20 hours", healthy(30, silentFor(20 * HOUR)), { "silent-region": 30 }],
  [
    "as the hour turned",
    [...healthy(5, silentFor(88 * MINUTE)), ...healthy(5, silentFor(93 * MINUTE))],
    { "silent-region": 10 },
  ],
  [
    "in two groups",
    ["web", "api"].flatMap((name) => healthy(5, silentFor(HOUR, inGroup(name)))),
    { "silent-region": 10 },
  ],
  [
    "beside an older silence, a bad image and a denial",
    [...healthy(12, silentFor(8 * HOUR)), silentFor(3 * DAY), NEVER_SENT, silentFor(8 * HOUR, DENIED)],
    { "silent-region": 12, silent: 2, "silent-denied": 1 },
  ],
  ["nine of them", [...healthy(9, silentFor(HOUR)), {}], { silent: 9 }],
  ["in one group", healthy(12, silentFor(HOUR, inGroup("web"))), { silent: 12 }],
  ["from their launch on", healthy(12, NEVER_SENT), { silent: 12 }],
  ["on different days", onDifferentDays, { silent: 12 }],
])("agents that are silent %s", async (_, nodes, expected) => {
  const world = new World(nodes);
  world.now = START + 30 * MINUTE;
  const failing = (await world.run({ notify: false })).instances.filter(({ status }) => status === "failing");
  const causes = {};
  for (const { agent } of failing) causes[agent.cause] = (causes[agent.cause] ?? 0) + 1;
  expect(causes).toEqual(expected);
  expect(failing.every(({ agent }) => agent.state === "silent")).toBe(true);
});
