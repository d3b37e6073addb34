import { describe, expect, it } from "vitest";
import { DAY, HOUR } from "../../../functions/time.js";
import { simulatedNode } from "../../../simulator/node.js";
import { LONG } from "../../support/long.js";
import { Story } from "../../support/story.js";
import { healthy } from "../../support/world.js";

// Scenarios of a changing fleet that show which changes cause a notification.

const WEB = { tags: { "aws:autoscaling:groupName": "web" } };
const agentless = { ...WEB, agent: { state: "absent" } };
const stopped = { agent: { state: "stopped" } };

describe("in a group", () => {
  it("the first node with some cause is reported", async () => {
    const story = await Story.of(healthy(8, WEB));
    story.launch(agentless);
    expect(await story.runs()).toBe("new");
    story.launch({ ...WEB, agent: { state: "unconfigured" } });
    expect(await story.runs(2)).toBe("new -");
  });

  it("a healthy node that breaks is reported, whatever else is open", async () => {
    const story = await Story.of([...healthy(5, { ...WEB, ...stopped }), ...healthy(9, WEB)]);
    story.nodes[9].agent.state = "stopped";
    expect(await story.runs(2)).toBe("new -");
    expect(story.mails.at(-1).text).toContain(story.nodes[9].id);
  });

  it.runIf(LONG)(
    "nodes launched with the open cause are reported when their share doubles, and when it is the whole group",
    async () => {
      const story = await Story.of([...healthy(2, agentless), ...healthy(8, WEB)]);
      expect(await story.runs(8, (run) => story.replace(2 + run, agentless))).toBe("- new - - - new - new");
    },
  );

  it.runIf(LONG).each([
    ["no agent", 3, agentless],
    ["no SSM", 3, { ...agentless, ssm: "absent" }],
    ["no SSM, and one node", 1, { ...agentless, ssm: "absent" }],
  ])("with %s, replacing a node each hour gives only the reminder", async (_, size, node) => {
    const story = await Story.of(healthy(size, node));
    expect((await story.runs(24, (run) => story.replace(run, node))).replaceAll("- ", "")).toBe("reminder");
  });

  it("a cause that needs two runs to confirm is mailed, though no node lives that long", async () => {
    const story = await Story.of([WEB]);
    expect(await story.runs(4, (run) => story.replace(run, { ...WEB, ssm: "absent" }))).toBe("- new - -");
  });

  it("scaling to zero and back with the same fault sends no notification", async () => {
    const story = await Story.of([{}, agentless]);
    story.nodes[1].state = "terminated";
    story.now += 2 * DAY;
    expect(await story.runs(2)).toBe("- -");
    story.launch(agentless);
    expect(await story.runs(2)).toBe("reminder -");
  });

  it("the incident is resolved only when the last affected node passes", async () => {
    const story = await Story.of([...healthy(2, { ...WEB, ...stopped }), WEB]);
    story.nodes[0].agent.state = "running";
    expect(await story.runs(3)).toBe("- - -");
    story.nodes[1].agent.state = "running";
    expect(await story.runs(3)).toBe("- resolved -");
  });

  it("a cause that comes back after healthy nodes replaced the affected ones is reported", async () => {
    const story = await Story.of([agentless]);
    story.replace(0, WEB);
    expect(await story.runs(2)).toBe("- -");
    story.replace(1, agentless);
    expect(await story.runs()).toBe("new");
  });

  it("containers that leave offline registrations are one finding", async () => {
    const container = { hybrid: true, activationId: "a-1", launchedAgoMs: 5 * HOUR };
    const story = await Story.of([...healthy(6, { ...container, ssm: "ConnectionLost" }), container]);
    const turnOver = () => {
      story.nodes.at(-1).ssm = "ConnectionLost";
      story.launch(container);
    };
    expect(await story.runs(5, turnOver)).toBe("- - - - -");
  });
});

describe("a node with a finding", () => {
  it.each([
    ["terminated", { state: "terminated" }],
    ["excluded", { tags: { Skip: "1" } }],
  ])("that is %s is mentioned by the next message, once", async (_, change) => {
    const story = await Story.of([stopped, {}, {}], { excludeTags: { Skip: "*" } });
    Object.assign(story.nodes[0], change);
    story.now += 9 * DAY;
    expect(await story.runs(2)).toBe("- -");
    for (const node of story.nodes.slice(1)) {
      node.agent.state = "stopped";
      await story.tick();
    }
    expect(story.mails.slice(1).map(({ text }) => text.includes(story.nodes[0].id))).toEqual([true, false]);
  });

  it("that is stopped each night keeps its finding, with no reminder while it is stopped", async () => {
    const story = await Story.of([stopped, {}]);
    const setState = (state) => Object.assign(story.nodes[0], { state });
    setState("stopped");
    story.now += 2 * DAY;
    expect(await story.runs(2)).toBe("- -");
    setState("running");
    expect(await story.runs(4, (run) => setState(run % 2 ? "stopped" : "running"))).toBe("reminder - - -");
    expect(story.history.findings).toMatchObject([
      { waitingSince: expect.any(String), since: "2027-03-01T08:00:00.000Z" },
    ]);
  });
});

it.each([
  ["the agent is not up yet", { ...stopped, bootedAgoMs: 20_000 }],
  ["the clock has no source yet", { clock: { source: "lost" }, bootedAgoMs: 20_000 }],
])(
  "a fault just after a reboot, when %s, is reported only if the next run sees it too",
  async (_, booting) => {
    const story = await Story.of([{}, {}]);
    const become = (index, overrides) =>
      Object.assign(story.nodes[index], { bootedAgoMs: HOUR }, simulatedNode(index, overrides));
    expect(await story.runs(3, (run) => become(0, run ? {} : booting))).toBe("- - -");
    expect(await story.runs(2, (run) => become(1, { ...booting, bootedAgoMs: 20_000 + run * HOUR }))).toBe(
      "- new",
    );
  },
);

describe("a mute in the settings", () => {
  it("covers what matches all of its keys, until its end", async () => {
    const { id } = simulatedNode(0);
    const mutes = [
      { instanceIds: [id], until: "2027-03-01 09:30", reason: "CHG-7" },
      { tags: { Env: "dev" }, checks: ["clock"] },
    ];
    const story = await Story.of([stopped, { tags: { Env: "dev" }, clock: { source: "lost" } }], { mutes });
    expect(story.result.instances).toMatchObject([
      { status: "skipped", muted: ["clock"] },
      {
        status: "skipped",
        mutedBy: [{ source: "settings", until: "2027-03-01T09:30:00.000Z", reason: "CHG-7" }],
      },
    ]);
    expect(await story.runs(2)).toBe("- new");
  });
});
