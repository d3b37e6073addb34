import { describe, expect, it } from "vitest";
import { HOUR, sleep } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";
import { failing, healthy, World } from "../../support/world.js";

const stopped = { agent: { state: "stopped" } };
const occasions = (world) => world.mails.map(({ subject }) => /\] (.*) - /.exec(subject)[1]);

async function afterSummary(nodes, settings) {
  const world = new World(nodes, settings);
  await world.tick();
  world.mails.length = 0;
  return world;
}

it.runIf(LONG)("sends three mails in a week with one two-hour outage", async () => {
  const world = new World(healthy(3));
  for (let hour = 0; hour < 7 * 24; hour++) {
    world.nodes[0].agent.state = hour === 50 || hour === 51 ? "stopped" : "running";
    await world.tick();
  }
  expect(occasions(world)).toEqual([
    "All clear: 3 nodes (summary)",
    "FAILING: 1 of 3 nodes (1 new)",
    "All clear: 3 nodes (1 resolved)",
  ]);
  expect(world.mails[2].text).toContain(
    "Fixed; it lasted from 2027-03-03 10:00 UTC to 2027-03-03 12:00 UTC.",
  );
  expect(world.mails[2].text).toMatch(/`·+▁+█▁`/);
  expect(world.published("Heartbeat")).toHaveLength(7 * 24);
});

it("separates new, old and gone, and counts what is muted", async () => {
  const world = await afterSummary([
    stopped,
    stopped,
    {},
    { ...stopped, tags: { "watchdog:mute": "agent" } },
  ]);
  world.nodes[1].state = "terminated";
  world.nodes[2].agent.state = "absent";
  const [{ text }] = await world.tick();
  expect(text.match(/^## .*/gm)).toEqual([
    "## ▲ Agent not installed (1)",
    "## Still open",
    "## Gone, not fixed",
    "## Muted",
  ]);
  expect(text).toContain("Agent stopped, since 2027-03-01 08:00 UTC: `node-0`");
  expect(text).toMatch(/Gone, not fixed.*Agent stopped: `node-1`/s);
  expect(text).toContain("Findings on 1 node are muted.");
  expect(world.account.objects.get("reports/latest.md").toString()).toContain("## ● Agent stopped (1)");
});

it("reports a mute tag that it cannot read, which mutes nothing", async () => {
  const [{ text }] = await new World([{ ...stopped, tags: { "watchdog:mute": "til friday" } }]).tick();
  expect(text).toMatch(/## ● Agent stopped.*## ◇ Tag not understood.*`watchdog:mute=til friday`/s);
});

describe("a failed call", () => {
  it("to EC2 raises no alarm on a node that is new or stopped", async () => {
    const world = await afterSummary([{}, { state: "stopped", ssm: "ConnectionLost" }]);
    Object.assign(world.nodes[0], {
      launchedAgoMs: 60_000,
      agent: { ...world.nodes[0].agent, state: "unconfigured" },
    });
    world.fault = failing("denied", "ec2:DescribeInstances");
    await world.tick();
    world.nodes[0].agent.state = "running";
    await world.tick();
    expect(world.mails.map(({ text }) => text.match(/^## .*/gm))).toEqual([
      ["## Problems with this run", "## Seen once"],
    ]);
  });

  it("that is already known does not hide another", async () => {
    const world = new World([{ hybrid: true }], {}, { fault: failing("denied", "ssm:ListTagsForResource") });
    await world.tick();
    world.fault = failing("denied", "ssm:DescribeInstanceInformation");
    expect(await world.tick()).toMatchObject([
      { text: expect.stringContaining("ssm:DescribeInstanceInformation") },
    ]);
  });
});

describe("a refused output", () => {
  it("goes to the topic with SES's reason and the fix, fails the run, and is mailed by the next", async () => {
    const world = await afterSummary([{}]);
    world.nodes[0].agent.state = "stopped";
    world.account.ses = { sandbox: true, verified: ["watchdog@example.com"] };
    await expect(world.tick()).rejects.toThrow("Email address is not verified");
    expect(world.account.topicMessages[0].message).toMatch(/not verified.*sandbox.*## ● Agent stopped/s);
    expect(world.published("AgentHealthy")).toHaveLength(2);

    world.account.ses.sandbox = false;
    await world.tick();
    expect(occasions(world)).toEqual(["FAILING: 1 of 1 node (1 new)"]);
  });

  it("of metrics fails the run after the mail", async () => {
    const world = new World([stopped], {}, { fault: failing("denied", "cloudwatch:PutMetricData") });
    await expect(world.tick()).rejects.toThrow("it needs the permission cloudwatch:PutMetricData");
    expect(world.mails).toHaveLength(1);
  });

  it("of the trend does not matter", async () => {
    const world = new World([stopped], {}, { fault: failing("hang", "cloudwatch:GetMetricStatistics") });
    expect(await world.tick()).toHaveLength(1);
  });
});

it("copies every report to the topic when asked", async () => {
  const world = new World([{}], { sns: { everyReport: true } });
  const [mail] = await world.tick();
  expect(world.account.topicMessages).toEqual([{ subject: mail.subject, message: mail.text }]);
});

it.each([15_000, 50_000])("mails and publishes once when the replies take %i ms", async (ms) => {
  const latencyMs = ({ operation }) => (["ses:SendEmail", "sns:Publish"].includes(operation) ? ms : 0);
  const world = new World([stopped], { sns: { everyReport: true } }, { latencyMs });
  await world.tick();
  await world.tick();
  expect([world.mails.length, world.account.topicMessages.length]).toEqual([1, 1]);
});

describe("the history", () => {
  it.each([
    ["{ broken", "is not valid JSON"],
    ['{"version":4,"findings":{}}', "is from a newer release (format 4)"],
    ['{"version":1,"findings":7}', "is not in a known format"],
  ])("%s is set aside and reported", async (stored, problem) => {
    const world = new World([{}]);
    world.account.objects.set("history.json", Buffer.from(stored));
    const [{ text }] = await world.tick();
    expect(text).toContain(problem);
    expect(world.account.objects.get(/set-aside\/[\w-]+\.json/.exec(text)[0]).toString()).toBe(stored);
    expect(await world.tick()).toEqual([]);
  });

  it("is not replaced when it cannot be set aside", async () => {
    const world = new World(
      [{}],
      {},
      { fault: ({ input }) => (input.Key?.startsWith("set-aside/") ? "denied" : undefined) },
    );
    world.account.objects.set("history.json", Buffer.from("?"));
    await expect(world.tick()).rejects.toThrow("s3:PutObject");
    expect(world.account.objects.get("history.json").toString()).toBe("?");
  });

  it("being unreachable stops no alert, and is not mistaken for a first run", async () => {
    const world = await afterSummary([{}]);
    const before = world.history;
    world.nodes[0].agent.state = "stopped";
    world.fault = failing("denied", "s3:GetObject");
    await expect(world.tick()).rejects.toThrow("s3:GetObject");
    expect(world.mails[0].text).toMatch(/s3:GetObject.*Agent stopped/s);
    expect(world.history).toEqual(before);
  });

  it("loses nothing to a run that dies between mailing and saving", async () => {
    const world = await afterSummary([{}]);
    world.nodes[0].agent.state = "stopped";
    world.fault = () => (world.mails.length ? "hang" : undefined);
    await expect(world.tick()).rejects.toThrow("s3:PutObject");
    world.fault = undefined;
    await world.tick();
    await world.tick();
    expect(occasions(world)).toEqual(Array(2).fill("FAILING: 1 of 1 node (1 new)"));
  });

  it("mails once when a save succeeds but its answer is lost", async () => {
    const world = await afterSummary([{}]);
    world.nodes[0].agent.state = "stopped";
    const faults = ["drop-reply"];
    world.fault = ({ operation, input }) =>
      operation === "s3:PutObject" && input.Key === "history.json" ? faults.shift() : undefined;
    await world.tick();
    await world.tick();
    expect(world.mails).toHaveLength(1);
  });

  it("keeps the findings of both of two overlapping runs", async () => {
    const world = await afterSummary([{}, {}]);
    const [first, second] = world.nodes;
    // Slow mail holds each run between its load and its save.
    world.simulator.conditions.latencyMs = ({ operation }) => (operation === "ses:SendEmail" ? 5000 : 0);
    await world.during(async () => {
      first.agent.state = "stopped";
      const earlier = world.start({ source: "aws.events", id: "a" });
      await sleep(2500);
      [first.agent.state, second.agent.state] = ["running", "stopped"];
      await Promise.all([earlier, world.start({ source: "aws.events", id: "b" })]);
    });
    expect(world.history.findings).toMatchObject(Array(2).fill({ confirmedAs: "stopped" }));
    // The second run's notification waits for the cooldown.
    world.now += HOUR;
    await world.tick();
    expect(world.mails.map(({ text }) => text.includes(second.id))).toEqual([false, true]);
  });
});

describe("repair", () => {
  const on = (repair = {}) => ({ repair: { enabled: true, ...repair } });
  const started = (world) =>
    world
      .callsTo("ssm:SendCommand")
      .filter(({ input }) => input.Parameters?.action[0] === "start")
      .flatMap(({ input }) => input.InstanceIds);

  it("is off by default, and never runs on demand", async () => {
    const [off, manual] = [new World([stopped]), new World([stopped], on())];
    await off.tick();
    await manual.run();
    expect([started(off), started(manual)]).toEqual([[], []]);
  });

  it("starts a stopped agent, checks it again, and says so", async () => {
    const world = await afterSummary([{}], on());
    world.nodes[0].agent.state = "stopped";
    const [mail] = await world.tick();
    expect(world.result.instances).toMatchObject([
      { status: "healthy", agent: { state: "running" }, repair: { outcome: "started" } },
    ]);
    expect(mail.text).toMatch(/## Repairs.*It was started, and is running/s);
    expect(await world.tick()).toEqual([]);
  });

  it("leaves unconfigured, muted and untagged nodes alone", async () => {
    const tags = { Repair: "yes" };
    const world = new World(
      [
        { ...stopped, tags },
        { agent: { state: "unconfigured" }, tags },
        { ...stopped, tags: { ...tags, "watchdog:mute": "true" } },
        stopped,
      ],
      on({ tags: { Repair: ["yes"] } }),
    );
    await world.tick();
    expect(started(world)).toEqual([world.nodes[0].id]);
  });

  it("keeps to the cap, and gives each node its turn", async () => {
    const world = new World(
      healthy(4, { agent: { state: "stopped", exitsOnStart: true } }),
      on({ maxNodesPerRun: 2 }),
    );
    await world.tick();
    expect(started(world)).toHaveLength(2);
    await world.tick();
    expect(new Set(started(world)).size).toBe(4);
  });

  it.runIf(LONG)("stops after three tries in a day", async () => {
    const world = new World([{ agent: { state: "stopped", exitsOnStart: true } }], on());
    for (let hour = 0; hour < 24; hour++) await world.tick();
    expect(started(world)).toHaveLength(3);
    expect(world.mails.at(-1).text).toContain("still not running");
    await world.tick();
    expect(started(world)).toHaveLength(4);
  });

  it.runIf(LONG)("does not report an agent as fixed if it dies after each start", async () => {
    const world = await afterSummary([{}], on());
    for (let hour = 0; hour < 30; hour++) {
      world.nodes[0].agent.state = "stopped";
      await world.tick();
    }
    expect(occasions(world).slice(1).join()).not.toMatch(/All clear|resolved/);
  });

  it("names the call and the cause when the start is refused", async () => {
    const world = new World([stopped], on(), {
      fault: ({ input }) => (input.Parameters?.action[0] === "start" ? "server-error" : undefined),
    });
    const [{ text }] = await world.tick();
    expect(text).toMatch(/ssm:SendCommand in eu-west-1 failed on every try.*InternalServerError/);
    expect(world.result).toMatchObject({ complete: true, instances: [{ repair: { outcome: "failed" } }] });
  });

  const isRepairRecord = ({ operation, input }) =>
    operation === "s3:PutObject" && input.Key === "history.json";
  const isStart = ({ input }) => input.Parameters?.action[0] === "start";

  it.each([
    ["booking", "lost", isRepairRecord],
    ["booking", "slow", isRepairRecord],
    ["start", "lost", isStart],
    ["start", "slow", isStart],
  ])("starts the agent once when the reply to its %s is %s", async (_, mishap, isHit) => {
    const world = new World([stopped], on());
    const faults = ["drop-reply"];
    if (mishap === "lost") world.fault = (call) => (isHit(call) ? faults.shift() : undefined);
    else world.simulator.conditions.latencyMs = (call) => (isHit(call) ? 25_000 : 0);
    await world.tick();
    expect(started(world)).toEqual([world.nodes[0].id]);
    expect(world.history.repairs).toMatchObject([{ outcome: "started" }]);
  });

  it("does not mistake a duplicate run's repair record for its own", async () => {
    const world = new World([stopped], on(), {
      latencyMs: (call) => (call.operation === "s3:GetObject" ? 2000 : 0),
    });
    await world.during(() => Promise.all([1, 2].map(() => world.start({ source: "aws.events", id: "a" }))));
    expect(started(world)).toHaveLength(1);
  });

  it("starts each agent once, though a node has hung since the check", async () => {
    const world = new World(healthy(4, stopped), on());
    Object.assign(world.account.ssm, { wavesWait: true, unacknowledged: "Pending" });
    world.fault = (call) => {
      if (isRepairRecord(call)) world.nodes[0].commands = "hangs";
    };
    await world.tick();
    expect(started(world).sort()).toEqual(world.nodes.map(({ id }) => id).sort());
    expect(world.result.summary).toMatchObject({ healthy: 3, failing: 1 });
  });

  it("starts no agent if it cannot record the repair first", async () => {
    const world = new World([stopped], on(), { fault: failing("server-error", "s3:PutObject") });
    await expect(world.tick()).rejects.toThrow("s3:PutObject");
    expect([started(world), world.mails.length]).toEqual([[], 1]);
  });
});
