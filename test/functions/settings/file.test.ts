import { expect, it } from "vitest";
import { gatherSettings, parseSettingsFile } from "../../../functions/settings/file.js";

const clean = '{\n  "to": ["Zoë <zoe@example.com>"],\n  "schedule": "6h"\n}\n';
const utf16 = (text) => Buffer.from(text, "utf16le");

it.each([
  ["a byte-order mark", Buffer.from(`\uFEFF${clean}`)],
  ["UTF-16 from PowerShell", utf16(`\uFEFF${clean.replaceAll("\n", "\r\n")}`)],
  ["big-endian UTF-16", utf16(`\uFEFF${clean}`).swap16()],
  ["UTF-16 without a mark", utf16(clean)],
  [
    "comments and trailing commas",
    Buffer.from(`// ours\n${clean.replace('"]', '",]').replace('"6h"', '"6h", /* x */')}`),
  ],
])("reads a file with %s like a clean one", (_, bytes) => {
  expect(parseSettingsFile(bytes, "watchdog.json")).toEqual(JSON.parse(clean));
});

it.each([
  [Buffer.from(clean.replace("],", "]")), "watchdog.json, line 3: comma expected"],
  [Buffer.from(clean.replace('"6h"', "“6h”")), "line 3"],
  [Buffer.from(clean, "latin1"), "line 2: this is neither UTF-8 nor UTF-16"],
  [Buffer.from(clean.replace("schedule", "to")), 'line 3: "to" is set twice'],
  [Buffer.from("[]"), "must be one { } object"],
])("names the line of an error (%#)", (bytes, message) => {
  expect(() => parseSettingsFile(bytes, "watchdog.json")).toThrow(message);
});

it("lets arguments win over the environment, and that over the file", () => {
  const env = { ALERT_EMAIL_FROM: "env@example.com", ALERT_EMAIL_TO: "env@example.com" };
  expect(gatherSettings({ config: "watchdog.example.json", to: "arg@example.com" }, env)).toMatchObject({
    from: "env@example.com",
    to: "arg@example.com",
    fleetAlarms: true,
  });
});

it("refuses a named file that is not there", () => {
  expect(() => gatherSettings({ config: "nowhere.json" }, {})).toThrow(
    'Cannot read the settings file "nowhere.json"',
  );
});
