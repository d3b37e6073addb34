import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { gatherSettings, parseSettingsFile } from "../../../functions/settings/file.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { oneLine } from "../../../functions/text.js";

const routed = (route) => ({ routes: [{ name: "R&D", to: "a@example.com", ...route }] });

describe("a tag filter", () => {
  it.each([
    [{ Key: "Env", Values: ["pci"] }, { Env: ["pci"] }],
    ["Team = pay*", { Team: ["pay*"] }],
    [["Env=a", "Env=b", "Value=c"], { Env: ["a", "b"], "tag:Value": ["c"] }],
    [{ key: "tag:Env", value: "pci" }, { Env: ["pci"] }],
    [{ Name: "tag:Env", Values: ["a", "b"] }, { Env: ["a", "b"] }],
    [{ Name: "tag-key", Values: ["Env"] }, { Env: ["*"] }],
    [
      [{ Key: "Env", Value: "a" }, { Key: "Env", Value: "b" }, { Key: "Team" }],
      { Env: ["a", "b"], Team: ["*"] },
    ],
    [
      [
        { Key: "Name", Value: "a" },
        { Key: "Value", Value: "b" },
      ],
      { Name: ["a"], "tag:Value": ["b"] },
    ],
    [
      { Name: "web*", Key: "a,b" },
      { Name: ["web*"], Key: ["a,b"] },
    ],
    [
      { Backup: true, Tier: [1] },
      { Backup: ["true"], Tier: ["1"] },
    ],
  ])("reads %j everywhere, and reads its own output back", (tags, expected) => {
    const settings = parseSettings({
      includeTags: tags,
      excludeTags: tags,
      repair: { tags },
      rules: [{ tags, collect: ["logs"] }],
      mutes: [{ tags }],
    });
    const { includeTags, excludeTags, repair, rules, mutes } = settings;
    expect([includeTags, excludeTags, repair.tags, rules[0].tags, mutes[0].tags]).toEqual(
      Array(5).fill(expected),
    );
    expect(parseSettings(JSON.parse(JSON.stringify(settings)))).toEqual(settings);
  });

  it.each([
    [{ Name: "instance-type", Values: ["t3.micro"] }, "only tags can be filtered"],
    [{ Key: "InstanceIds", Values: ["i-01234567"] }, "only tags can be filtered"],
    [{ Key: ["Env"], Values: ["pci"] }, 'has one "Key"'],
    [{ Key: "Env", Values: ["pci"], Team: "a" }, "nothing else"],
    [{ Key: "Env", Values: [] }, 'Write "*"'],
    [{ Name: "tag-key", Values: ["a", "b"] }, "a filter of its own"],
    [{ Tags: [{ Key: "Env", Value: "pci" }] }, "values in quotes"],
    [{ Version: 1.1 }, "values in quotes"],
    [[{ Env: "pci" }], 'has one "Key"'],
    ...["pci", "Env=a,b", "Env=a Team=b", "Env!=pci"].map((text) => [text, "is not a tag filter"]),
    [[], "is not a tag filter"],
  ])("refuses %j", (excludeTags, message) => {
    expect(() => parseSettings({ excludeTags })).toThrow(message);
  });
});

it.each([
  [{ reminderHours: " 12" }, { reminderHours: 12 }],
  [
    { launchGraceMinutes: "0", dashboard: "False" },
    { launchGraceMinutes: 0, dashboard: false },
  ],
  [{ lambda: { logRetentionDays: "14" } }, { lambda: { logRetentionDays: 14 } }],
  [{ metrics: { perInstance: "PROBLEMS" } }, { metrics: { perInstance: "problems" } }],
  [
    { regions: "EU-WEST-1", ses: { region: "US-East-1" } },
    { regions: ["eu-west-1"], ses: { region: "us-east-1" } },
  ],
  [{ rules: { collect: "logs" } }, { rules: [{ collect: ["logs"] }] }],
  [
    { rules: [{ collect: "Logs, application-signals" }] },
    { rules: [{ collect: ["logs", "application_signals"] }] },
  ],
  [{ delivery: { namespaces: "CWAgent, Shop" } }, { delivery: { namespaces: ["CWAgent", "Shop"] } }],
  [{ groupByTags: "a,b" }, { groupByTags: ["a,b"] }],
  [
    { events: true, clock: "false" },
    { events: {}, clock: { enabled: false } },
  ],
  [{ events: false, slack: false, organization: false }, {}],
  [routed({ accounts: 123456789012, teams: false }), routed({ accounts: ["123456789012"] })],
  [routed({ name: "E\u0301quipe paiements" }), routed({ name: "Équipe paiements" })],
])("accepts %j, which has only one possible meaning", (given, meant) => {
  expect(parseSettings(given)).toEqual(parseSettings(meant));
});

it.each([
  [{ reminderHours: "" }, "must be a number"],
  [{ slack: true }, "must be an object"],
  [routed({ accounts: [12345678901] }), "begins with 0 in quotes"],
  [routed({ name: "a (1 new)" }), "is not a name"],
  [{ routes: ["R&D", "R D"].flatMap((name) => routed({ name }).routes) }, "names two routes"],
  [{ clock: { otherSourceMs: "1.000" } }, "must be a number"],
  [{ schedule: "cron(*/90 * * * ? *)" }, "the step /90 is too long"],
  [{ schedule: "0 */36 * * *" }, "the step /36 is too long"],
  [{ vpc: 1 }, 'unknown key "vpc". The keys are from, to,'],
  [{ form: 1 }, 'Did you mean "from"?'],
  [{ exclude: 1 }, 'Did you mean "excludeTags"?'],
])("refuses %j", (settings, message) => {
  expect(() => parseSettings(settings)).toThrow(message);
});

it.each([
  ["[".repeat(100_000), "w.json, line 1: nested more than 16 deep"],
  ['{"a":'.repeat(20_000), "w.json, line 1: nested more than 16 deep"],
  ["{\n“to”: 1}", "w.json, line 2: curly quotes"],
  ['{"to": "a@example.com”\n}', "line 1: curly quotes"],
  ["```json\n{}\n```", "a Markdown fence"],
  ["{'to': 1}", "single quotes"],
  ['{\u00a0"to": 1}', "non-breaking space"],
])("names what is wrong with a file (%#)", (text, message) => {
  expect(() => parseSettingsFile(Buffer.from(text), "w.json")).toThrow(message);
});

it("reads a file up to the size limit, and no further", () => {
  const folder = mkdtempSync(join(tmpdir(), "settings-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const config = join(folder, "w.json");
  writeFileSync(config, '{"schedule":"6h"}'.padStart(256 * 1024));
  expect(gatherSettings({ config }, {}).schedule).toBe("6h");
  truncateSync(config, 50_000_000);
  expect(() => gatherSettings({ config }, {})).toThrow(`${config}: larger than 256 kB`);
});

it("keeps joiners in names, and drops direction controls", () => {
  const name = "می\u200cخواهم 👩\u200d💻";
  expect(oneLine(`\u202e${name}\u2066\u200f`)).toBe(name);
  expect(parseSettings({ from: `${name} <a@example.com>` }).from).toBe(`"${name}" <a@example.com>`);
});
