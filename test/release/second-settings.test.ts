import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parseSettings } from "../../functions/settings/schema.js";
import { ADDED_SETTINGS, BASE_SETTINGS, ORGANIZATION } from "./second-settings.js";

it("the added settings keep their keys", () => {
  expect(parseSettings({ ...BASE_SETTINGS, ...ADDED_SETTINGS })).toMatchObject(ADDED_SETTINGS);
});

it("the added settings are all in the JSON schema", () => {
  const missingIn = (schema, value) => {
    if (Array.isArray(value)) return value.flatMap((item) => missingIn(schema.items ?? {}, item));
    if (typeof value !== "object") return [];
    return Object.entries(value).flatMap(([key, inner]) => {
      if (!schema.properties?.[key]) return [key];
      return key === "tags" ? [] : missingIn(schema.properties[key], inner);
    });
  };
  expect(missingIn(JSON.parse(readFileSync("watchdog.schema.json", "utf8")), ADDED_SETTINGS)).toEqual([]);
});

it("the added settings keep their defaults", () => {
  const defaults = parseSettings({});
  expect(defaults).toMatchObject({
    groupByTags: [],
    mutes: [],
    watch: { enabled: false, everyMinutes: 2 },
    events: { enabled: false },
    routes: [],
    incidents: { retentionDays: 400 },
    runAfterDeploy: true,
    alarmWarmUp: true,
    metrics: { perInstance: "all" },
  });
  expect([defaults.slack, defaults.teams, defaults.organization].filter(Boolean)).toEqual([]);
  expect(parseSettings({ events: {} }).events).toMatchObject({ enabled: true, bus: "default" });
});

it("an organisation keeps its defaults", () => {
  expect(parseSettings({ organization: ORGANIZATION })).toMatchObject({
    organization: {
      excludeAccounts: [],
      delegatedAdmin: false,
      stackSet: true,
      roleName: "AgentWatchdogMember",
      readOnly: true,
      maxConcurrency: 40,
    },
    metrics: { perInstance: "problems" },
    lambda: { memoryMb: 1536 },
  });
});

it.each([
  { includeTags: [{ Key: "Env", Values: ["prod"] }], excludeTags: [{ Key: "Role", Value: "build" }] },
  { mutes: [{ until: "2030-01-31" }, { checks: ["clock"] }, { tags: { Env: "test" } }] },
  { routes: [{ name: "R&D / Zürich", to: "a@example.com; b@example.com" }] },
  {
    slack: { secret: "arn:aws:secretsmanager:eu-west-1:123456789012:secret:slack-AbCdEf" },
    events: { bus: "arn:aws:events:eu-west-1:123456789012:event-bus/ops" },
  },
  {
    watch: { enabled: true, everyMinutes: 1 },
    incidents: { retentionDays: 0 },
    organization: { ...ORGANIZATION, maxConcurrency: 1 },
  },
  {
    watch: { enabled: true, everyMinutes: 15 },
    incidents: { retentionDays: 36500 },
    organization: { ...ORGANIZATION, maxConcurrency: 200 },
    groupByTags: Array.from({ length: 20 }, (_, index) => `Key${index}`),
    routes: Array.from({ length: 200 }, (_, index) => ({ name: `team-${index}`, to: "a@example.com" })),
  },
])("the added settings still take their other forms and limits (%#)", (settings) => {
  expect(() => parseSettings({ ...BASE_SETTINGS, ...settings })).not.toThrow();
});
