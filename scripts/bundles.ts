import { readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { unique } from "../functions/collections.js";
import { HANDLER_DIRECTORY } from "../infra/paths.js";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

async function licenseOf(directory: string): Promise<string> {
  const file = (await readdir(join(ROOT, directory))).find((name) => /^licen[sc]e/i.test(name));
  const { name, version, license } = JSON.parse(
    await readFile(join(ROOT, directory, "package.json"), "utf8"),
  );
  return `${name} ${version} (${license})\n\n${file ? await readFile(join(ROOT, directory, file), "utf8") : ""}`;
}

/**
 * The SDK's schemas have keys such as `[_xN]`. esbuild takes a computed key for a side effect, and so would keep the
 * shapes of every operation: a third of the bundle, all built at import. With the keys written out, it drops them.
 */
const plainSchemaKeys: Plugin = {
  name: "plain-schema-keys",
  setup: ({ onLoad }) =>
    onLoad({ filter: /@aws-sdk.*schemas_\d+\.js$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      const constants = source.matchAll(/^const (_\w+) = ("\w+");$/gm);
      const keys = new Map([...constants].map(([, name, literal]) => [`[${name}]:`, `${literal}:`]));
      return { contents: source.replace(/\[_\w+\]:/g, (key) => keys.get(key) ?? key) };
    }),
};

/** Importing `node:http` reads each of its exports, and `WebSocket` then loads a second HTTP client of 6 MB. */
const httpOnDemand: Plugin = {
  name: "http-on-demand",
  setup: ({ onResolve, onLoad }) => {
    onResolve({ filter: /^node:http$/ }, ({ path }) => ({ path, namespace: "builtin" }));
    onLoad({ filter: /./, namespace: "builtin" }, () => ({
      contents: 'module.exports = process.getBuiltinModule("node:http");',
    }));
  },
};

/** Writes the bundle, and beside it the licenses of the packages in it. */
async function bundle(
  entry: string,
  outfile: string,
  options: BuildOptions,
  licenseFile = "THIRD-PARTY-LICENSES.txt",
): Promise<void> {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: "node",
    target: "node20",
    // The packages' ES modules can be tree-shaken, which nearly halves the bundle.
    mainFields: ["module", "main"],
    legalComments: "none",
    ...options,
    plugins: [plainSchemaKeys, ...(options.plugins ?? [])],
    metafile: true,
  });
  const packages = unique(
    Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const licenses = await Promise.all(packages.sort().map(licenseOf));
  await writeFile(join(dirname(outfile), licenseFile), licenses.join("\n\n"));
}

export function bundleHandler(): Promise<void> {
  return bundle("functions/handler.ts", join(HANDLER_DIRECTORY, "index.mjs"), {
    plugins: [httpOnDemand],
    format: "esm",
    target: "node24",
    minify: true,
  });
}

/** The template generator is a separate file, because otherwise every command would need CDK. */
const generatorApart: Plugin = {
  name: "generator-apart",
  setup: ({ onResolve }) =>
    onResolve({ filter: /infra\/template\/template\.js$/ }, () => ({
      path: "../template.mjs",
      external: true,
    })),
};

export async function bundleCli(): Promise<void> {
  await bundle(
    "infra/template/template.ts",
    join(ROOT, "dist/template.mjs"),
    { format: "esm", minify: true, external: ["aws-cdk-lib", "constructs"] },
    "template.THIRD-PARTY-LICENSES.txt",
  );
  await bundle("cli/main.ts", join(ROOT, "dist/cli/main.mjs"), {
    plugins: [generatorApart],
    format: "esm",
    minify: true,
    // proxy-agent loads these on demand, for kinds of proxy that the command line refuses.
    external: ["pac-proxy-agent", "socks-proxy-agent"],
    // commander is CommonJS, and requires Node's modules.
    banner: {
      js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
    },
  });
}

/** CommonJS, which both kinds of CDK app can load. */
export function bundleConstruct(): Promise<void> {
  return bundle("infra/index.ts", join(ROOT, "dist/index.cjs"), {
    format: "cjs",
    external: ["aws-cdk-lib", "constructs"],
    define: { "import.meta.url": "bundleUrl" },
    banner: { js: '"use strict"; const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  });
}
