import { describe, expect, it } from "vitest";
import { SHELLS } from "../support/fake-host.js";
import { expectCase, readCases, releasedHandler } from "../support/host-cases.js";
import { judgeHost, relocate } from "../support/real-probe.js";

// HOST_CASES names files of nodes with their expected verdicts, and RELEASE a checkout of the first release. .ci/run sets both.

const { RELEASE } = process.env;
const PATHS = process.env.HOST_CASES?.split(" ").filter(Boolean) ?? [];

describe.skipIf(!PATHS.length).each(PATHS.length ? PATHS : ["no file of cases"])("%s", (path) => {
  const cases = PATHS.length ? readCases(path) : [];
  describe.concurrent.each(SHELLS)("under %s", (shell) => {
    it.for(cases)("$id", async (entry) => expectCase(entry, await judgeHost(shell, relocate(entry))));
  });

  describe.runIf(RELEASE).concurrent("the released function", () => {
    const healthyCases = cases.filter((entry) => entry.expect.state === "running");
    it.for(healthyCases)("raises no alarm for $id", async (entry) => {
      const createHandler = await releasedHandler(RELEASE);
      const { agent, stdout } = await judgeHost(SHELLS[0], { ...relocate(entry), createHandler });
      expect(agent.state, stdout).toBe("running");
    });
  });
});
