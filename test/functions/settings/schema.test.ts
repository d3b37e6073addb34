import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { encodeMailbox } from "../../../functions/settings/addresses.js";
import { fromEnvironment, toEnvironment } from "../../../functions/settings/deployment.js";
import {
  parseMailingSettings,
  parseSettings,
  settingsJsonSchema,
} from "../../../functions/settings/schema.js";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const organization = { id: "o-a1b2c3d4e5", ous: ["r-ab12"] };

it.each([
  [undefined, false],
  [{}, true],
  [{ bus: "ops" }, true],
  [{ bus: "ops", enabled: false }, false],
])("reads events: %j as enabled: %s", (events, enabled) => {
  expect(parseSettings({ events }).events.enabled).toBe(enabled);
});

it("has the documented defaults", () => {
  expect(parseSettings({})).toMatchObject({
    schedule: "rate(1 hour)",
    metrics: { namespace: "AgentWatchdog", perInstance: "all" },
    repair: { enabled: false },
    reminderHours: 24,
  });
});

it("refuses settings that give the alarms no destination", () => {
  expect(() => parseMailingSettings({})).toThrow(/to: missing.*alarms would reach nobody.*ALERT_EMAIL_TO/);
});

it.each([
  [{ shedule: "1h" }, 'unknown key "shedule". Did you mean "schedule"?'],
  [{ metrics: { perinstance: "all" } }, 'metrics: unknown key "perinstance". Did you mean "perInstance"?'],
  [{ "metrics.perInstance": "all" }, 'Did you mean { "metrics": { "perInstance": ... } }?'],
  [{ perInstance: "all" }, 'Did you mean { "metrics": { "perInstance": ... } }?'],
  [{ metrics: { perInstance: "some" } }, 'must be one of "all", "problems", "none", not "some"'],
  [{ metrics: { namespace: "AWS/EC2" } }, "reserved"],
  [{ metrics: { namespace: "Überwachung" } }, "is not a namespace"],
  [{ regions: ["eu-west"] }, 'regions[0]: "eu-west" is not a region'],
  [{ includeTags: { Tier: [] } }, 'Write "*"'],
  [{ mutes: [{ reason: "x" }] }, "mutes[0]: would mute everything for ever"],
  [{ mutes: [{ until: "01/02/2030" }] }, 'mutes[0].until: "01/02/2030" is not a date'],
  [{ readOnly: "yes" }, 'must be true or false, not "yes"'],
  [{ readOnly: true, repair: { enabled: true } }, "repair.enabled: cannot be combined with readOnly"],
  [{ rules: [{ tags: { Tier: "app" } }] }, 'needs "collect", "minVersion" or "timeServers"'],
  [{ rules: [{ timeServers: ["10.0.0.300"] }] }, "is not an address, a range"],
  [{ rules: [{ timeServers: ["169.254.169.123,0x9"] }] }, "is not an address, a range"],
  [{ rules: [{ timeServers: ["10.0.0.0/33"] }] }, "is not an address, a range"],
  [{ rules: [{ timeServers: ["ntp://time.example.net"] }] }, "is not an address, a range"],
  [{ lambda: { timeoutSeconds: 901 } }, "must be at most 900"],
  [{ to: Array.from({ length: 51 }, (_, n) => `a${n}@example.com`) }, "51 recipients"],
  [{ events: 1 }, "events: must be an object, not 1. The keys are enabled, bus."],
  [{ slack: "https://hooks.slack.com/services/T/B/x" }, /not "https:\/\/…"\. Store the webhook.*"secret"/],
  [{ teams: { url: "https://example.com" } }, /teams.secret: .*Secrets Manager/],
  [{ organization: { id: organization.id } }, "organization.ous: missing. For every account, list the root"],
  [{ organization: { ...organization, excludeAccounts: [11111111111] } }, "begins with 0 in quotes"],
  [
    { organization: { ...organization, roleName: "OrganizationAccountAccessRole" } },
    "organization.roleName: names the administrator role",
  ],
])("refuses %j", (settings, message) => {
  expect(() => parseMailingSettings({ from: "a@example.com", to: "b@example.com", ...settings })).toThrow(
    message,
  );
});

it("reads regions split by commas", () => {
  expect(parseSettings({ regions: "eu-west-1, us-east-1" }).regions).toEqual(["eu-west-1", "us-east-1"]);
});

describe("recipients", () => {
  it.each([
    [" a@example.com ; b@example.com,, ", ["a@example.com", "b@example.com"]],
    [
      ["a@example.com, b@EXAMPLE.com", "a@example.com"],
      ["a@example.com", "b@example.com"],
    ],
    [
      '"Doe, Jane" <jane@example.com>; Ops <ops@example.com>',
      ['"Doe, Jane" <jane@example.com>', '"Ops" <ops@example.com>'],
    ],
    ["Zoë <zoe@bücher.example>", ['"Zoë" <zoe@xn--bcher-kva.example>']],
    ["<o'neil+aws@example.com>", ["o'neil+aws@example.com"]],
  ])("reads %j", (to, expected) => {
    expect(parseSettings({ to }).to).toEqual(expected);
  });

  it.each([
    "ops",
    "a@example.com b@example.com",
    "zoë@example.com",
    "a@example",
    "a@example.com/x",
    "a@x.org Bo <b@x.org>",
    " ; ",
  ])("refuses %j", (to) => {
    expect(() => parseSettings({ to })).toThrow(/to: .*(is not one e-mail address|names nobody)/);
  });

  it("encodes a non-ASCII name in words of at most 75 characters", () => {
    const name = "運用チーム😀".repeat(5);
    const words = encodeMailbox(`${name} <ops@example.com>`).split(" ");
    expect(words.pop()).toBe("<ops@example.com>");
    expect(words.every((word) => word.length <= 75)).toBe(true);
    expect(words.map((word) => Buffer.from(word.slice(10, -2), "base64").toString()).join("")).toBe(name);
  });
});

it("gives the function the settings that the stack read, in ASCII", () => {
  const settings = parseMailingSettings({
    ...readJson("watchdog.example.json"),
    to: "Zoë <zoe@example.com>",
    schedule: "0 8 * * 1-5",
  });
  const deployment = { settings, probeDocument: "p", bucket: "b", topicArn: "t" };
  expect(toEnvironment(deployment).WATCHDOG_SETTINGS).toMatch(/^[ -~]+$/);
  expect(fromEnvironment(toEnvironment(deployment))).toEqual(deployment);
});

it.each([{}, { amazonTimeSyncMs: 1 }])(
  "lets the function know which thresholds the user set: %j",
  (clock) => {
    const settings = parseMailingSettings({ from: "a@example.com", to: "b@example.com", clock });
    const env = toEnvironment({ settings, probeDocument: "p", bucket: "b", topicArn: "t" });
    expect(fromEnvironment(env).settings.clock).toEqual({ enabled: true, ...clock });
  },
);

it("ships the JSON Schema that `npm run schema` writes", () => {
  expect(readJson("watchdog.schema.json")).toEqual(JSON.parse(JSON.stringify(settingsJsonSchema())));
});
