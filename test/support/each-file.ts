import { mkdirSync, rmSync } from "node:fs";
import { afterAll, vi } from "vitest";
import { scratch } from "./scratch.js";

// The files of a worker share their modules and globals, and this runs anew for each of them.

mkdirSync(scratch, { mode: 0o700 });

afterAll(() => {
  rmSync(scratch, { recursive: true, force: true });
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});
