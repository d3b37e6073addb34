import { expect, it } from "vitest";
import { findBadTags } from "../../../functions/findings/bad-tags.js";
import { quotingText } from "../../../functions/report/inline.js";
import { renderMarkdown } from "../../../functions/report/markdown.js";
import { outlineOf } from "../../../functions/report/outline.js";
import { World } from "../../support/world.js";

it("adds a caveat to an all-clear when a node nearly matches includeTags", async () => {
  const nodes = [{ tags: { Env: "prod" } }, { tags: { Env: "Prod" }, agent: { state: "stopped" } }, {}];
  const world = new World(nodes, { includeTags: { Env: "prod" } });
  const [summary] = await world.tick();
  expect(summary.subject).toContain("All clear: 1 node, but 1 narrowly missed by a tag filter");
  for (const text of [summary.text, renderMarkdown(outlineOf({ result: world.result }))]) {
    expect(text).toContain("Tag filters left out 2 nodes.");
    expect(text).toContain("- includeTags `Env=prod` narrowly misses 1 node tagged `Env=Prod`");
  }
  expect(await world.tick()).toEqual([]);
});

it("shows what a warning quotes as plain text", () => {
  expect(quotingText(`rules[0].tags ${JSON.stringify('a="<b>" [c](d)')} matches no node.`)).toBe(
    'rules[0].tags `a="<b>" [c](d)` matches no node.',
  );
  expect(quotingText('cut "<b>short')).toBe('`cut "<b>short`');
});

it.each([
  ["watchdog:muted", "Did you mean watchdog:mute?"],
  ["Watchdog:mute-until", "Did you mean watchdog:mute?"],
  ["watchdog_muted", "Did you mean watchdog:mute?"],
  ["watchdog:clock-treshold", "Did you mean watchdog:clock-threshold?"],
  ["watchdog:ignore", "so it has no effect."],
])("reports the unknown key %s", (key, ending) => {
  const { reason, output } = findBadTags(new Map([[key, "true"]]), 0);
  expect([reason.slice(-ending.length), output]).toEqual([ending, `${key}=true`]);
});

it.each(["Watchdog", "watchdog-owner", "watchdog:mute"])("does not report the key %s", (key) => {
  expect(findBadTags(new Map([[key, "true"]]), 0)).toBeUndefined();
});

it.each([
  [[], "delivery.namespaces is empty."],
  [["cwagent"], 'has "cwagent" where the agent\'s default is "CWAgent".'],
])("says when the fallback %j hides an agent's metrics", async (namespaces, flaw) => {
  const reasonWith = async (regionsWithoutProbe) => {
    const world = new World([{}], { delivery: { namespaces } });
    world.account.regionsWithoutProbe = regionsWithoutProbe;
    return (await world.run({ notify: false })).instances[0].agent.reason;
  };
  expect(await reasonWith(["eu-west-1"])).toContain(flaw);
  expect(await reasonWith([])).toBe("The agent is running, and its metrics arrive.");
});

it.each([[["Shop"]], [["cwagent", "CWAgent"]]])(
  "gives no warning for the fallback %j",
  async (namespaces) => {
    const world = new World([{ metrics: { names: [] } }], { delivery: { namespaces } });
    world.account.regionsWithoutProbe = ["eu-west-1"];
    const [{ agent }] = (await world.run({ notify: false })).instances;
    expect(agent.unverifiedBecause).toBe("no-series");
    expect(agent.reason).not.toContain("delivery.namespaces");
  },
);
