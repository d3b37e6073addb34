import { expect } from "vitest";
import { w32tmOutput } from "../../simulator/clock-output.js";
import { runProbe } from "../../test/support/fake-host.js";
import { judgeCase, NODE_HOST } from "../../test/support/host-cases.js";
import { relocate } from "../../test/support/real-probe.js";
import { START } from "../../test/support/world.js";
import { moveToWindows, PROGRAMS } from "./moved.js";
import { runStep } from "./node.js";

/** The log is read by the minute, so every run starts at the same second of a minute. */
export const WINDOWS = { platform: "Windows", at: START + 30_000 };
const SSM_OUTPUT_BYTES = 2500;

export const INSTALLED = {
  files: { [`${PROGRAMS}\\amazon-cloudwatch-agent-ctl.ps1`]: "" },
  programs: {
    powershell:
      '{\r\n  "status": "running",\r\n  "configstatus": "configured",\r\n  "version": "1.300067.1b1404"\r\n}\r\n',
    w32tm: w32tmOutput({ source: "amazon", offsetMs: 0.5 }).replaceAll("\n", "\r\n"),
  },
};

async function runStepOn(step, host, at) {
  const stdout = await runStep(step, host, at);
  expect(stdout.length, stdout).toBeLessThanOrEqual(SSM_OUTPUT_BYTES);
  // An earlier release of the function treats these words as verdicts.
  expect(stdout).not.toMatch(/[^\r\n -~]|A secret|^(stalled|unread) | flood /m);
  return stdout;
}

/** The real handler on the real delivery step. The status step is simulated, as it takes most of the time. */
export function judgeDelivery(entry) {
  return judgeCase({ ...entry, ...WINDOWS }, (host, at) => runStepOn("delivery", host, at));
}

/**
 * Removes what differs between Linux and Windows: the paths, and with them the log's size and how many lines fit.
 * The script can also observe a file for longer on Windows.
 */
function factsIn(stdout) {
  const varying = /^more [1-9]/m.test(stdout) ? /^(watched|file|more) |^$/ : /^watched |^$/;
  return stdout
    .split("\n")
    .map((line) => line.replace(/ (C:)?[\\/].*|(?<=^read) \d+ \d+|^\w+ (?=.* descriptors )/, "").trim())
    .filter((line) => !varying.test(line))
    .sort();
}

/** A Linux case at Windows paths. PowerShell must print the facts that the shell prints of the original. */
export function judgeMoved(entry) {
  return judgeCase({ ...entry, ...WINDOWS }, async (host, at) => {
    const tools = { uname: `echo ${NODE_HOST}` };
    const [onWindows, onLinux] = await Promise.all([
      runStepOn("delivery", moveToWindows(host), at),
      runProbe("sh", { ...relocate(host), script: "delivery.sh", tools, at }),
    ]);
    expect(factsIn(onWindows)).toEqual(factsIn(onLinux.stdout));
    return onWindows;
  });
}

/** Without ManageAgent, so that every verdict rests on the two scripts. */
export function judgeBothSteps(entry) {
  return judgeCase({ ...entry, ...WINDOWS, settings: { readOnly: true } }, async (host, at) => ({
    status: await runStepOn(
      "status",
      { ...INSTALLED, ...host, files: { ...INSTALLED.files, ...host.files } },
      at,
    ),
    delivery: await runStepOn("delivery", host, at),
  }));
}
