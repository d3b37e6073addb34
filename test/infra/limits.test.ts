import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { parseSettings } from "../../functions/settings/schema.js";
import { asOneLine, frozenProbeContent, probeContent } from "../../infra/probe/document.js";
import { inlineTemplate } from "../../infra/template/inline.js";
import { buildTemplates } from "../../infra/template/template.js";
import { resolve, resourcesOf } from "../support/stacks.js";

const REQUEST = 51_200;
const FROM_S3 = 1_000_000;
const SSM_DOCUMENT = 65_536;

const EXAMPLE = JSON.parse(readFileSync("watchdog.example.json", "utf8"));
const LARGE = {
  ...EXAMPLE,
  organization: { id: "o-a1b2c3d4e5", ous: ["r-ab12"] },
  regions: ["eu-west", "us-west", "us-east", "ap-northeast", "ap-southeast"].flatMap((area) => [
    `${area}-1`,
    `${area}-2`,
  ]),
  routes: Array.from({ length: 50 }, (_, team) => ({ name: `team-${team}`, to: `team-${team}@example.com` })),
};

const built = {};
beforeAll(() => {
  built.example = buildTemplates(parseSettings(EXAMPLE));
  built.large = buildTemplates(parseSettings(LARGE));
});

const expectRoom = (text, limit) => expect(Buffer.byteLength(text)).toBeLessThanOrEqual(0.9 * limit);
const probeOf = (template) => resourcesOf(template, "AWS::SSM::Document")[0];

// stack.test.ts applies the same rule to the CDK app's probe stack.
describe("a tenth of the limit is free", () => {
  describe.each(["example", "large"])("with the %s settings", (size) => {
    it("in stack.json", () => expectRoom(built[size].template, FROM_S3));
    it("in probe.json", () => expectRoom(built[size].probeTemplate, REQUEST));
    it("in member.json", () => expectRoom(built[size].memberTemplate, REQUEST));
    it("in the SSM document", () =>
      expectRoom(JSON.stringify(probeOf(JSON.parse(built[size].template)).Content), SSM_DOCUMENT));
  });

  it("in the StackSet's body", () => {
    const [{ TemplateBody }] = resourcesOf(JSON.parse(built.large.template), "AWS::CloudFormation::StackSet");
    expectRoom(TemplateBody, REQUEST);
  });
});

describe("template.json", () => {
  const withProbe = (text, Content) => {
    const template = JSON.parse(text);
    probeOf(template).Content = Content;
    return template;
  };
  const LONG_PROBE = { description: "x".repeat(REQUEST) };

  it("holds the current probe while that fits", () => {
    const template = withProbe(built.example.template, { description: "short" });
    expect(inlineTemplate(template)).toEqual({ text: JSON.stringify(template), hasFrozenProbe: false });
  });

  it("fits in a request however the probe grows, and changes nothing else for it", () => {
    const { text, hasFrozenProbe } = inlineTemplate(withProbe(built.example.template, LONG_PROBE));
    expect(Buffer.byteLength(text)).toBeLessThanOrEqual(REQUEST);
    expect(hasFrozenProbe).toBe(true);
    expect(JSON.parse(text)).toEqual(withProbe(built.example.template, frozenProbeContent()));
  });

  it("holds the current probe for settings that always needed S3", () => {
    expect(built.large.inline).toEqual({ text: built.large.template, hasFrozenProbe: false });
  });

  it("falls back on the probe as it was released", () => {
    expect(createHash("sha256").update(JSON.stringify(frozenProbeContent())).digest("hex")).toBe(
      "6fe01821842de4274d83eb2f82644d05e593122ca3139b3da5f39528d3c73967",
    );
  });
});

it("sends the probe through the CDK CLI without a raw tab, and deploys the same text", () => {
  const content = probeContent(asOneLine);
  expect(stringify(content, { schema: "yaml-1.1", lineWidth: 0 })).not.toContain("\t");
  expect(resolve(content, {})).toEqual(probeContent());
});

it.each(["echo ~~", "cd ~\nls"])("refuses %j, whose line ends would move", (script) => {
  expect(() => asOneLine(script)).toThrow("cannot hold ~~");
});

it("refuses a script with a tab", () => {
  expect(() => asOneLine("cut -d '\t' -f 1")).toThrow("cannot hold a tab");
});
