import { describe, expect, it } from "vitest";
import { agentAnswerIn, readAgentStatus } from "../../functions/probe/agent-status.js";
import { epochOf, parseProbe } from "../../functions/probe/sections.js";
import { buildScript, readProbeFile } from "../../infra/probe/scripts.js";
import {
  chronyOutput,
  ntpdOutput,
  timedatectlOutput,
  timesyncdOutput,
} from "../../simulator/clock-output.js";
import { clockFrom } from "../support/builders.js";
import { runProbe, SHELLS, which } from "../support/fake-host.js";

const prints = (text) => `cat <<'END'\n${text}END`;
const pool = { source: "pool", offsetMs: 1 };
// The child outlives a killed parent, and keeps the pipe open.
const HANGS = "sleep 15 & sleep 15";
const FAILS = {
  chronyc: "echo 506 Cannot talk to daemon; exit 1",
  timedatectl: "echo Failed to query server: x >&2; exit 1",
  ntpq: "echo ntpq: read: Connection refused >&2",
};
const ANSWERS = {
  chronyc: prints(chronyOutput(pool, Date.now())),
  timedatectl: prints(timesyncdOutput(pool)),
  ntpq: prints(ntpdOutput(pool)),
};
const MAX_OUTPUT = 2500;
const STEP_SECONDS = 90;
const CTL = "agent/bin/amazon-cloudwatch-agent-ctl";
const RUNNING = `#!/bin/sh\n[ "$*" = "-a status" ] && echo '{ "status": "running", "version": "1.2" }'\n`;

describe.skipIf(process.platform === "win32").concurrent.each(SHELLS)("status.sh under %s", (shell) => {
  const probe = async (host) => {
    const { stdout, stderr, calls } = await runProbe(shell, host);
    expect([stdout.endsWith("@@ end 0\n"), stderr]).toEqual([true, ""]);
    expect(stdout.length).toBeLessThanOrEqual(MAX_OUTPUT);
    const parsed = parseProbe(stdout);
    return {
      stdout,
      calls,
      parsed,
      clock: clockFrom(stdout),
      agent: readAgentStatus(agentAnswerIn(parsed), "linux").verdict,
    };
  };

  it("finds nothing on a bare node", async () => {
    expect(await probe()).toMatchObject({
      clock: { state: "unsynchronized" },
      agent: { state: "not-installed" },
    });
  });

  describe.each([
    ["chronyc", "chrony"],
    ["timedatectl", "timesyncd"],
    ["ntpq", "ntpd"],
  ])("with %s", (tool, source) => {
    it.each([
      ["answering", ANSWERS[tool], { state: "ok", source }],
      ["failing", FAILS[tool], { state: "unsynchronized" }],
      ["hanging", HANGS, { state: "unknown", reason: `Asking ${source} timed out.` }],
    ])("%s", async (_, body, verdict) => {
      expect((await probe({ tools: { systemctl: "exit 0", [tool]: body } })).clock).toMatchObject(verdict);
    });
  });

  it.each([
    ["inactive", { systemctl: "exit 3" }],
    ["unknown, as systemctl hangs", { systemctl: HANGS }],
    ["unknown, as there is no systemctl", {}],
  ])("does not start timesyncd when it is %s", async (_, tools) => {
    const { calls, clock } = await probe({
      tools: { ...tools, chronyc: FAILS.chronyc, timedatectl: ANSWERS.timedatectl, ntpq: ANSWERS.ntpq },
    });
    expect(calls.filter((line) => !line.startsWith("systemctl is-active "))).toEqual([
      "chronyc -n tracking",
      "ntpq -c rv",
    ]);
    expect(clock).toMatchObject({ state: "ok", source: "ntpd" });
  });

  it("asks nothing else once chrony has answered", async () => {
    expect((await probe({ tools: { ...ANSWERS, systemctl: "exit 0" } })).calls).toEqual([
      "chronyc -n tracking",
    ]);
  });

  it("adds the PTP device's bound only when chrony follows it", async () => {
    const files = { "pci/0000:00:05.0/phc_error_bound": "21000\n" };
    const follows = await probe({
      files,
      tools: { chronyc: prints(chronyOutput({ source: "ptp", offsetMs: 0 }, Date.now())) },
    });
    expect(follows.clock.boundMs).toBe(0.028);
    expect((await probe({ files, tools: { chronyc: ANSWERS.chronyc } })).stdout).not.toContain("@@ phc");
  });

  it.each([
    ["in place of chronyd", {}, { state: "unknown", output: "clockbound" }],
    ["in place of a stopped chronyd", { chronyc: FAILS.chronyc }, { state: "unknown", output: "clockbound" }],
    ["beside chronyd", { chronyc: ANSWERS.chronyc }, { state: "ok", source: "chrony" }],
  ])("sees ClockBound %s", async (_, tools, verdict) => {
    expect((await probe({ tools, files: { "proc/7/comm": "clockbound\n" } })).clock).toMatchObject(verdict);
  });

  it("sees a time daemon that it cannot ask", async () => {
    expect(
      (await probe({ files: { "proc/1/comm": "init\n", "proc/7/comm": "ptp4l\n" } })).clock,
    ).toMatchObject({ state: "unknown", output: "ptp4l" });
  });

  it.each([
    ["answers", RUNNING, "running"],
    ["fails", "#!/bin/sh\necho unknown init system >&2; exit 194", "unknown"],
    ["hangs", `#!/bin/sh\n${HANGS}`, "unknown"],
  ])("continues with the clock when the agent's script %s", async (_, script, state) => {
    expect(await probe({ files: { [CTL]: script }, tools: { chronyc: ANSWERS.chronyc } })).toMatchObject({
      agent: { state },
      clock: { state: "ok" },
    });
  });

  it.runIf(which("perl"))("limits a command's time without the timeout tool, as on macOS", async () => {
    expect((await probe({ without: ["timeout"], tools: { chronyc: HANGS } })).clock.reason).toContain(
      "timed out",
    );
  });

  it.each([
    ["pool", "ok"],
    ["lost", "unsynchronized"],
  ])("falls back to plain timedatectl: %s", async (source, state) => {
    const timedatectl = `[ $# -eq 0 ] || { echo "Unknown operation $1" >&2; exit 1; }\n${prints(timedatectlOutput({ source }))}`;
    expect((await probe({ tools: { systemctl: "exit 0", timedatectl } })).clock).toMatchObject({
      state,
      source: "timesyncd",
    });
  });

  // BusyBox's shell may prefer its own date and timeout to those on PATH.
  const itWithFakeBaseTools = it.skipIf(shell === "busybox");

  itWithFakeBaseTools("sees that timesyncd's figures are a day old", async () => {
    const tools = {
      systemctl: "exit 0",
      timedatectl: ANSWERS.timedatectl,
      date: "echo 1800086400",
      stat: "echo 1800000000",
    };
    expect((await probe({ tools })).clock.reason).toBe("timesyncd last heard from a source 24 hours ago.");
  });

  it("keeps the stderr of a command that succeeds out of its output", async () => {
    const noise = `i=0; while [ $((i += 1)) -lt 40 ]; do echo "ERROR: ld.so: object cannot be preloaded" >&2; done\n`;
    const host = {
      files: { [CTL]: RUNNING.replace("\n", `\n${noise}`) },
      tools: { chronyc: noise + ANSWERS.chronyc },
    };
    const { stdout, agent, clock } = await probe(host);
    expect([agent.state, clock.state]).toEqual(["running", "ok"]);
    expect(stdout).not.toContain("ld.so");
  });

  it("quotes the stderr of one that fails", async () => {
    const { stdout } = await probe({ files: { [CTL]: "#!/bin/sh\necho unknown init system >&2; exit 194" } });
    expect(stdout).toContain("@@ agent 194\nunknown init system\n");
  });

  it("waits for chronyc longer than for other tools", async () => {
    expect((await probe({ tools: { chronyc: `sleep 4\n${ANSWERS.chronyc}` } })).clock.state).toBe("ok");
  });

  it("lets a chronyc that hangs clean up", async () => {
    const chronyc = `trap 'echo cleaned >> $ROOT/calls; exit 1' TERM\nsleep 15 >/dev/null 2>&1 & wait`;
    expect((await probe({ tools: { chronyc } })).calls).toContain("cleaned");
  });

  it("says when the node and its latest time daemon started", async () => {
    const stat = (name, ticks) => `7 (${name}) S ${"0 ".repeat(18)}${ticks} 0 0\n`;
    const { parsed } = await probe({
      files: {
        "proc/stat": "cpu 1 2 3\nbtime 1800000000\n",
        "proc/7/stat": stat("chronyd", 12_000),
        "proc/8/stat": stat("ptp4l", 900),
        "proc/9/stat": stat("sshd", 50_000),
      },
    });
    expect([epochOf(parsed, "booted"), epochOf(parsed, "time-started")]).toEqual([
      1_800_000_000_000, 1_800_000_120_000,
    ]);
  });

  it("says when a Mac started", async () => {
    const sysctl = "echo '{ sec = 1800000000, usec = 52 } Fri Jan 15 08:00:00 2027'";
    expect(epochOf((await probe({ tools: { sysctl } })).parsed, "booted")).toBe(1_800_000_000_000);
  });

  itWithFakeBaseTools("allows its commands less time, in all, than the step has", async () => {
    const timeout = `[ "$1" != -s ] || shift 2\nshift\nexec "$@"`;
    const { calls } = await probe({
      tools: { ...FAILS, systemctl: "exit 0", timeout },
      without: ["timeout"],
    });
    // A section runs no longer than its reader. Only systemctl runs outside a section.
    const limits = calls.flatMap(
      (line) => /^timeout -s KILL (\d+) (?:head|systemctl) /.exec(line)?.[1] ?? [],
    );
    // The fake host shortens the unit to 2 seconds.
    const scale = Number(/^seconds=(\d+)/m.exec(buildScript("status.sh"))[1]) / 2;
    expect(limits).toHaveLength(10);
    expect(limits.reduce((sum, limit) => sum + limit * scale, 0)).toBeLessThan(STEP_SECONDS);
  });

  const flood = prints(`${"x".repeat(5000)}\n`);
  const floodsAndFails = `${flood}\nexit 100`;
  itWithFakeBaseTools.each([
    ["chrony", { chronyc: prints(`(PHC0)${"x".repeat(5000)}\n`) }],
    ["timesyncd", { timedatectl: flood }],
    ["timedatectl", { timedatectl: `${flood}\nexit $#` }],
    ["ntpd", {}],
  ])("stays within SSM's limit when every tool floods it, and %s answers", async (name, tools) => {
    const failing = ["chronyc", "timedatectl", "date", "awk", "sed"].map((tool) => [tool, floodsAndFails]);
    const { parsed } = await probe({
      tools: { ...Object.fromEntries(failing), systemctl: "exit 0", ntpq: flood, ...tools },
      without: ["date", "awk", "sed"],
      files: { [CTL]: `#!/bin/sh\n${flood}`, "pci/0/phc_error_bound": "9".repeat(5000) },
    });
    expect(parsed.sections.get(name).status).toBe(0);
    expect(parsed.ended).toBe(true);
  });
});

it.each(["status.sh", "status.ps1"])(
  "%s is small, and contains nothing that SSM would read as a parameter",
  (file) => {
    expect(buildScript(file).length).toBeLessThan(3300);
    expect(buildScript(file)).not.toMatch(/\{\{|\}\}/);
  },
);

describe("status.ps1", () => {
  const script = readProbeFile("status.ps1").replace(/^ *(#.*\n)?/gm, "");
  const sum = (numbers) => numbers.reduce((total, number) => total + Number(number), 0);
  const [agent, ...clocks] = [...script.matchAll(/^Write-Section (\w+) .* (\d+) (\d+)$/gm)].map(
    ([, name, seconds, length]) => ({ name, seconds: Number(seconds), length: Number(length) }),
  );

  it("runs the agent's script, and one of two clock programs", () => {
    expect([agent, ...clocks].map(({ name }) => name)).toEqual(["agent", "ntpd", "w32tm"]);
    expect(script.match(/Write-Section /g)).toHaveLength(3);
    expect(script).toMatch(/^Write-Section ntpd .*\n\} else \{\nWrite-Section w32tm /m);
  });

  it("stays within SSM's limit, by the sum of its caps", () => {
    const daemons = Number(/^Limit-Text .* (\d+)$/m.exec(script)[1]);
    const times = script.match(/^Write-Time /gm).length;
    const longestFrame = "@@ time-started -2147023834\r\n\r\n".length;
    const texts = agent.length + Math.max(...clocks.map(({ length }) => length)) + daemons + times * 12;
    // The other sections are the agent, the clock, the daemons and the end.
    expect(texts + (times + 4) * longestFrame).toBeLessThanOrEqual(MAX_OUTPUT);
  });

  it("leaves PowerShell a third of the step's time to start", () => {
    const pipes = sum([...script.matchAll(/\.Wait\((\d+)\)/g)].map(([, ms]) => ms / 1000));
    const queries = sum([...script.matchAll(/-OperationTimeoutSec (\d+)/g)].map(([, seconds]) => seconds));
    const programs = agent.seconds + Math.max(...clocks.map(({ seconds }) => seconds)) + 2 * pipes;
    expect(programs + queries).toBeLessThanOrEqual((STEP_SECONDS * 2) / 3);
  });
});
