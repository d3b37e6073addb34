import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { compile, type JSONSchema } from "json-schema-to-typescript";
import * as z from "zod";
import { resultSchema } from "../functions/checks/result.js";
import { manualEvent } from "../functions/event.js";
import { CAUSES } from "../functions/findings/causes.js";
import { causeSchema } from "../functions/model/verdict.js";
import { ROOT } from "./bundles.js";

// The package's declarations import nothing but each other and the peers, so it needs no dependencies.

const FROM_SOURCE = [
  "index",
  "construct/agent-watchdog",
  "props/props",
  "props/resource-props",
  "props/settings-props",
  "props/tag-filter",
].map((name) => `infra/${name}`);

/** A schema as a plain interface, which does not mention zod. */
function declare(name: string, schema: z.ZodType): Promise<string> {
  const json = z.toJSONSchema(schema, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    override: ({ zodSchema, jsonSchema }) => {
      if (zodSchema === causeSchema) jsonSchema.enum = [...CAUSES.keys()];
      if (jsonSchema.properties) jsonSchema.additionalProperties = false;
      // A list with bounds would become a union of tuples.
      delete jsonSchema.minItems;
      delete jsonSchema.maxItems;
    },
  });
  return compile(json as JSONSchema, name, { bannerComment: "" });
}

async function refuseStrayImports(folder: string, name: string): Promise<void> {
  const file = join(folder, `${name}.d.ts`);
  for (const [, target = ""] of (await readFile(file, "utf8")).matchAll(/(?:from |import\()"([^"]+)"/g)) {
    const isShipped = existsSync(join(dirname(file), target.replace(/\.js$/, ".d.ts")));
    if (!isShipped && !/^(aws-cdk-lib|constructs)(\/|$)/.test(target))
      throw new Error(`The declarations of ${name}.ts import ${target}, which the package does not ship.`);
  }
}

export async function writeDeclarations(folder = join(ROOT, "dist/types")): Promise<void> {
  // Each file is compiled in isolation. That is fast, but its exports need explicit types.
  const alone = ["--ignoreConfig", "--noCheck", "--noResolve", "--isolatedDeclarations"];
  const emit = ["--declaration", "--emitDeclarationOnly", "--rootDir", ROOT, "--outDir", folder];
  execFileSync(
    process.execPath,
    [
      join(ROOT, "node_modules/typescript/bin/tsc"),
      ...alone,
      ...emit,
      ...FROM_SOURCE.map((name) => `${name}.ts`),
    ],
    { cwd: ROOT, stdio: "inherit" },
  );

  await mkdir(join(folder, "functions/checks"), { recursive: true });
  await writeFile(
    join(folder, "functions/checks/result.d.ts"),
    await declare("WatchdogResult", resultSchema),
  );
  await writeFile(join(folder, "functions/event.d.ts"), await declare("WatchdogEvent", manualEvent));
  await writeFile(join(folder, "package.json"), '{ "type": "commonjs" }\n');
  await Promise.all(FROM_SOURCE.map((name) => refuseStrayImports(folder, name)));
}
