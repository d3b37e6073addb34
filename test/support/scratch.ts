import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A folder that each test file finds empty: see each-file.ts. */
export const scratch = join(tmpdir(), `watchdog-test-${randomUUID()}`);
