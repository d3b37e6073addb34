import { defineConfig } from "vitest/config";
import base from "../../vitest.config.js";

// There is only one drive C:, so the test files run one at a time.
export default defineConfig({
  test: {
    include: [".ci/windows/*.test.ts"],
    env: base.test?.env,
    fileParallelism: false,
    isolate: false,
    testTimeout: 600_000,
  },
});
