import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { muteValueOf } from "../../../cli/nodes/mute-value.js";
import { MUTE_TAG } from "../../../functions/fleet/mute-tag.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { InputError } from "../../../functions/validation.js";
import { EVERY_SETTING } from "../../release/every-setting.js";
import { Company } from "../../support/organization.js";
import { START, World } from "../../support/world.js";

// The construct validates the settings and stores the result, and every run validates that again.

const digits = (max, length) =>
  fc.oneof(fc.constantFrom(0, 1, max), fc.nat(max)).map((number) => String(number).padStart(length, "0"));
const date = fc
  .tuple(
    digits(9999, 4),
    digits(12, 2),
    digits(31, 2),
    fc.constantFrom("", "T00:00+14:00", "T23:59-12:00", "T23:59Z"),
  )
  .map(([year, month, day, time]) => `${year}-${month}-${day}${time}`);
const oddValue = fc.oneof(
  date,
  fc.string(),
  fc.string({ unit: fc.constantFrom(" ", "\t", "*", ",", "<", "a", "İ", "…"), maxLength: 260, size: "max" }),
  fc.constantFrom(0, 1, 0.5, 1e21, 1e-9, true, false, [], {}, "1m", "24h", "cron(0 8 * * ? *)", "::1/128"),
);

const BASE = {
  ...EVERY_SETTING,
  rules: [...EVERY_SETTING.rules, { timeServers: ["10.0.0.0/8"] }],
  delivery: { ...EVERY_SETTING.delivery, enabled: true },
  watch: { enabled: true, everyMinutes: 2, tags: { Env: "prod" } },
};

function pathsIn(value, path = []) {
  if (typeof value !== "object") return [path];
  return [path, ...Object.entries(value).flatMap(([key, child]) => pathsIn(child, [...path, key]))];
}

function expectReadsBack(given) {
  let stored;
  try {
    stored = JSON.stringify(parseSettings(given));
  } catch (error) {
    return expect(error).toBeInstanceOf(InputError);
  }
  expect(() => parseSettings(JSON.parse(stored))).not.toThrow();
}

describe("what has validated once validates when it is read back", () => {
  const options = { seed: 31, numRuns: 2000 };

  it("for any one odd setting", () => {
    expect(parseSettings(BASE).watch.enabled).toBe(true);
    const property = fc.property(fc.constantFrom(...pathsIn(BASE).slice(1)), oddValue, (path, value) => {
      const given = structuredClone(BASE);
      path.slice(0, -1).reduce((parent, key) => parent[key], given)[path.at(-1)] = value;
      expectReadsBack(given);
    });
    fc.assert(property, options);
  });

  it("for any end of a mute, in the settings or in a tag", () => {
    const property = fc.property(date, (until) => {
      expectReadsBack({ ...BASE, mutes: [{ checks: ["clock"], until }] });
      expect(MUTE_TAG.parse(until, START)?.until ?? "2030-").toMatch(/^\d{4}-/);
    });
    fc.assert(property, options);
  });
});

describe("a mute until 9999-12-31", () => {
  it("has no end as a setting", async () => {
    const mutes = [{ checks: ["agent"], until: "9999-12-31" }];
    const { instances } = await new World([{}], { mutes }).run();
    expect(instances[0].mutedBy).toEqual([{ source: "settings", checks: ["agent"], everyNode: true }]);
  });

  it("is refused where it would mute everything", () => {
    expect(() => parseSettings({ ...BASE, mutes: [{ until: "9999-12-31" }] })).toThrow("for ever");
  });

  it("as a tag, leaves the rest of a member account checked", async () => {
    const nodes = [{ tags: { "watchdog:mute": "9999-12-31" } }, { agent: { state: "stopped" } }];
    const company = new Company([{ nodes }]);
    await company.tick();
    expect(company.mails[0].subject).toContain("FAILING: 1 of 3");
  });

  it("has no end on the command line", () => {
    expect(muteValueOf({ until: "9999-12-31" }, START)).toBe("all");
  });
});
