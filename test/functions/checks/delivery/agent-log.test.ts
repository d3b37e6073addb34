import { expect, it } from "vitest";
import { HOUR, MINUTE } from "../../../../functions/time.js";
import { gistOf, logged, minute, nodeWith, stale } from "./input.js";

const quiet = { metrics: stale(HOUR) };

it.each([
  ["nothing is logged", {}, "ok"],
  ["the log could not be read", { log: ["", 1] }, "unknown: the probe could not read the agent's own log"],
  ["access is denied in 2 minutes", { ...quiet, log: logged("denied", "metrics", 2) }, "ok"],
  ["access is denied in 3 minutes", { ...quiet, log: logged("denied", "metrics", 3) }, "silent-denied"],
  ["the denials ended 10 minutes ago", { ...quiet, log: logged("denied", "metrics", 9, 10) }, "ok"],
  ["calls time out in 4 minutes", { ...quiet, log: logged("unreachable", "metrics", 4) }, "ok"],
  [
    "calls time out in 5 minutes",
    { ...quiet, log: logged("unreachable", "metrics", 5) },
    "silent-unreachable",
  ],
  ["metrics arrive despite 9 minutes of denials", { log: logged("denied", "logs", 9) }, "ok"],
  ["metrics arrive despite 10 minutes of denials", { log: logged("denied", "logs", 10) }, "silent-denied"],
  ["calls are throttled", { ...quiet, log: logged("other", "slow_metrics", 30) }, "ok"],
  ["the tag lookup is denied", { ...quiet, log: logged("denied", "tags", 1, 15) }, "silent-denied"],
  [
    "a batch is dropped, and nothing is sent after it",
    { log: logged("other", "lost", 1, 5) },
    "silent-errors",
  ],
  [
    "old lines are discarded at the start",
    { log: logged("other", "discard", 3), startedAgoMs: 5 * MINUTE },
    "ok",
  ],
  ["lines are discarded all the time", { log: logged("other", "discard", 3) }, "silent-logs-discarded"],
  [
    "it has run out of descriptors, and so finds no credentials",
    { ...quiet, log: `${logged("credentials", "metrics", 3)}\n${logged("other", "descriptors", 3)}` },
    "silent-descriptors",
  ],
  ["the first probe reports denials", { ...quiet, log: [`denied 3 ${minute(10)}`] }, "silent-denied"],
])("when %s", (_, node, expected) => {
  expect(gistOf(nodeWith(node).signals.agentLog)).toBe(expected);
});

it("counts no more than 30 of the last 30 minutes, though an older probe does", () => {
  const { signals } = nodeWith({ ...quiet, log: logged("denied", "metrics", 31) });
  expect(signals.agentLog.reason).toContain("in 30 of the last 30 minutes");
});
