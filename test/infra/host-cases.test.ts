import { describe, expect, it } from "vitest";
import { SHELLS } from "../support/fake-host.js";
import { expectCase, readCases } from "../support/host-cases.js";
import { judgeHost, logTime } from "../support/real-probe.js";

// HOST_CASES names files of nodes with their expected verdicts, and RELEASE a checkout of the first release. .ci/run sets both.

const { RELEASE } = process.env;
const PATHS = process.env.HOST_CASES?.split(" ").filter(Boolean) ?? [];

/** Moves every absolute path of a case below the folder that stands in for the node. */
function relocate({ files, later, before, source: _, ...host }) {
  const inAgentHome = (text) => text.replaceAll("/opt/aws/amazon-cloudwatch-agent/", "/agent/");
  const moved = Object.entries(files).map(([path, content]) => {
    const text = inAgentHome(content.text ?? content)
      .replace(/\{\{T-(\d+)\}\}/g, (_, minutes) => logTime(Number(minutes)))
      .replace(/(= "|^)\//gm, "$1$$ROOT/");
    return [
      inAgentHome(path).replace("/state/", "/state/$$STATE_ROOT"),
      { text, ageMinutes: content.ageMinutes },
    ];
  });
  return {
    ...host,
    files: Object.fromEntries(moved),
    later: later && relocate(later),
    before: before && relocate(before),
  };
}

describe.skipIf(!PATHS.length).each(PATHS.length ? PATHS : ["no file of cases"])("%s", (path) => {
  const cases = PATHS.length ? readCases(path) : [];
  describe.concurrent.each(SHELLS)("under %s", (shell) => {
    it.for(cases)("$id", async (entry) => expectCase(entry, await judgeHost(shell, relocate(entry))));
  });

  describe.runIf(RELEASE).concurrent("the released function", () => {
    const sound = cases.filter((entry) => entry.expect.state === "running");
    it.for(sound)("raises no alarm for $id", async (entry) => {
      const released = await import(`${RELEASE}/functions/handler.ts`);
      // It knows only its own settings.
      const { deployedEnvironment } = await import(`${RELEASE}/simulator/deployment.ts`);
      const createHandler = (_, clients) => released.createHandler(deployedEnvironment(), clients);
      const { agent, stdout } = await judgeHost(SHELLS[0], { ...relocate(entry), createHandler });
      expect(agent.state, stdout).toBe("running");
    });
  });
});
