import { createRequire } from "node:module";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { slackMessage } from "../../../functions/destinations/slack.js";
import { teamsCard } from "../../../functions/destinations/teams.js";
import { CAUSES, liesWithTheRun } from "../../../functions/findings/causes.js";
import { brokenAgent, idOf, nodeResult, resultOf } from "../../support/builders.js";

// The package's modules need a bundler. Its own bundle does not.
const cards = createRequire(import.meta.url)("adaptivecards/dist/adaptivecards.js");

const TRICKS = [
  "<!channel>",
  "<@U1>",
  "@here",
  "<https://a.invalid|b>",
  "[a](https://a.invalid)",
  "**",
  "`",
  "&lt;",
  "{{{DATE(2027-03-01T08:00:00Z)}}",
  "<at>a</at>",
  "\n",
  "\u202e",
  "\ud83d",
  "\\",
  '"',
];
const hostile = fc
  .oneof(
    fc.array(fc.constantFrom(...TRICKS), { maxLength: 12 }).map((parts) => parts.join("")),
    fc.constantFrom("&", "😀", "漢", '"').map((character) => character.repeat(256)),
    fc.string({ unit: "binary" }),
  )
  .map((text) => `§${text}`);

function reportOf(names, causes, perCause, isGrouped) {
  const nameOf = (serial) => names[serial % names.length];
  const nodes = causes
    .flatMap((cause) => Array(perCause).fill(cause))
    .map((cause, serial) =>
      nodeResult(serial, {
        ...brokenAgent(cause),
        name: nameOf(serial),
        ...(isGrouped && { group: serial + nameOf(serial), groupKind: "auto-scaling-group" }),
      }),
    );
  const errors = names.map((name) => ({
    region: "eu-west-1",
    operation: "a",
    message: name.repeat(3),
    affects: "checks",
  }));
  const saved = [{ format: "html", bucket: "bucket", key: "reports/latest.html", region: "eu-west-1" }];
  return { result: resultOf(nodes, { errors, regions: ["eu-west-1", "us-east-1"] }), saved };
}

const ALL = [...CAUSES.keys()];
const reports = fc
  .tuple(
    fc.array(hostile, { minLength: 1, maxLength: 5 }),
    fc.subarray(ALL),
    fc.integer({ min: 1, max: 6 }),
    fc.boolean(),
  )
  .map((parts) => reportOf(...parts));
const OPTIONS = {
  numRuns: 60,
  examples: ["&", "😀"].map((one) => [reportOf([`§${one.repeat(256)}`], ALL, 6, true)]),
};
const objectsIn = (value) =>
  value && typeof value === "object" ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
const quoting = (payload) =>
  objectsIn(payload).filter((part) =>
    Object.values(part).some((value) => typeof value === "string" && value.includes("§")),
  );

it("shows names as plain text in Slack, and stays within Slack's limits", () => {
  const holds = (report) => {
    const message = slackMessage(report);
    expect(message.blocks.length).toBeLessThanOrEqual(50);
    expect(JSON.stringify(message).length).toBeLessThanOrEqual(12_000);
    expect(message.blocks[0].text.text.length).toBeLessThanOrEqual(150);
    for (const { text } of objectsIn(message.blocks).filter(({ type }) => type === "plain_text")) {
      expect(text).toMatch(/^.{1,3000}$/s);
      expect(text).not.toMatch(/[<>\u202e\p{Cs}]|&(?!amp;|lt;|gt;)/u);
    }
    expect(quoting(message).length).toBeGreaterThan(0);
    for (const part of quoting(message)) expect(part).toMatchObject({ type: "plain_text", emoji: false });
  };
  fc.assert(fc.property(reports, holds), OPTIONS);
});

describe.each([slackMessage, teamsCard])("%o", (render) => {
  it("says why, what to do, and how to mute", () => {
    const text = JSON.stringify(render(reportOf(["web"], ["stopped"], 1, false)));
    expect(text).toMatch(/Not running\..*web \(i-0+\).*Start it\..*action=start.*agent-watchdog mute/);
  });

  it("names a node for each of twenty causes, and explains the worst", () => {
    const causes = ALL.filter((cause) => !liesWithTheRun(cause)).slice(0, 20);
    const text = JSON.stringify(render(reportOf(["web"], causes, 1, false)));
    for (const serial of causes.keys()) expect(text).toContain(`web (${idOf(serial)})`);
    expect(text).toContain("action=start");
  });
});

it("shows names as plain text in Teams, in a card that fits and that Microsoft's parser accepts", () => {
  const holds = (report) => {
    const card = teamsCard(report);
    for (const encoding of ["utf8", "utf16le"])
      expect(Buffer.byteLength(JSON.stringify(card), encoding)).toBeLessThan(27_000);
    expect(quoting(card).length).toBeGreaterThan(0);
    for (const part of quoting(card)) {
      expect(part.type).toBe("TextRun");
      expect(part.text).not.toMatch(/\{\{|[\n\u202e\p{Cs}]/u);
    }
    const context = new cards.SerializationContext(cards.Versions.v1_2);
    const parsed = new cards.AdaptiveCard();
    parsed.parse(card, context);
    expect([context.eventCount, parsed.validateProperties().validationEvents]).toEqual([0, []]);
    expect([parsed.getItemCount(), parsed.getActionCount()]).toEqual([card.body.length, 1]);
  };
  fc.assert(fc.property(reports, holds), OPTIONS);
});
