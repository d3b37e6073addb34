import { resolve } from "node:path";

/** The built command. Importing this module builds it, and the handler: see bundles.ts. */
export const BUILT_CLI = resolve("dist/cli/main.mjs");
