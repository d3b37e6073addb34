import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { expectCase, judgeCase, readCases, releasedHandler } from "../../test/support/host-cases.js";
import { judgeBothSteps, judgeMoved, WINDOWS } from "./judge.js";

// RELEASE names a checkout of the first release, whose function must raise no alarm for a healthy node.
const { RELEASE } = process.env;
const FOLDER = process.env.SHARED_CASES ?? "../shared";

function forEachCase(file, test) {
  const path = `${FOLDER}/${file}`;
  if (existsSync(path)) describe(file, () => it.for(readCases(path))("$id", test));
  else {
    console.log(`Skipped: there is no ${path}.`);
    it.skip(file, test);
  }
}

forEachCase("windows-hosts.json", async (entry) => {
  const outcome = await judgeBothSteps(entry);
  expectCase(entry, { ...outcome, stdout: outcome.stdout.delivery });
  expect(outcome.clock.state).toBe("ok");

  if (!RELEASE || entry.expect.state !== "running") return;
  const createHandler = await releasedHandler(RELEASE);
  const released = await judgeCase({ ...entry, ...WINDOWS, createHandler }, () => outcome.stdout.delivery);
  expect(released.agent.state).toBe("running");
});

for (const file of ["host-cases.json", "field-hosts.json", "real-hosts.json"])
  forEachCase(file, async (entry) => expectCase(entry, await judgeMoved(entry)));
