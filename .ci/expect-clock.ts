import { readFileSync } from "node:fs";
import { judgeClock } from "../functions/checks/clock/verdict.js";
import { readClock } from "../functions/probe/clock/facts.js";
import { parseProbe } from "../functions/probe/sections.js";
import { parseSettings } from "../functions/settings/schema.js";

// expect-clock.ts STATE [MIN_MS MAX_MS]: evaluates the probe output on stdin.

const [state, min, max] = process.argv.slice(2);
const clock = judgeClock(readClock(parseProbe(readFileSync(0, "utf8"))), {
  thresholds: parseSettings({}).clock,
  onEc2: false,
  // Well away from the 250 ms that the test injects, which is also the default limit.
  overrideMs: 100,
});
const { boundMs } = clock;
const boundIsRight = boundMs === null ? min === undefined : boundMs >= Number(min) && boundMs <= Number(max);
console.log(`Expected ${state}, got ${clock.state}. ${clock.reason}`);
process.exitCode = clock.state === state && boundIsRight ? 0 : 1;
