import { readFileSync } from "node:fs";
import * as z from "zod";
import { judgeClock } from "../functions/checks/clock/verdict.js";
import { PLATFORMS } from "../functions/checks/result.js";
import { agentAnswerIn, readAgentStatus } from "../functions/probe/agent-status.js";
import { readInvocation } from "../functions/probe/answer.js";
import { readChrony } from "../functions/probe/clock/chrony.js";
import { readClock } from "../functions/probe/clock/facts.js";
import { readNtpd } from "../functions/probe/clock/ntpd.js";
import { TIME_SERVICES } from "../functions/probe/clock/reading.js";
import { readTimesyncd } from "../functions/probe/clock/timesyncd.js";
import { readW32tm } from "../functions/probe/clock/w32tm.js";
import { type Probe, parseProbe } from "../functions/probe/sections.js";
import { parseSettings } from "../functions/settings/schema.js";

// Feeds a file of real programs' outputs, with their expected verdicts, through the parsers.

const READERS = { chrony: readChrony, timesyncd: readTimesyncd, ntpd: readNtpd, w32tm: readW32tm };

const entrySchema = z.object({
  id: z.string(),
  check: z.enum(["agent", ...TIME_SERVICES]),
  platform: z.enum(PLATFORMS),
  exitCode: z.int().nullable(),
  stdout: z.string(),
  stderr: z.string(),
  invocation: z.object({ Status: z.string(), StatusDetails: z.string() }).optional(),
  expect: z.object({
    state: z.string().optional(),
    version: z.string().nullish(),
    synchronized: z.boolean().optional(),
    boundMs: z.number().nullish(),
  }),
});
type Entry = z.output<typeof entrySchema>;

function asProbe({ check, exitCode, stdout, stderr }: Entry): Probe {
  return parseProbe(`@@ ${check} ${exitCode ?? 0}\n${stdout}${stderr}\n@@ end 0\n`);
}

/** Through ManageAgent's step, and through the probe's section. */
function agentIsRight(entry: Entry): boolean {
  const { stdout, stderr, exitCode, platform, invocation, expect } = entry;
  const status = invocation?.Status ?? (exitCode === 0 ? "Success" : "Failed");
  const steps = [
    { name: platform, output: stderr ? `${stdout}\n----------ERROR-------\n${stderr}` : stdout },
  ];
  const managed = readInvocation(
    { instanceId: "", status, statusDetails: invocation?.StatusDetails ?? status, steps },
    platform,
  );
  return [managed, agentAnswerIn(asProbe(entry))]
    .map((answer) => readAgentStatus(answer, platform).verdict)
    .every(({ state, version }) => state === expect.state && version === expect.version);
}

function clockIsRight(entry: Entry, service: keyof typeof READERS): boolean {
  const { synchronized, boundMs: expected, state: expectedState } = entry.expect;
  const { state, boundMs } = judgeClock(readClock(asProbe(entry)), {
    thresholds: parseSettings({}).clock,
    onEc2: true,
    onWindows: entry.platform === "windows",
  });
  const stateIsRight = synchronized
    ? READERS[service](entry.stdout).kind === "synchronized" && state !== "unsynchronized"
    : state === "unsynchronized";
  return (
    stateIsRight &&
    state === (expectedState ?? state) &&
    (boundMs === null || expected == null ? boundMs === expected : Math.abs(boundMs - expected) < 1e-6)
  );
}

const entries = z
  .array(entrySchema)
  .min(1)
  .parse(JSON.parse(readFileSync(process.argv[2] ?? "", "utf8")));
const wrong = entries.filter(
  (entry) => !(entry.check === "agent" ? agentIsRight(entry) : clockIsRight(entry, entry.check)),
);
for (const { id, expect } of wrong) console.error(`${id}: did not give ${JSON.stringify(expect)}`);
console.log(`${entries.length - wrong.length} passed, ${wrong.length} failed`);
process.exitCode = wrong.length ? 1 : 0;
