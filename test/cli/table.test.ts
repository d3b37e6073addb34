import stringWidth from "string-width";
import { afterEach, expect, it, vi } from "vitest";
import { renderTable } from "../../cli/table.js";
import { screenOf } from "../../cli/terminal.js";
import { brokenAgent, nodeResult, resultOf } from "../support/builders.js";

const terminal = { isTTY: true, columns: 100 };
const result = resultOf([
  nodeResult(0, { name: "東京\u001b[2J", ...brokenAgent() }),
  ...Array.from({ length: 30 }, (_, serial) => nodeResult(serial + 1)),
]);

afterEach(() => vi.unstubAllEnvs());

it.each([
  [terminal, "", true],
  [terminal, "1", false],
  [{}, "", false],
])("colours only a terminal without NO_COLOR (%#)", (stream, noColor, hasEscapes) => {
  vi.stubEnv("TERM", "xterm");
  vi.stubEnv("NO_COLOR", noColor);
  const table = renderTable(result, screenOf(stream));
  expect([table.includes("\u001b"), table.includes("\u001b[2J")]).toEqual([hasEscapes, false]);
});

it("lines up wide characters, and lists every node only in a pipe", () => {
  const lines = renderTable(result, screenOf({})).split("\n");
  expect(lines.slice(0, 4)).toEqual([
    "STATUS   NAME      ID                   AGENT    CLOCK",
    "failing  東京 [2J  i-00000000000000000  stopped  ok 0.4 ms",
    "  Not running.",
    "healthy  node-1    i-00000000000000001  running  ok 0.4 ms",
  ]);
  expect(lines.filter((line) => line.startsWith("healthy"))).toHaveLength(30);
  expect(renderTable(result, screenOf(terminal))).toContain("10 more healthy nodes not shown.");
});

it.each([60, 80, 100])("keeps cells whole at %i columns, with several regions", (columns) => {
  vi.stubEnv("NO_COLOR", "1");
  const regions = ["ap-southeast-2", "eu-west-1"];
  const nodes = regions.map((region, serial) =>
    nodeResult(serial, {
      region,
      instanceId: `mi-0123456789abcdef${serial}`,
      name: "東京".repeat(30),
      agent: { state: "not-configured", cause: "not-configured", reason: "Off by 12.5 ms. ".repeat(20) },
      clock: { state: "drifting", cause: "drifting", boundMs: 123.4, source: "chrony", reason: "Far." },
    }),
  );
  const table = renderTable(resultOf(nodes, { regions }), screenOf({ isTTY: true, columns }));
  expect(table.split("\n").filter((line) => stringWidth(line) > columns)).toEqual([]);
  expect(table.match(/drifting 123\.4 ms/g)).toHaveLength(2);
  expect(table).not.toMatch(/12\.5\s*\n/);
  expect(table).toMatch(/ap-southeast-2.*eu-west-1/s);
});

it("says what the tag filters did", () => {
  const filters = { leftOut: 3, nearlyIncluded: 1, warnings: ["A near miss."] };
  expect(renderTable(resultOf([nodeResult(0)], { filters }), screenOf({}))).toContain(
    "Tag filters left out 3 nodes.\nA near miss.\nAll clear: 1 node, but 1 narrowly missed by a tag filter",
  );
});

it("wraps advice on a terminal, and leaves its command on one line", () => {
  const command = `aws sns subscribe ${"--flag value ".repeat(9)}end`;
  const advice = `${"Some words. ".repeat(12)}Then run: ${command}`;
  const lines = screenOf({ isTTY: true, columns: 60 }).hangAdvice(4, advice).split("\n");
  expect([lines.pop(), lines.filter((line) => line.length > 60)]).toEqual([`    ${command}`, []]);
  expect(screenOf({}).hangAdvice(4, advice)).toBe(advice);
});
