import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";
import { groupBy } from "../functions/collections.js";

/** Lowest first. A folder imports only from itself and those before it. */
const PURE = [
  // The utilities at the top of the folder.
  /^functions\/(?!handler)[^/]+$/,
  "functions/model/",
  "functions/probe/",
  "functions/checks/",
  "functions/settings/",
  "functions/fleet/",
  "functions/findings/",
  "functions/history/",
  "functions/alerts/",
  "functions/watch/",
  "functions/record/",
  "functions/report/",
];
const LAYERS = [
  ...PURE,
  "functions/aws/",
  "functions/series/",
  "functions/sweep/",
  "functions/destinations/",
  "functions/run/",
  "functions/handler.ts",
  "simulator/",
  "infra/paths.ts",
  "infra/props/",
  "infra/probe/",
  "infra/grants/",
  "infra/organization/",
  "infra/construct/",
  "infra/template/",
  "infra/index.ts",
  "infra/app.ts",
  "cli/",
  "scripts/",
  "bench/",
];

const layerOf = (path) => LAYERS.findIndex((layer) => path.search(layer) === 0);
const FILES = ["functions", "simulator", "infra", "cli", "scripts", "bench"]
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((path) => `${folder}/${path.replaceAll("\\", "/")}`),
  )
  .filter((path) => path.endsWith(".ts"));
const IMPORTS = FILES.flatMap((file) =>
  [...readFileSync(file, "utf8").matchAll(/(?:from|import\(?) ?"([^"]+)"/g)].map(([, name]) => ({
    file,
    target: name.startsWith(".") ? posix.join(posix.dirname(file), name).replace(/\.js$/, ".ts") : name,
  })),
);

it("gives every file a layer", () => {
  expect(FILES.filter((file) => layerOf(file) < 0)).toEqual([]);
});

it("lets imports point one way", () => {
  expect(IMPORTS.filter(({ file, target }) => layerOf(target) > layerOf(file))).toEqual([]);
});

it("has no cycle among the checks, their schemas and the alerts, not even of types", () => {
  const targets = groupBy(IMPORTS, ({ file }) => file);
  const cleared = new Set();
  const visit = (file, trail) => {
    if (cleared.has(file)) return;
    expect(trail, "a cycle of imports").not.toContain(file);
    for (const { target } of targets.get(file) ?? []) visit(target, [...trail, file]);
    cleared.add(file);
  };
  for (const file of FILES.filter((path) =>
    /^functions\/(probe|checks|findings|history|alerts)\//.test(path),
  ))
    visit(file, []);
});

it("keeps the AWS SDK out of pure code", () => {
  expect(
    IMPORTS.filter(({ file, target }) => layerOf(file) < PURE.length && /^@(aws|smithy)/.test(target)),
  ).toEqual([]);
});

it("lets the result, the settings, the fleet, the alerts, the report and the table name no check", () => {
  const isGeneral = (file) =>
    /^(functions\/(checks\/result|settings|fleet|alerts|report|destinations)|cli\/table)/.test(file);
  expect(
    IMPORTS.filter(({ file, target }) => isGeneral(file) && /^functions\/checks\/.*\//.test(target)),
  ).toEqual([]);
});
