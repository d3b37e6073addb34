import { describe, expect, it } from "vitest";
import { composeMail } from "../../../functions/destinations/mail.js";
import { renderCsv } from "../../../functions/report/csv.js";
import { outlineOf } from "../../../functions/report/outline.js";
import { STATES } from "../../support/alerts.js";
import { brokenAgent, idOf, nodeResult, resultOf } from "../../support/builders.js";
import { LONG } from "../../support/long.js";
import { healthy, World } from "../../support/world.js";

let serial = 0;
const many = (amount, overrides = {}) =>
  Array.from({ length: amount }, (_, index) =>
    nodeResult(serial++, typeof overrides === "function" ? overrides(index) : overrides),
  );
const textFor = (...nodes) => composeMail({ result: resultOf(nodes.flat()) }).text;
const causeOf = (...nodes) => outlineOf({ result: resultOf(nodes.flat()) }).causes[0];
const stopped = { agent: { state: "stopped" } };
const WEB = { tags: { "aws:autoscaling:groupName": "web", "aws:ec2launchtemplate:id": "lt-0abc" } };

it.runIf(LONG)("fits 612 findings in 200 lines, and says no sentence twice", async () => {
  const world = new World([
    ...healthy(600, { agent: { state: "absent" }, imageId: "ami-0bad" }),
    ...healthy(7, stopped),
    ...healthy(5, { clock: { offsetMs: 5000 } }),
    ...healthy(20),
  ]);
  const [{ text }] = await world.tick();
  const lines = text.split("\n");
  expect(lines.length).toBeLessThanOrEqual(200);
  expect(lines.slice(0, 12).join("\n")).toMatch(
    /stopped +\| +7 \|.*installed +\| +600 \|.*drifting +\| +5 \|/s,
  );
  expect(text).toContain("All 600 run `ami-0bad`; no healthy node does.");
  expect(text).toContain("For 50 of 600 nodes:");
  expect(text.match(/No agent is installed/g)).toHaveLength(1);

  world.nodes.at(-1).agent.state = "stopped";
  const [notification] = await world.tick();
  expect(notification.text.split("\n").length).toBeLessThan(45);
  expect(notification.text).toMatch(/stopped +\| +1 \| +8 \|/);
  expect(notification.text).toContain(`--instance-ids ${world.nodes.at(-1).id} --document`);
});

it("says once what only some rows share", () => {
  const reasonOf = (index) => `${index % 2 ? "It crashed." : "It was stopped."} That was ${index} hours ago.`;
  const text = textFor(many(20, (index) => ({ agent: { ...brokenAgent().agent, reason: reasonOf(index) } })));
  expect(text.match(/It crashed|It was stopped/g)).toHaveLength(2);
  expect(text.match(/hours ago/g)).toHaveLength(20);
});

it("gives a group one row, and points at its launch template", async () => {
  const world = new World([...healthy(12, { ...WEB, ...stopped }), ...healthy(28, WEB)]);
  const [{ text }] = await world.tick();
  expect(text.match(/^- .*/gm)).toEqual([
    expect.stringMatching(
      /`web` \(Auto Scaling group\): \*\*12 of 40 nodes\*\*, launch template `lt-0abc`.* and 9 more/,
    ),
  ]);
  expect(text.match(/only in its launch template or image/g)).toHaveLength(1);

  world.nodes[39].agent.state = "stopped";
  const [notification] = await world.tick();
  expect(notification.text).toMatch(
    new RegExp(`13 of 40 nodes\\*\\* \\(1 new; since .*: ${world.nodes[39].id}, `),
  );
});

describe("a pattern", () => {
  const bad = { ...brokenAgent(), imageId: "ami-bad" };
  const good = { imageId: "ami-good" };
  const other = { ...bad, imageId: "ami-other" };

  it.each([
    ["five against five", [many(5, bad), many(5, good)], ["ami-bad"]],
    ["nine in ten", [many(9, bad), many(1, other), many(5, good)], ["ami-bad"]],
    ["eight in ten", [many(8, bad), many(2, other), many(5, good)], []],
    ["four affected", [many(4, bad), many(50, good)], []],
    ["four healthy", [many(50, bad), many(4, good)], []],
    ["one healthy node that has it", [many(50, bad), many(50, good), many(1, { imageId: "ami-bad" })], []],
    ["healthy nodes of unknown image", [many(50, bad), many(50)], []],
    ["healthy nodes in another region", [many(50, bad), many(50, { ...good, region: "us-east-1" })], []],
    ["healthy nodes in another account", [many(50, bad), many(50, { ...good, account: "2" })], []],
    ["an agent's version", [many(5, { agent: { ...bad.agent, version: "1.2" } }), many(5)], ["1.2"]],
  ])("with %s", (_, nodes, values) => {
    expect(causeOf(...nodes).patterns.map(({ value }) => value)).toEqual(values);
  });
});

describe("commands", () => {
  const textsOf = ({ steps }) => steps.flatMap(({ commands }) => commands.map(({ text }) => text));

  it("take 50 nodes each, and mix no accounts or regions", () => {
    const { steps } = causeOf(
      many(60, (index) => ({ ...brokenAgent(), platform: index % 2 ? "linux" : "windows" })),
      many(2, { ...brokenAgent(), region: "us-east-1" }),
      many(3, { ...brokenAgent(), account: "2" }),
    );
    expect(
      steps.map(({ account, region, commands }) => [
        account,
        region,
        commands.map(({ text }) => text.match(/ i-/g).length),
      ]),
    ).toEqual([
      ["123456789012", "eu-west-1", [50, 10]],
      ["123456789012", "us-east-1", [2]],
      ["2", "eu-west-1", [3]],
    ]);
  });

  it("start only the agents that are configured", () => {
    const unsure = { agent: { ...brokenAgent().agent, configured: undefined } };
    expect(
      textsOf(causeOf(nodeResult(1, brokenAgent()), nodeResult(2, unsure), nodeResult(3, unsure))),
    ).toEqual([
      expect.stringMatching(new RegExp(`--instance-ids ${idOf(1)} --document.*action=start`)),
      expect.stringMatching(new RegExp(`start-session .* ${idOf(2)} .*"command=ls .*agent.toml"`)),
    ]);
  });

  it("run a runbook on EC2 nodes that are offline, diagnose hybrid ones, and only then offer to deregister them", () => {
    const nodes = [1, 2].flatMap((n) => [
      nodeResult(n, STATES.offline),
      nodeResult(n, { ...STATES.offline, instanceId: `m${idOf(n)}` }),
    ]);
    expect(textsOf(causeOf(nodes))).toEqual([
      expect.stringContaining(
        `--target-parameter-name InstanceId --targets "Key=ParameterValues,Values=${idOf(1)},${idOf(2)}"`,
      ),
      "sudo ssm-cli get-diagnostics --output table",
      `for id in m${idOf(1)} m${idOf(2)}; do aws ssm deregister-managed-instance --region eu-west-1 --instance-id $id; done`,
    ]);
    expect(textFor(nodes)).toMatch(/gone for good.*\n\n {4}for id in/);
  });

  it("say that a loop is not for PowerShell, and need none for one node", () => {
    const nodes = [1, 2].map((n) => nodeResult(n, { ...STATES.offline, instanceId: `m${idOf(n)}` }));
    expect(textFor(nodes)).toMatch(/For 2 nodes \(in bash or CloudShell, not PowerShell\):\n\n {4}for id in/);
    expect(textFor(nodes.slice(1))).not.toMatch(/PowerShell|for id in/);
  });

  it.each([{ instanceId: "i-1 i-2" }, { region: "not a region" }])("leave out %j", (invalid) => {
    expect(causeOf(nodeResult(1, { ...brokenAgent(), ...invalid })).steps).toEqual([]);
  });
});

it("names in a reminder what is muted, why and until when", async () => {
  const mutes = [
    { tags: { Name: "node-1" }, checks: ["agent"], until: "2027-04-01T12:00Z", reason: "Vendor" },
  ];
  const world = new World([stopped, stopped], { mutes, reminderHours: 1 });
  await world.tick();
  const [{ subject, text }] = await world.tick();
  expect(subject).toContain("(reminder)");
  expect(text).toMatch(/agent check, by the settings, until 2027-04-01 12:00 UTC: `Vendor`.*`node-1`/);
});

it("mentions in an all-clear that a stopped node still has a finding", async () => {
  const world = new World([stopped, stopped]);
  await world.tick();
  world.nodes[0].agent.state = "running";
  world.nodes[1].state = "stopped";
  await world.tick();
  const [{ subject, text }] = await world.tick();
  expect(subject).toContain("All clear: 1 node, 1 stopped with a finding (1 resolved)");
  expect(text).toMatch(/## Resolved.*`node-0`.*## Waiting.*`node-1`/s);
});

it.each([
  ["=1+1", "'=1+1"],
  [" \t+1", "'+1"],
  ["-2", "'-2"],
  ["@A1", "'@A1"],
  ['a,"b"\nc', '"a,""b"" c"'],
])("keeps the name %j as text in the CSV", (name, cell) => {
  expect(String(renderCsv(resultOf([nodeResult(1, { name })])))).toContain(`,${idOf(1)},${cell},healthy,`);
});
