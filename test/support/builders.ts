import { judgeClock } from "../../functions/checks/clock/verdict.js";
import { statusOf, summarize } from "../../functions/findings/findings.js";
import { readClock } from "../../functions/probe/clock/facts.js";
import { parseProbe } from "../../functions/probe/sections.js";
import { parseSettings } from "../../functions/settings/schema.js";

export const DEFAULTS = parseSettings({});

export const idOf = (serial) => `i-${serial.toString(16).padStart(17, "0")}`;

/** Each section is its text, or its text and exit status. */
export function probeOutput(sections) {
  const printed = Object.entries(sections).map(([name, section]) => {
    const [text, status = 0] = [section].flat();
    return `@@ ${name} ${status}\n${text}\n`;
  });
  return `${printed.join("")}@@ end 0\n`;
}

export const clockFrom = (output, context = {}) =>
  judgeClock(readClock(parseProbe(output)), { thresholds: DEFAULTS.clock, onEc2: true, ...context });

export function nodeResult(serial, overrides = {}) {
  const node = {
    instanceId: idOf(serial),
    account: "123456789012",
    region: "eu-west-1",
    name: `node-${serial}`,
    platform: "linux",
    ssm: "online",
    agent: { state: "running", version: "1.300041.0", reason: "Running.", delivery: "verified" },
    clock: { state: "ok", boundMs: 0.4, source: "chrony", reason: "Fine." },
    ...overrides,
  };
  return { ...node, status: statusOf(node) };
}

export function resultOf(instances, overrides = {}) {
  return {
    schemaVersion: 1,
    complete: true,
    checkedAt: "2027-03-01T08:00:00.000Z",
    account: "123456789012",
    regions: ["eu-west-1"],
    summary: summarize(instances),
    instances,
    errors: [],
    ...overrides,
  };
}

export const brokenAgent = (cause = "stopped") => ({
  agent: { state: "stopped", version: null, cause, reason: "Not running.", configured: true },
});
