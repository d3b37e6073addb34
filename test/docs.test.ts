import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import * as z from "zod";
import { monthlyCost } from "../cli/cost.js";
import { CAUSES } from "../functions/checks/causes.js";
import { VERDICTS } from "../functions/checks/list.js";
import { FLEET_METRICS, METRIC, NODE_METRICS } from "../functions/checks/metrics.js";
import { parseSettings, settingsJsonSchema } from "../functions/settings/schema.js";
import { URGENCIES_FILE, urgenciesPage } from "../scripts/urgencies.js";
import { START } from "./support/world.js";

const read = (path) => readFileSync(path, "utf8");
const missingFrom = (path, names) => names.filter((name) => !read(path).includes(`\`${name}\``));

const SETTINGS = Object.entries(settingsJsonSchema().properties)
  .filter(([key]) => key !== "$schema")
  .flatMap(([key, { properties }]) =>
    properties ? Object.keys(properties).map((inner) => `${key}.${inner}`) : key,
  );

const STATES = Object.values(VERDICTS).flatMap(
  (verdict) => z.toJSONSchema(verdict, { unrepresentable: "any" }).properties.state.enum,
);

it("documents every setting, state, cause and metric", () => {
  expect(missingFrom("docs/settings.md", SETTINGS)).toEqual([]);
  expect(missingFrom("docs/states.md", [...STATES, ...CAUSES.keys()])).toEqual([]);
  expect(
    missingFrom("docs/metrics.md", [
      METRIC.heartbeat,
      ...[...NODE_METRICS, ...FLEET_METRICS].map(({ name }) => name),
    ]),
  ).toEqual([]);
});

it("has the table of urgencies that `npm run schema` writes", () => {
  expect(read(URGENCIES_FILE)).toBe(urgenciesPage());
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
