import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { settingsJsonSchema } from "../../functions/settings/schema.js";
import { writeDeclarations } from "../../scripts/declarations.js";
import { SETTINGS_PROPS_FILE, settingsProps } from "../../scripts/settings-props.js";

it("has the props that `npm run schema` writes", async () => {
  expect(readFileSync(SETTINGS_PROPS_FILE, "utf8")).toBe(await settingsProps());
});

/** Each prop by its path, with what an editor shows for it. */
function propsIn(declarations) {
  const props = new Map();
  const path = [];
  const prop = /\/\*\*((?:(?!\*\/)[\s\S])*)\*\/\n( +)readonly (\w+)(\?)?: (.*)/g;
  for (const [, comment, indent, name, optional, type] of declarations.matchAll(prop)) {
    path.splice(indent.length / 4 - 1, path.length, name);
    const [meaning, fallback] = comment
      .replace(/\n +\*?/g, "")
      .trim()
      .split(" @default ");
    props.set(path.join("."), { meaning, fallback, isOptional: Boolean(optional), type });
  }
  return props;
}

function keysIn(schema, prefix = "") {
  return Object.entries(schema.properties ?? schema.items?.properties ?? {})
    .filter(([name]) => name !== "$schema")
    .flatMap(([name, key]) => [[prefix + name, key], ...keysIn(key, `${prefix}${name}.`)]);
}

describe("the built declarations", () => {
  let props;
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), "watchdog-types-"));
    await writeDeclarations(folder);
    const read = (name) => readFileSync(join(folder, `infra/props/${name}.d.ts`), "utf8");
    props = propsIn(read("settings-props") + read("resource-props"));
    return () => rmSync(folder, { recursive: true });
  });

  it("carry each setting's description and default", () => {
    for (const [path, key] of keysIn(settingsJsonSchema())) {
      const [meaning, inWords] = key.description.split(" Default: ");
      expect(props.get(path), path).toMatchObject({
        meaning: expect.stringContaining(meaning),
        fallback: inWords?.slice(0, -1) ?? JSON.stringify(key.default),
      });
    }
  });

  it("say the default of each optional prop", () => {
    expect([...props].filter(([, { isOptional, fallback }]) => isOptional && !fallback)).toEqual([]);
  });

  it.each([
    ["answerTimeoutSeconds", "number;", "From 30 to 600.", "120"],
    ["schedule", "string | Schedule;", "a five-field cron", '"rate(1 hour)"'],
    ["regions", "string[];", "addProbeStacks()", "the stack's region"],
    ["routes.tags", "TagFilter;", "match every key", "nodes with any tags"],
    ["lambda.logRetentionDays", "number;", "CloudWatch Logs", "30"],
    ["vpc", "IVpc;", "NAT gateway", "no VPC"],
  ])("show %s as %s", (path, type, words, fallback) => {
    expect(props.get(path)).toMatchObject({ type, fallback, meaning: expect.stringContaining(words) });
  });
});
