import { createHash } from "node:crypto";
import { chmodSync, cpSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { FileSystem, Stage } from "aws-cdk-lib";
import { Code } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { SETTINGS_FILE } from "../../functions/settings/deployment.js";
import { HANDLER_DIRECTORY } from "../paths.js";

/** The bundle, plus the settings file if there is one. */
export function codeOf(scope: Construct, settingsFile: string | undefined): Code {
  if (settingsFile === undefined) return Code.fromAsset(HANDLER_DIRECTORY);
  // CDK caches an asset by its path, so the path includes a hash of the content. With --no-staging, the directory
  // must still exist after synth.
  const hash = createHash("sha256").update(FileSystem.fingerprint(HANDLER_DIRECTORY) + settingsFile);
  const directory = resolve(
    Stage.of(scope)?.outdir ?? "cdk.out",
    `watchdog-code-${hash.digest("hex").slice(0, 16)}`,
  );
  rmSync(directory, { recursive: true, force: true });
  cpSync(HANDLER_DIRECTORY, directory, { recursive: true });
  const path = join(directory, SETTINGS_FILE);
  writeFileSync(path, settingsFile);
  // Lambda runs the code as a user who does not own it.
  chmodSync(path, 0o644);
  return Code.fromAsset(directory);
}
