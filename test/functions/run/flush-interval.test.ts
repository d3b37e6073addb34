import { expect, it } from "vitest";
import { verdictOn } from "../../support/world.js";

/** The probe's output for an agent that flushes every 10 minutes, and a file whose lines have waited this long. */
function waitingFor(minutes) {
  const age = minutes * 60;
  return `@@ telemetry 0
logs
@@ files 0
entries 1 1 0 1 /var/log/app.log
flush 600
file 1 - 9000 4000 ${age} ${age} ${age} 1 /var/log/app.log
sent ${age}
watched 0
more 0
@@ done 0
`;
}

it("a log file is stalled only after 10 minutes plus three flush intervals", async () => {
  const agentAfter = async (minutes) =>
    (await verdictOn({ agent: { collects: ["logs"] }, probe: { delivery: waitingFor(minutes) } })).agent;
  expect(await agentAfter(39)).toMatchObject({ state: "running" });
  expect(await agentAfter(41)).toMatchObject({ state: "silent", cause: "silent-logs-stalled" });
});
