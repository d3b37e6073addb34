import { expect, it } from "vitest";
import { cautionsOf, muteCautionsOf, overruledIn } from "../../../functions/settings/cautions.js";
import { parseSettings } from "../../../functions/settings/schema.js";

const organization = { id: "o-a1b2c3d4e5", ous: ["r-ab12"] };

function saidOf(given) {
  const settings = parseSettings(given);
  const now = Date.parse("2027-03-01");
  return [...overruledIn(given, settings), ...cautionsOf(settings), ...muteCautionsOf(settings, now)];
}

it.each([
  [{ repair: { tags: { Env: "prod" } } }, "repair.tags has no effect", false],
  [{ rules: [{ minVersion: "1.30007" }] }, "so every agent meets it", true],
  [{ rules: [{ minVersion: "1.3000670" }] }, "so no agent meets it", true],
  [{ readOnly: "false", organization }, "readOnly is false, but has no effect", true],
  [{ mutes: [{ checks: ["agent"] }] }, "mutes the agent check of every node, with no end", true],
  [
    { mutes: [{ until: "2027-03-02T10:00Z" }] },
    'every check of every node, until "2027-03-02 10:00 UTC"',
    false,
  ],
  [{ mutes: [{ tags: { a: "b" }, until: "2027-02-01T10:00Z" }] }, 'ended at "2027-02-01 10:00 UTC"', false],
])("warns about %j: %s", (given, text, isMistake) => {
  expect(saidOf(given)).toEqual([{ text: expect.stringContaining(text), isMistake }]);
});

it.each([
  { organization },
  { readOnly: false, organization: { ...organization, readOnly: false } },
  { repair: { enabled: true, tags: { Env: "prod" } }, mutes: [{ tags: { a: "b" } }] },
  { rules: ["1.300040", "1.247352.0b251908", "2"].map((minVersion) => ({ minVersion })) },
])("gives no warning for %j", (given) => {
  expect(saidOf(given)).toEqual([]);
});
