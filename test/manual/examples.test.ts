import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createProgram } from "../../cli/program.js";
import { groupBy } from "../../functions/collections.js";
import { parseSettingsFile } from "../../functions/settings/file.js";
import { parseSettings } from "../../functions/settings/schema.js";
import { cli, deployed, scratch } from "../support/cli.js";
import { command } from "../support/command.js";
import { LONG } from "../support/long.js";
import { allTokens } from "../support/manual.js";
import { START } from "../support/world.js";

describe("the settings", () => {
  // Any other JSON says what it is after the language, as in "json policy". GitHub does not show that word.
  const examples = allTokens("code").filter(({ lang }) => /^json[c5]?$/.test(lang));

  it.each(examples.map(({ page, text }) => [page, text.replace(/\s+/g, " ").slice(0, 60), text]))(
    "in %s are valid: %s",
    (page, _, text) => {
      expect(() => parseSettings(parseSettingsFile(Buffer.from(text), page))).not.toThrow();
    },
  );
});

// What the manual's commands may name. An example that names anything else fails.
const NODES = [
  { id: "i-0123456789abcdef0", tags: { Name: "web-1", Environment: "prod" } },
  { tags: { Name: "web-2" } },
  { tags: { Name: "db-1" }, region: "us-east-1" },
];
const REGIONS = ["eu-west-1", "us-east-1"];
const MEMBER = { roles: { OrganizationAccountAccessRole: "administrator" }, nodes: [{}] };
const PROFILE = "[prod]\naws_access_key_id = simulated\naws_secret_access_key = simulated\n";
const SETTINGS_FILES = ["watchdog.json", "prod.json"];

const INVOCATION = /(?<![\w/-])(?:agent-watchdog|npm run(?: -s)?(?: cli|(?= demo))) +(.*)/g;

/** The arguments, up to where the shell takes over. */
function wordsOf(line) {
  const words = line.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? [];
  const end = words.findIndex((word) => /^(#|\||&&|;|\d?>)/.test(word));
  return words
    .slice(0, end < 0 ? undefined : end)
    .filter((word) => word !== "--")
    .map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** In running text, a command that needs arguments may be just named. */
const NAMES = createProgram(() => {})
  .commands.filter(
    ({ registeredArguments, options }) =>
      registeredArguments.length || options.some(({ mandatory }) => mandatory),
  )
  .map((one) => one.name());

const examples = allTokens("code", "codespan").flatMap(({ page, type, text }) =>
  [...text.replace(/\\\n/g, " ").matchAll(INVOCATION)]
    .map(([, line]) => ({ page, words: wordsOf(line) }))
    .filter(({ words }) => words.length && !(type === "codespan" && NAMES.includes(words.join(" ")))),
);

const spawns = ([name]) => ["demo", "template"].includes(name);

function run(words) {
  const world = deployed(NODES, { regions: REGIONS });
  world.simulator.organize([MEMBER]);
  const credentials = join(scratch, "credentials");
  writeFileSync(credentials, PROFILE);
  for (const file of SETTINGS_FILES)
    writeFileSync(
      join(scratch, file),
      JSON.stringify({ from: "watchdog@example.com", to: "ops@example.com" }),
    );
  const env = { AWS_SHARED_CREDENTIALS_FILE: credentials };
  // A fixed day keeps the examples' dates in the past or the future, as they are meant.
  return spawns(words) ? cli(world, words.join(" "), env) : command(world, words, env, START);
}

describe("the commands", () => {
  for (const [line, places] of groupBy(examples, ({ words }) => words.join(" "))) {
    const [{ page, words }] = places;
    it.runIf(LONG || !spawns(words))(`in ${page} run: ${line}`, async () => {
      const { code, stdout, stderr } = await run(words);
      // Bad usage, a crash and a node that is not found all end in 2. Node itself dies with 1 and a stack.
      expect([0, 1], stdout + stderr).toContain(code);
      expect(stderr).not.toMatch(/^\s+at /m);
    });
  }
});
