import fc from "fast-check";
import { expect, it } from "vitest";
import { subjectOf } from "../../../functions/report/report.js";
import { STATES } from "../../support/alerts.js";
import { brokenAgent, idOf, nodeResult, resultOf } from "../../support/builders.js";
import { Story } from "../../support/story.js";
import { World } from "../../support/world.js";

const subjectFor = (nodes, overrides) => subjectOf({ result: resultOf(nodes, overrides) });
const running = (agent) => ({ agent: { ...nodeResult(1).agent, ...agent } });
const [healthyNode, stopped, offline] = [
  nodeResult(1),
  nodeResult(2, brokenAgent()),
  nodeResult(3, STATES.offline),
];
const STOPPED = "Agent stopped on node-2, ";

it.each([
  [[healthyNode], {}, "All clear: 1 node - "],
  [[healthyNode, nodeResult(2, STATES.muted)], {}, "All clear: 2 nodes, 1 muted - "],
  [[nodeResult(1, running({ state: "not-applicable" }))], {}, "All clear: 1 node, 1 skipped - "],
  [[nodeResult(1, running({ logs: "unverified" }))], {}, "All clear: 1 node, 1 with delivery unverified - "],
  [[stopped, offline], {}, "FAILING: 1 of 2 nodes, 1 not checked - "],
  [[offline], {}, "UNKNOWN: 1 of 1 node not checked - Unreachable: offline in SSM on node-3, "],
  [[healthyNode], { complete: false }, "INCOMPLETE: 1 node found - "],
  [[stopped], { complete: false }, `FAILING: 1 of 1 node, run INCOMPLETE - ${STOPPED}`],
  [[healthyNode], { partial: true }, "Partial check: none failing of 1 node - "],
  [[stopped], { partial: true }, `FAILING: 1 of 1 node in a partial check - ${STOPPED}`],
  [[], {}, "No nodes found - "],
])("has the verdict, a lone finding, the account and the region (%#)", (nodes, overrides, start) => {
  expect(subjectFor(nodes, overrides)).toBe(`[Agent watchdog] ${start}123456789012 eu-west-1`);
});

it.each([
  ["Web server 1", "Web-server-1"],
  ["db.example.com", "db-example-com"],
  ["All clear", "All-clear"],
  ...[null, "failing", "=?utf-8?q?x?=", "<!channel>", "データ", "x".repeat(41)].map((name) => [
    name,
    idOf(1),
  ]),
])("names the node %j as %s", (name, said) => {
  expect(subjectFor([nodeResult(1, { ...brokenAgent(), name })])).toContain(`- Agent stopped on ${said}, `);
});

it("lets any name add one harmless word, and no more", () => {
  const piece = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("a", " - ", ".", "\r\n", "(1 new)"));
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 5 }), (pieces) => {
      expect(subjectFor([nodeResult(1, { ...brokenAgent(), name: pieces.join("") })])).toMatch(
        /^\[Agent watchdog\] FAILING: 1 of 1 node - Agent stopped on [A-Za-z\d-]{1,40}, \d{12} eu-west-1$/,
      );
    }),
  );
});

it("names what is new or resolved, not what was open before", async () => {
  const story = await Story.of([{ agent: { state: "absent" } }, { tags: { Name: "web" } }]);
  const subjects = [];
  for (const state of ["stopped", "running", "running"]) {
    story.nodes[1].agent.state = state;
    for (const { subject } of await story.tick()) subjects.push(/\(.*,/.exec(subject)[0]);
  }
  expect(subjects).toEqual([
    "(1 new) - Agent stopped on web,",
    "(1 resolved) - Resolved: Agent stopped on web,",
  ]);
});

it("says in every destination's message that a run of selected nodes is partial", async () => {
  const routes = ["red", "blue"].map((name) => ({ name, tags: { Team: name }, to: `${name}@example.com` }));
  const nodes = [{ tags: { Team: "red" } }, { tags: { Team: "blue" }, agent: { state: "stopped" } }];
  const world = new World(nodes, { routes });
  expect(await world.run({ instanceIds: [world.nodes[0].id] })).toMatchObject({ partial: true });
  expect(world.mails).toHaveLength(2);
  for (const { subject, text } of world.mails) {
    expect(subject).toContain("] Partial check: none failing of 1 node - ");
    expect(text).not.toContain("blue");
  }
  expect(await world.run({ notify: false })).not.toHaveProperty("partial");
});

it.each([
  [true, false, ["InstancesFailing", "ClocksFailing"]],
  [false, true, ["ClocksFailing"]],
])("with readOnly %s, a run without its probe is complete: %s", async (readOnly, complete, absent) => {
  const world = new World([{}], { readOnly });
  world.account.regionsWithoutProbe = ["eu-west-1"];
  await world.tick();
  expect(world.result.complete).toBe(complete);
  expect(["InstancesFailing", "ClocksFailing"].filter((name) => !world.published(name).length)).toEqual(
    absent,
  );
});
