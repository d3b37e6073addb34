import { describe, expect, it } from "vitest";
import { MINUTE } from "../../../functions/time.js";
import { START, World } from "../../support/world.js";

// Tests the Windows-only rules on fixed facts. .ci/windows checks that the script prints the same facts.

const minuteAgo = (minutes) => new Date(START - minutes * MINUTE).toISOString().slice(0, 16);

function nodeThatPrints(sections, platform = "Windows") {
  const all = { telemetry: ["logs", "event-logs", "interval 60s", "host web"], log: [], ...sections };
  const text = Object.entries(all).map(([name, lines]) => `@@ ${name} 0\r\n${lines.join("\r\n")}\r\n`);
  return { platform, metrics: { names: [] }, probe: { delivery: `${text.join("")}@@ done 0\r\n` } };
}

const withChannels = (...channels) =>
  nodeThatPrints({ events: [`channels ${channels.length} 0 5`, ...channels.map((it) => `channel ${it}`)] });

async function agentOf(node) {
  return (await new World([node]).run({ notify: false })).instances[0].agent;
}

const WAITING = "- 100 9000 140 2 600 0 - System";

describe("one run on the event logs", () => {
  it.each([
    ["- 100 9000 100 0 - 0 - System", { logs: "idle" }],
    ["- 100 9000 ? ? - 0 - System", { logs: "unverified" }],
    ["- 100 9000 7 0 - 0 - System", { logs: "unverified" }],
    [WAITING, { logs: "unverified" }],
    ["not a channel", { logs: "unverified" }],
    ["- - - - ? - 0 - DNS Server", { cause: "silent-logs-no-channel", output: "DNS Server" }],
    ["-r - - ? ? - 0 - Sytem", { cause: "silent-logs-no-channel", output: "Sytem" }],
    ["-r - - 40 2 60 0 - Sysmon", { cause: "silent-logs-unsubscribed", output: "Sysmon" }],
    [
      `- 100 9000 ? ? - 3 ${minuteAgo(60)} Security`,
      { cause: "silent-logs-unsubscribed", output: "Security" },
    ],
    [`- 100 9000 ? ? - 4 ${minuteAgo(60)} Security`, { logs: "unverified" }],
    [`- 100 1200 ? ? - 3 ${minuteAgo(60)} Security`, { state: "running" }],
    [`- 100 9000 100 0 - 3 ${minuteAgo(60)} Security`, { state: "running" }],
  ])("%s", async (channel, verdict) => expect(await agentOf(withChannels(channel))).toMatchObject(verdict));

  it("says why when the step ends before them", async () => {
    const { logs, reason } = await agentOf(nodeThatPrints({}));
    expect([logs, reason]).toEqual(["unverified", expect.stringContaining("its event logs")]);
  });
});

describe("unsent events", () => {
  it("are a stall at the second run, and the stall ends once they are sent", async () => {
    const world = new World([withChannels(WAITING)]);
    const logsAtNextRun = async () => {
      await world.tick();
      return world.result.instances[0].agent.logs;
    };
    expect([await logsAtNextRun(), await logsAtNextRun(), await logsAtNextRun()]).toEqual([
      "unverified",
      "failing",
      "failing",
    ]);
    expect(world.result.instances[0].agent).toMatchObject({ cause: "silent-logs-stalled", output: "System" });
    world.nodes[0].probe = nodeThatPrints({ events: ["channels 1 1 5", "sent 20"] }).probe;
    expect(await logsAtNextRun()).toBe("shipping");
    expect(JSON.stringify(world.history)).not.toContain("100 System");
  });

  it("are not a stall if the second run comes too soon", async () => {
    const world = new World([withChannels(WAITING)]);
    await world.tick();
    world.now = START + 5 * MINUTE;
    await world.tick();
    expect(world.result.instances[0].agent.logs).toBe("unverified");
  });
});

describe("the advice on a file that cannot be opened", () => {
  const failure = (stream) => `other 9 ${minuteAgo(1)} ${stream} ${minuteAgo(3)} 500`;
  const unreadable = (platform) => nodeThatPrints({ log: [`${failure("tail")} app.log`] }, platform);
  const mailAbout = async (...nodes) => (await new World(nodes).tick()).at(-1).text;

  it("names the lock", async () => {
    const mail = await mailAbout(nodeThatPrints({ log: [`${failure("tail")} app.log`, failure("locked")] }));
    expect(mail).toContain("Log file locked");
    expect(mail).not.toMatch(/run_as_user|sudo|\/opt\//);
  });

  it.each([
    [["Windows"], false, true],
    [["Linux"], true, false],
    [["Linux", "Windows"], true, true],
  ])("fits %s", async (platforms, ...expected) => {
    const mail = await mailAbout(...platforms.map(unreadable));
    expect([mail.includes("run_as_user"), mail.includes("icacls")]).toEqual(expected);
  });
});
