import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { monthlyCost } from "../cli/cost.js";
import { parseSettings } from "../functions/settings/schema.js";
import { REFERENCE } from "../scripts/reference/pages.js";
import { START } from "./support/world.js";

const read = (path) => readFileSync(path, "utf8");

it.each(Object.keys(REFERENCE))("has the %s that `npm run schema` writes", (path) => {
  expect(read(path)).toBe(REFERENCE[path]());
});

it.each([10, 100, 1000])("gives the doctor's cost for %i nodes", (online) => {
  const dollars = ["all", "problems", "none"].map(
    (perInstance) =>
      `$${monthlyCost(parseSettings({ metrics: { perInstance } }), { online, hybrid: 0 }, START).total.toFixed(2)}`,
  );
  expect(read("docs/performance.md")).toContain(
    `| ${online.toLocaleString("en-US")} | ${dollars.join(" | ")} |`,
  );
});
