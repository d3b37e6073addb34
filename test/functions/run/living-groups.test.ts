import { describe, expect, it } from "vitest";
import { DAY, HOUR, MINUTE } from "../../../functions/time.js";
import { RateLimits } from "../../../simulator/faults.js";
import { LONG } from "../../support/long.js";
import { Story } from "../../support/story.js";
import { failing, healthy } from "../../support/world.js";

// Ways in which real fleets, and AWS itself, make alerts noisy or lose them.

const inGroup = (name) => ({ tags: { "aws:autoscaling:groupName": name } });
const WEB = inGroup("web");
const stopped = { agent: { state: "stopped" } };
const agentless = { ...WEB, agent: { state: "absent" } };

describe("Spot interruptions", () => {
  it.each([{ ssm: "ConnectionLost" }, { commands: "invalid" }])(
    "cause no notification, though each run sees a new node shutting down: %o",
    async (dying) => {
      const story = await Story.of(healthy(8, WEB));
      const churn = (run) => {
        if (run) story.nodes.at(-1).state = "terminated";
        story.launch(WEB);
        story.launch({ ...WEB, ...dying });
      };
      expect(await story.runs(4, churn)).toBe("- - - -");
    },
  );

  it("are not mistaken for one node's hang spreading", async () => {
    const offline = { ...WEB, ssm: "ConnectionLost" };
    const story = await Story.of([offline, ...healthy(8, WEB)]);
    story.replace(1, offline);
    expect(await story.runs()).toBe("-");
  });

  it("do not hide that every short-lived node launches unreachable, while the long-lived ones are healthy", async () => {
    const story = await Story.of(healthy(8, WEB));
    expect(await story.runs(5, (run) => story.replace(7 + run, { ...WEB, ssm: "absent" }))).toBe(
      "- - new - -",
    );
  });
});

describe("a second bad image is reported", () => {
  it("though a node of the first image is still stopped in the warm pool", async () => {
    const story = await Story.of(healthy(4, agentless));
    story.nodes[0].state = "stopped";
    for (const index of [1, 2, 3]) story.replace(index, WEB);
    expect(await story.runs(2)).toBe("- -");
    for (const index of [4, 5, 6]) story.replace(index, agentless);
    expect(await story.runs(2)).toBe("new -");
  });

  it("when another mail has shown that only one node of the first image is left", async () => {
    const story = await Story.of([...healthy(4, agentless), {}]);
    for (const index of [1, 2, 3]) story.replace(index, WEB);
    story.nodes[4].agent.state = "stopped";
    expect(await story.runs()).toBe("new");
    for (const index of [5, 6, 7]) story.replace(index, agentless);
    expect(await story.runs(2)).toBe("new -");
  });
});

it("a node too new to show its group's silence does not count as previously healthy", async () => {
  const silent = { ...WEB, metrics: { names: [] } };
  const story = await Story.of(healthy(4, silent), { delivery: { silentAfterMinutes: 60 } });
  story.replace(0, { ...silent, agent: { startedAgoMs: 35 * MINUTE } });
  expect(await story.runs()).toBe("-");
  expect(story.result.instances.map(({ agent }) => agent.unverifiedBecause)).toContain("too-early");
  story.nodes[4].agent.startedAgoMs += HOUR;
  expect(await story.runs()).toBe("-");
});

it("a group that hibernates with a fault causes no notification when it resumes", async () => {
  const story = await Story.of([...healthy(2, agentless), ...healthy(2, WEB)]);
  const states = [
    { ssm: "ConnectionLost" },
    { state: "stopped" },
    { state: "running" },
    { ssm: "Online" },
    {},
  ];
  expect(await story.runs(5, (run) => story.nodes.map((node) => Object.assign(node, states[run])))).toBe(
    "- - - - -",
  );
});

it.runIf(LONG)("a blue/green deploy is one mail, and leaves one record of the old group", async () => {
  const story = await Story.of(healthy(5, agentless));
  for (let index = 0; index < 5; index++) story.replace(index, { ...agentless, ...inGroup("green") });
  expect(await story.runs(3)).toBe("new - -");
  const ofOldGroup = () => story.history.findings.filter(({ finding }) => finding.group === "web");
  expect(ofOldGroup()).toHaveLength(1);
  story.now += 8 * DAY;
  await story.tick();
  expect(ofOldGroup()).toEqual([]);
});

it.runIf(LONG)(
  "the end of a group's mute causes one mail, whichever nodes the group has by then",
  async () => {
    const story = await Story.of(healthy(3, agentless), { mutes: [{ until: "2027-03-01 10:30" }] });
    expect(await story.runs(5, (run) => story.replace(run, agentless))).toBe("- - new - -");
  },
);

it.runIf(LONG)("after days without SES, one mail reports what began and what ended", async () => {
  const story = await Story.of([...healthy(2, agentless), stopped, {}]);
  story.fault = failing("denied", "ses:SendEmail");
  story.nodes[2].agent.state = "running";
  story.nodes[3].agent.state = "stopped";
  for (const index of [0, 1, 4, 5]) {
    story.replace(index, agentless);
    await expect(story.tick()).rejects.toThrow("ses:SendEmail");
    story.now += DAY;
  }
  story.fault = undefined;
  expect(await story.runs(2)).toBe("new, resolved -");
});

it("a run without EC2's listing makes no group's fault seem to spread", async () => {
  const story = await Story.of([...healthy(3, { ...WEB, ...stopped }), ...healthy(7, WEB)]);
  story.replace(0, { ...WEB, ...stopped });
  expect(await story.runs()).toBe("-");
  story.replace(1, { ...WEB, ...stopped });
  story.fault = failing("denied", "ec2:DescribeInstances");
  expect(await story.runs()).toBe("new");
  expect(Object.values(story.history.destinations.mail.incidents)).toContainEqual(
    expect.objectContaining({ cause: "stopped", share: 0.3 }),
  );
  story.fault = undefined;
  expect(await story.runs(2)).toBe("- resolved");
});

it("a slow run that finishes after a newer one does not make a healthy node seem newly launched", async () => {
  const story = await Story.of([...healthy(3, { ...WEB, ...stopped }), ...healthy(7, WEB)]);
  story.launch(WEB);
  await story.tick();
  const young = story.nodes.pop();
  story.now -= HOUR + MINUTE;
  // The simulator's limits cannot go back in time.
  story.simulator.limits = new RateLimits();
  expect(await story.runs()).toBe("-");
  story.nodes.push(young);
  young.agent.state = "stopped";
  story.now += MINUTE;
  expect(await story.runs()).toBe("new");
});
