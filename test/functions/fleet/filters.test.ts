import { expect, it } from "vitest";
import { reviewFilters } from "../../../functions/fleet/filters.js";
import { filtersOf, leftOutOf, remarksOn } from "../../../functions/fleet/remarks.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { World } from "../../support/world.js";

const routed = (route) => ({ routes: [{ name: "pay", to: "pay@example.com", ...route }] });
const fleet = (...all) =>
  all.map((tags) => ({ tags: tags && new Map(Object.entries(tags)), isStopped: false }));
const regionsOf = (...reviews) => reviews.map((filters) => ({ account: "123456789012", filters }));
function describeFilters(nodes, settings) {
  const regions = regionsOf(reviewFilters(nodes, settings));
  return filtersOf(remarksOn(settings, regions, false), leftOutOf(regions)).filters ?? { warnings: [] };
}
const warningsOf = (settings, ...tags) => describeFilters(fleet(...tags), parseSettings(settings)).warnings;

it("counts the excluded nodes, and names a near miss even if other nodes match", () => {
  const nodes = [
    ...fleet({ Env: "prod" }, { Env: "Prod" }, { Env: "dev" }),
    { tags: new Map(), isStopped: true },
  ];
  expect(describeFilters(nodes, parseSettings({ includeTags: { Env: "prod" } }))).toEqual({
    leftOut: 2,
    nearlyIncluded: 1,
    warnings: ['includeTags "Env=prod" narrowly misses 1 node tagged "Env=Prod", which is left out.'],
  });
});

it.each([
  [{ excludeTags: { Env: "Sandbox,stage" } }, { Env: "stage" }, "excludeTags"],
  [{ excludeTags: { cost_center: "a-1" } }, { CostCenter: "A 1" }, "excludeTags"],
  [{ excludeTags: { Key: "Vendor" } }, { Vendor: "x" }, "excludeTags"],
  [{ rules: [{ tags: { Tier: "app" }, collect: ["logs"] }] }, { Tier: "App" }, "rules[0].tags"],
  [{ repair: { enabled: true, tags: { Fix: "y*" } } }, { Fix: "Yes" }, "repair.tags"],
  [{ mutes: [{ tags: { Team: "a" } }] }, { Team: "a,b" }, "mutes[0].tags"],
  [routed({ tags: { Team: "payments" } }), { Team: "Payments" }, 'routes["pay"].tags'],
  [{ groupByTags: ["service"] }, { Service: "shop" }, "groupByTags"],
])("names the near miss of %j", (settings, tags, setting) => {
  const [warning, ...others] = warningsOf(settings, tags);
  expect([warning.split(" ")[0], others]).toEqual([setting, []]);
  expect(warning).toContain(`node, and narrowly misses 1 node tagged "${Object.entries(tags)[0].join("=")}"`);
});

it.each([
  [{ includeTags: { Env: ["prod", "stgae"] } }, 'includeTags "Env=stgae" matches no node.'],
  [{ includeTags: { Env: ["a", "b"] } }, 'includeTags "Env=a or b" matches no node.'],
  [{ mutes: [{ tags: { Env: ["prod", "x"] } }] }, 'mutes[0].tags "Env=x" matches no node.'],
  [{ rules: [{ tags: { Env: ["x", "prod"] }, collect: "logs" }] }, 'rules[0].tags "Env=x" matches no node.'],
  [{ repair: { enabled: true, tags: { Env: ["x", "prod"] } } }, 'repair.tags "Env=x" matches no node.'],
  [routed({ tags: { Env: ["prod", "x"] } }), 'routes["pay"].tags "Env=x" matches no watched node.'],
  [{ ...routed({}), excludeTags: { Env: "prod" } }, 'routes["pay"] matches no watched node.'],
  [
    routed({ accounts: ["123456789012", "123456789021"] }),
    'routes["pay"].accounts 123456789021 matches no watched account, and narrowly misses 123456789012.',
  ],
])("names the one value of %j that matches nothing", (settings, warning) => {
  expect(warningsOf(settings, { Env: "prod" })).toEqual([warning]);
});

it("names the near miss of a stopped instance, and does not count it as unchecked", () => {
  const nodes = [...fleet({ Env: "prod" }), { ...fleet({ Env: "Prod" })[0], isStopped: true }];
  expect(describeFilters(nodes, parseSettings({ includeTags: { Env: "prod" } }))).toMatchObject({
    nearlyIncluded: 0,
    warnings: [expect.stringContaining('tagged "Env=Prod"')],
  });
});

it("gives no warning when the filters work as written", () => {
  const settings = { includeTags: { Env: ["prod", "Prod"] }, excludeTags: { "tag:Skip": "*" } };
  expect(warningsOf(settings, { Env: "prod" }, { Env: "Prod" }, { Env: "PROD", Skip: "" })).toEqual([]);
});

it("warns that a filter matches nothing only if that is true of the whole fleet", () => {
  const settings = parseSettings({ excludeTags: { Env: "lab" } });
  const merged = (...reviews) => remarksOn(settings, regionsOf(...reviews), false).map(({ text }) => text);
  const without = reviewFilters(fleet({}), settings);
  expect(merged(without, without)).toEqual(['excludeTags "Env=lab" matches no node.']);
  expect(merged(without, reviewFilters(fleet({ Env: "lab" }), settings))).toEqual([]);
  expect(merged(without, reviewFilters(fleet(undefined), settings))).toEqual([]);
  expect(merged()).toEqual([]);
  expect(merged(without, reviewFilters([], settings, {}, false))).toEqual([]);
  expect(merged(reviewFilters(fleet({}), settings, { instanceIds: ["i-01234567"] }))).toEqual([]);
});

it("keeps a review small, whatever the fleet", () => {
  const nodes = Array.from({ length: 5000 }, (_, serial) => fleet({ Name: `WEB-${serial}` })[0]);
  const review = reviewFilters(nodes, parseSettings({ includeTags: { Name: "web*" } }));
  expect(review.tallies[0].nearMisses).toBe(5000);
  expect(JSON.stringify(review).length).toBeLessThan(400);
});

it.each([
  [{}, { Env: "pci" }, true],
  [
    { mutes: [{ tags: { Env: "PCI" }, checks: ["clock"] }] },
    { "watchdog:clock-threshold": "5", Env: "pci" },
    true,
  ],
  [{ excludeTags: { "tag:Env": "pci" } }, { Env: "pci" }, false],
  [{ excludeTags: { Env: "PCI,stage" } }, { Env: "pci" }, false],
  [{ mutes: [{ tags: { env: "pci" } }] }, { Env: "pci" }, false],
  [{}, { "watchdog:muted": "true" }, false],
  [{}, { "watchdog:mute": "until 01/02/2030" }, false],
])("with %j, a stopped agent tagged %j is repaired: %s", async (settings, tags, isRepaired) => {
  const world = new World([{ agent: { state: "stopped" }, tags }], {
    ...settings,
    repair: { enabled: true },
  });
  const repairs = [];
  for (let run = 0; run < 3; run++) {
    await world.tick();
    repairs.push(...world.result.instances.flatMap(({ repair }) => repair ?? []));
  }
  expect(repairs.length > 0).toBe(isRepaired);
});
