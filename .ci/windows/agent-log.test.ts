import { expect, it } from "vitest";
import { denialsIn, ZONES_AND_TIMES } from "../../test/support/log-times.js";
import { windowsNode } from "./builders.js";
import { runStep } from "./node.js";

it.each(ZONES_AND_TIMES)("counts 30 minutes, in UTC, of a log dated %s at %s", async (zone, time) => {
  const { at, log, summary } = denialsIn(zone, time);
  expect(await runStep("delivery", windowsNode({ log }), at)).toMatch(summary);
});

it("reads on after a line with an impossible date", async () => {
  const { at, log } = denialsIn("+0900", "2027-01-15T08:00:30Z");
  const node = windowsNode({ log: `2027-13-45T08:00:00.000+0900\tinfo\tHello\n${log}` });
  expect(await runStep("delivery", node, at)).toContain("denied 30 2027-01-15T08:00 export");
});
