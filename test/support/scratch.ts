import { join } from "node:path";
import { inject } from "vitest";

/** A folder that each test file finds empty: see each-file.ts. */
export const scratch = join(inject("scratch"), String(process.pid));
