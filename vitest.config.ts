import { devNull } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { bundlesOnDemand } from "./test/support/bundles.js";
import { LONG } from "./test/support/long.js";
import { LongestFirst } from "./test/support/order.js";

export default defineConfig({
  plugins: [bundlesOnDemand()],
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/each-file.ts",
    // Loading the SDK and CDK for each file would take longer than most files' tests.
    isolate: false,
    // The examples import the package by its name.
    alias: { "cloudwatch-agent-watchdog": fileURLToPath(new URL("infra/index.ts", import.meta.url)) },
    // The default leaves a core idle, which is half of a small CI machine.
    maxWorkers: "100%",
    // The SDK makes much short-lived garbage.
    execArgv: ["--max-semi-space-size=64"],
    sequence: { sequencer: LongestFirst },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Whatever the developer's shell holds, no test can reach a real account.
    env: {
      AWS_ACCESS_KEY_ID: "simulated",
      AWS_SECRET_ACCESS_KEY: "simulated",
      AWS_ENDPOINT_URL: "http://127.0.0.1:1",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
      POWERTOOLS_LOG_LEVEL: "SILENT",
      // CDK's template validator takes seconds to start in each process, and is slow on each synth.
      CDK_VALIDATION: String(LONG),
    },
  },
});
