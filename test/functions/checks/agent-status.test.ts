import { describe, expect, it } from "vitest";
import { readAgentStatus } from "../../../functions/probe/agent-status.js";
import { completenessOf, probeFailureIn, readInvocation } from "../../../functions/probe/answer.js";
import { epochOf, parseProbe } from "../../../functions/probe/sections.js";
import { OpenCommand } from "../../../functions/sweep/open-command.js";
import { sleep } from "../../../functions/time.js";
import { inVirtualTime } from "../../../simulator/in-process.js";

const json = (fields) =>
  JSON.stringify(
    {
      status: "running",
      starttime: "2027-01-05T10:00:00+0000",
      configstatus: "configured",
      version: "1.300050.2b77",
      ...fields,
    },
    null,
    2,
  );
const stopped = { status: "stopped", starttime: "" };

it.each([
  ["running", json({}), "linux", { state: "running", version: "1.300050.2b77" }],
  ["a blank version", json({ version: "" }), "linux", { state: "running", version: null }],
  [
    "a version with a line end",
    json({}).replace("b77", "b77\r"),
    "linux",
    { state: "running", version: "1.300050.2b77" },
  ],
  ["a version that is markup", json({ version: "<b>1</b>" }), "linux", { state: "running", version: null }],
  [
    "a stopped collector beside it",
    json({ cwoc_status: "stopped", cwoc_configstatus: "not configured" }),
    "windows",
    { state: "running" },
  ],
  [
    "a banner with braces",
    `motd {hello}\n${json({ workloads: [{ name: "jvm" }] })}\n}`,
    "linux",
    { state: "running" },
  ],
  ["stopped", json(stopped).replaceAll("\n", "\r\n"), "windows", { state: "stopped", configured: true }],
  [
    "unconfigured",
    json({ ...stopped, configstatus: "not configured" }),
    "linux",
    { state: "not-configured" },
  ],
  ["a launchd job with no process", `-\n${json({ starttime: "" })}`, "macos", { state: "stopped" }],
  ["no start time on Linux", json({ starttime: "" }), "linux", { state: "running" }],
  [
    "not installed",
    "CloudWatch Agent not installed.  Please install it.\n----------ERROR-------\nexit status 1",
    "linux",
    { state: "not-installed" },
  ],
  [
    "an unknown init system",
    "\n----------ERROR-------\nunknown init system",
    "linux",
    { state: "unknown", cause: "unreadable" },
  ],
  ["cut output", json({}).slice(0, 40), "linux", { state: "unknown" }],
  ["a status that is new to us", json({ status: "paused" }), "linux", { state: "unknown" }],
])("reads %s", (_, text, platform, verdict) => {
  expect(readAgentStatus({ text }, platform).verdict).toMatchObject(verdict);
});

it("does not assume that an old agent is configured", () => {
  expect(
    readAgentStatus({ text: json({ ...stopped, configstatus: undefined }) }, "linux").verdict,
  ).not.toHaveProperty("configured");
});

describe("an invocation", () => {
  const invocation = (status, statusDetails, ...outputs) => ({
    instanceId: "i",
    status,
    statusDetails,
    steps: outputs.map((output) => ({ name: "step", output })),
  });

  it("is read from the step that was not skipped", () => {
    const skipped = "Step execution skipped due to incompatible platform. Step name: x";
    expect(readInvocation(invocation("Success", "Success", skipped, "hello", skipped), "linux")).toEqual({
      text: "hello",
    });
  });

  it.each([
    [invocation("Failed", "Undeliverable"), "no-answer"],
    [invocation("TimedOut", "Delivery Timed Out"), "no-answer"],
    [invocation("TimedOut", "ExecutionTimedOut"), "no-answer"],
    [invocation("Cancelled", "Canceled"), "no-answer"],
    [invocation("Failed", "Terminated"), "no-answer"],
    [invocation("Failed", "Access Denied"), "refused"],
    [invocation("Failed", "InvalidPlatform"), "refused"],
    [invocation("Failed", "Failed", "write /var/lib/amazon/x: no space left on device"), "disk-full"],
    [invocation("Success", "Success", "Step execution skipped due to unsupported plugin"), "unreadable"],
  ])("that says nothing of the agent has a cause (%#)", (given, cause) => {
    expect(readInvocation(given, "linux").failure.cause).toBe(cause);
  });

  const script = "/var/lib/amazon/ssm/i-0a/document/orchestration/7/StatusShell/_script.sh";
  const stderr = (text, code) =>
    `\n----------ERROR-------\n${text}\nfailed to run commands: exit status ${code}`;
  const readFailed = (output) => readInvocation(invocation("Failed", "Failed", output), "linux");

  it.each([
    [stderr(`sh: 1: ${script}: Permission denied`, 126), "noexec", "Permission denied"],
    [stderr(`sh: ${script}: /bin/sh: bad interpreter: Permission denied`, 126), "noexec", "bad interpreter"],
    [stderr(`sh: ${script}: Keine Berechtigung`, 126), "noexec", "Keine Berechtigung"],
    ["PowerShell runs in ConstrainedLanguage mode.\r\n", "Constrained Language", "PowerShell runs in"],
    [
      stderr("Cannot create type. Only core types are supported in this \r\nlanguage mode.", 1),
      "Constrained Language",
      "Only core types",
    ],
  ])("whose script is blocked says so, and quotes the node's output (%#)", (output, reason, words) => {
    expect(readFailed(output).failure).toEqual({
      cause: "scripts-blocked",
      reason: expect.stringContaining(reason),
      output: expect.stringContaining(words),
    });
  });

  it.each(["", "There is not enough space on the disk."])(
    "that fails with %j points at the disk",
    (output) => {
      expect(readFailed(output).failure.cause).toBe("disk-full");
    },
  );

  it.each([
    stderr(
      `${script}: line 9: /opt/aws/amazon-cloudwatch-agent/bin/amazon-cloudwatch-agent-ctl: Permission denied`,
      126,
    ),
    stderr("unknown init system", 1),
    stderr("", 1),
    json({}) + stderr("tee: /tmp/x: No space left on device", 1),
  ])("whose script ran and failed is left to the check (%#)", (text) => {
    expect(readFailed(text)).toEqual({ text });
  });

  const STATUS_STEP = `@@ agent 0\n${json({})}\n@@ end 0\n`;
  const DELIVERY_STEP = "@@ telemetry 0\nlogs\n@@ done 0\n";
  const CRASH = "document process failed unexpectedly: ipc timeout , check [ssm-document-worker] log";

  it.each(["Cancelled", "InProgress", "TimedOut", "Failed"])(
    "that is %s keeps a step that finished",
    (status) => {
      for (const step of [STATUS_STEP, json({})])
        expect(readInvocation(invocation(status, status, step, ""), "linux")).toEqual({ text: step });
    },
  );

  it.each([
    ["TimedOut", "", "timed out"],
    ["Failed", CRASH, "document process failed"],
    ["Failed", stderr("sh: cannot fork", 2), "before its first result"],
  ])("that is %s in the first step keeps the second, and says why (%#)", (status, first, why) => {
    const answer = readInvocation(invocation(status, status, first, DELIVERY_STEP), "linux");
    expect([answer.text, probeFailureIn(answer).reason]).toEqual([
      DELIVERY_STEP,
      expect.stringContaining(why),
    ]);
  });

  it.each([
    [CRASH, "document process failed unexpectedly: ipc timeout"],
    ["failed to run commands: fork/exec /bin/sh: cannot allocate memory", "fork/exec cannot allocate memory"],
    ["failed to run commands: [a](https://example.com) *b* <i>", "a https: b i"],
  ])("quotes SSM Agent's own error in plain words (%#)", (output, words) => {
    expect(readFailed(output).failure).toEqual({
      cause: "unreadable",
      reason: `SSM Agent could not run the script: "${words}".`,
      output,
    });
  });

  it("is parsed despite warnings from the loader", () => {
    const noise = "ERROR: ld.so: object '/lib/gone.so' from /etc/ld.so.preload cannot be preloaded: ignored.";
    expect(epochOf(parseProbe(`@@ now 0\n${noise}\n1800000000\n@@ end 0`), "now")).toBe(1_800_000_000_000);
  });

  const SKIPPED = "Step execution skipped due to unsupported plugin";
  const success = (outputs) => ({
    ...invocation("Success", "Success"),
    steps: Object.entries(outputs).map(([name, output]) => ({ name, output })),
  });
  const half = {
    StatusShell: "@@ end 0",
    StatusWindows: SKIPPED,
    DeliveryShell: "",
    DeliveryWindows: SKIPPED,
  };

  it.each([
    [{}, "linux", "open"],
    [{ ...half, StatusShell: "" }, "linux", "open"],
    [half, "linux", "partial"],
    [half, "macos", "partial"],
    [{ ...half, DeliveryShell: "@@ end 0" }, "linux", "whole"],
    [
      { StatusShell: "", StatusWindows: "@@ end 0", DeliveryShell: "", DeliveryWindows: "" },
      "windows",
      "partial",
    ],
    [{ ProbeWindows: SKIPPED, ProbeLinux: "@@ end 0", ProbeMacOS: "" }, "linux", "whole"],
    [{ ProbeWindows: SKIPPED, ProbeLinux: SKIPPED, ProbeMacOS: SKIPPED }, "linux", "whole"],
  ])("with the outputs %j on %s is %s", (outputs, platform, completeness) => {
    expect(completenessOf(success(outputs), platform)).toBe(completeness);
  });

  it("with one step's output missing is used as it is after a short wait", () =>
    inVirtualTime(0, async () => {
      const sheet = new Map();
      const command = new OpenCommand(
        { instanceIds: ["i"] },
        [{ instanceId: "i", platform: "linux" }],
        sheet,
      );
      command.record([success(half)], false);
      expect(sheet.size).toBe(0);
      await sleep(3000);
      command.record([success(half)], false);
      expect(sheet.get("i").text).toBe("@@ end 0");
    }));
});
