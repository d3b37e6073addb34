import { expect, it } from "vitest";
import { judgeDelivery } from "../../../functions/checks/delivery/rules.js";
import { parseProbe } from "../../../functions/probe/sections.js";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { probeOutput } from "../../support/builders.js";
import { START } from "../../support/world.js";

it.each([
  ["memory stops", true, 9 * DAY, "silent"],
  ["a mount's series stops", false, 9 * DAY, "running"],
  ["memory stops with a restart, which may have changed the configuration", true, 2 * HOUR, "running"],
])("beside one daily metric, %s", (_, isLongLived, startedAgoMs, state) => {
  const status = { verdict: { state: "running" }, startTime: new Date(START - startedAgoMs).toISOString() };
  const context = {
    node: {},
    metrics: { kind: "stale", ageMs: 2 * HOUR, intervalMs: MINUTE, isLongLived },
    probe: parseProbe(probeOutput({ telemetry: "metrics\ninterval 60s\ninterval 86400s" })),
    silentAfterMs: 30 * MINUTE,
    now: START,
    memory: {},
  };
  expect(judgeDelivery(status, context).state).toBe(state);
});
