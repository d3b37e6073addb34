import { mkdirSync, rmSync } from "node:fs";
import { vi } from "vitest";
import { scratch } from "./scratch.js";

// The files of a worker share their modules and globals, so this clears up before each of them.

rmSync(scratch, { recursive: true, force: true });
mkdirSync(scratch);
vi.restoreAllMocks();
vi.unstubAllEnvs();
