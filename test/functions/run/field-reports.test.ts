import { describe, expect, it } from "vitest";
import { judgeNode } from "../../../functions/findings/judge.js";
import { joinNode } from "../../../functions/model/node.js";
import { readFacts } from "../../../functions/probe/facts.js";
import { HOUR, MINUTE } from "../../../functions/time.js";
import { w32tmOutput } from "../../../simulator/clock-output.js";
import { clockFrom, DEFAULTS, idOf, probeOutput } from "../../support/builders.js";
import { failing, healthy, START, verdictOn, World } from "../../support/world.js";

// Failures that people have reported in public. The right verdicts are model-labelled.

const failingToSend = (kind) => ({
  agent: { logs: { kind, minutes: 4, latestAgoMs: MINUTE } },
  metrics: { silentForMs: 2 * HOUR },
});

function agentFrom(text) {
  const node = joinNode({ region: "eu-west-1" }, idOf(1), { ssm: { online: true }, tags: new Map() });
  const answers = readFacts(node, { status: { text }, probe: { text: probeOutput({ agent: text }) } });
  return judgeNode({ memory: {}, ...answers, metrics: { kind: "no-series" }, settings: DEFAULTS, now: START })
    .result.agent;
}

describe("an agent", () => {
  it.each([
    ["denied ec2:DescribeTags", failingToSend("denied"), "IAM role"],
    ["without role credentials", failingToSend("credentials"), "instance profile"],
    ["in a private network", failingToSend("unreachable"), "VPC endpoints"],
    [
      "that sends nothing after Windows Update",
      { platform: "Windows", metrics: { silentForMs: 9 * HOUR } },
      "AWSSupport-TroubleshootCloudWatchAgent",
    ],
  ])("%s is reported as silent, with the correct hint", async (_, node, pointer) => {
    const world = new World([node]);
    expect((await world.run()).instances[0].agent.state).toBe("silent");
    expect(world.mails[0].text).toContain(pointer);
  });

  it.each([{ namespace: "Custom" }, { keyedBy: "host" }])(
    "with series under %j is not silent",
    async (metrics) => {
      expect((await verdictOn({ metrics })).agent.state).toBe("running");
    },
  );

  it("in a crash loop is one finding", async () => {
    const world = new World([{}]);
    await world.tick();
    for (const isUp of "01001101000110010") {
      world.nodes[0].agent.state = isUp === "1" ? "running" : "stopped";
      await world.tick();
    }
    expect(world.mails).toHaveLength(2);
  });

  it("that reads as stopped while its metrics arrive is a disagreement", async () => {
    const { agent } = await verdictOn({ agent: { state: "stopped" }, metrics: { silentForMs: 0 } });
    expect(agent).toMatchObject({ state: "unknown", reason: expect.stringContaining("disagree") });
  });

  it("whose script cannot identify the init system is unknown", () => {
    expect(agentFrom("unknown init system")).toMatchObject({
      state: "unknown",
      output: "unknown init system",
    });
  });

  it("with a blank version is running", async () => {
    expect((await verdictOn({ agent: { version: "" } })).agent).toMatchObject({
      state: "running",
      version: null,
    });
  });

  it("beside a stopped collector is running", () => {
    expect(
      agentFrom('{"cwoc_status":"stopped","status":"running","cwoc_configstatus":"not configured"}').state,
    ).toBe("running");
  });

  it("is not expected on Bottlerocket", async () => {
    expect((await verdictOn({ platformName: "Bottlerocket", agent: { state: "absent" } })).agent.state).toBe(
      "not-applicable",
    );
  });
});

describe("SSM", () => {
  it("refusing a batch without naming the bad node affects only that node", async () => {
    const world = new World([...healthy(31), { commands: "invalid" }, ...healthy(18)]);
    const { summary, instances } = await world.run();
    expect(summary).toMatchObject({ healthy: 49, unknown: 1 });
    expect(instances[0]).toMatchObject({ instanceId: world.nodes[31].id, agent: { cause: "refused" } });
  });

  it("giving nothing or an error on the first reads means still pending", async () => {
    const faults = ["empty-page", "bad-credentials", "server-error"];
    const world = new World(
      [{}],
      {},
      { fault: ({ operation }) => (operation === "ssm:ListCommandInvocations" ? faults.shift() : undefined) },
    );
    expect(await world.run()).toMatchObject({ complete: true, summary: { healthy: 1 } });
  });

  it("putting an empty page in a listing hides no node", async () => {
    let calls = 0;
    const world = new World(
      healthy(120),
      {},
      {
        fault: ({ operation }) => (operation.includes("Describe") && ++calls % 2 ? "empty-page" : undefined),
      },
    );
    expect((await world.run()).summary).toMatchObject({ total: 120, healthy: 120 });
  });

  it("throttling is named as throttling", async () => {
    const { errors } = await new World([{}], {}, { fault: failing("throttle", "ssm:SendCommand") }).run();
    expect(errors.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^ssm:SendCommand in eu-west-1 was throttled/),
    ]);
  });

  it("missing its plugin hints at disk space", async () => {
    const world = new World([{ commands: "disk-full" }]);
    expect((await world.run()).instances[0].agent.state).toBe("unknown");
    expect(world.mails[0].text).toContain("disk space");
  });

  it.each(["hangs", "undeliverable"])("with a node that %s makes it unknown", async (commands) => {
    expect((await verdictOn({ commands })).agent).toMatchObject({ state: "unknown", cause: "no-answer" });
  });

  it("not listing an instance makes it unmanaged, after a grace period", async () => {
    expect(await verdictOn({ ssm: "absent", launchedAgoMs: 14 * MINUTE })).toBeUndefined();
    expect((await verdictOn({ ssm: "absent", launchedAgoMs: 16 * MINUTE })).ssm).toBe("unmanaged");
  });
});

describe("a clock", () => {
  it("whose chronyc gives error 506 has no bound of 0", () => {
    expect(clockFrom(probeOutput({ chrony: ["506 Cannot talk to daemon", 1] }))).toMatchObject({
      state: "unsynchronized",
      boundMs: null,
    });
  });

  it("on healthy French Windows is ok", () => {
    const french = w32tmOutput({ source: "pool", offsetMs: 1 })
      .replace("Leap Indicator: 0(no warning)", "Indicateur : 0(Aucun avertissement)")
      .replace(/Root \w+:/g, "Délai :");
    expect(clockFrom(probeOutput({ w32tm: french })).state).toBe("ok");
  });
});
