import { expect, it } from "vitest";
import { renderTable } from "../../../cli/table.js";
import { screenOf } from "../../../cli/terminal.js";
import { composeMail } from "../../../functions/destinations/mail.js";
import { HOUR } from "../../../functions/time.js";
import { brokenAgent, idOf, nodeResult, resultOf } from "../../support/builders.js";
import { command } from "../../support/command.js";
import { START, World } from "../../support/world.js";

const stopped = { agent: { state: "stopped" } };
const tagIn = (text, key) => new RegExp(`"Key=${key},Value=([^"]+)"`).exec(text)?.[1];

it("gives a command that mutes for four hours", async () => {
  const world = new World([stopped]);
  world.now = Date.now() - HOUR;
  const [{ text }] = await world.tick();
  await command(world, /agent-watchdog (mute .*)/.exec(text)[1]);
  const statusAfter = async (hours) => {
    world.now = Date.now() + hours * HOUR;
    return (await world.run({ notify: false })).instances[0].status;
  };
  expect([await statusAfter(3.9), await statusAfter(4.1)]).toEqual(["skipped", "failing"]);
});

it("offers to mute a hybrid node, and offers no mute for a healthy fleet", () => {
  const textFor = (node) => composeMail({ result: resultOf([nodeResult(1, node)]) }).text;
  expect(textFor({ ...brokenAgent(), instanceId: `m${idOf(1)}` })).toContain(
    `agent-watchdog mute m${idOf(1)} --region eu-west-1 --for 4h`,
  );
  expect(textFor({})).not.toContain("mute");
});

it.each(["4h", "clock for 2 days"])(
  "explains the mute %j, and fails no healthy node because of it",
  async (value) => {
    const world = new World([{}, { tags: { "watchdog:mute": value } }]);
    const [{ subject, text }] = await world.tick();
    expect(subject).toContain("All clear: 2 nodes");
    expect(text).toMatch(
      new RegExp(`a duration cannot mute.*agent-watchdog mute ${world.nodes[1].id} `, "s"),
    );
  },
);

it.each([
  [{ offsetMs: 40 }, "100ms"],
  [{ offsetMs: 4000 }, undefined],
])("suggests for a clock with %j only a limit that the clock would meet", async (clock, limit) => {
  const world = new World([{ clock }]);
  const [{ text }] = await world.tick();
  expect([text.includes("Clock drifting"), tagIn(text, "watchdog:clock-threshold")]).toEqual([true, limit]);
  if (limit) world.nodes[0].tags["watchdog:clock-threshold"] = limit;
  expect((await world.run({ notify: false })).instances[0].clock.state).toBe(limit ? "ok" : "drifting");
});

it.each([
  ["silent", "linux", /agent-ctl -a start.*If it stays silent.*TroubleshootCloudWatchAgent/s],
  ["silent", "windows", /Restart-Service/],
  ["silent-errors", "linux", /command=sudo tail .*agent\.log/],
  ["silent-clock-skew", "windows", /command=w32tm/],
  ["silent-logs-discarded", "linux", /command=sudo grep time /],
  ["silent-logs-unreadable", "linux", /command=sudo grep run_as_user .* xargs sudo namei -l/],
  ["silent-logs-unreadable", "windows", /command=.*file_path.* Get-Acl/],
  ["disk-full", "linux", /command=df -h/],
])("follows the advice for %s on %s with its command", (cause, platform, command) => {
  const result = resultOf([nodeResult(1, { ...brokenAgent(cause), platform })]);
  expect(composeMail({ result }).text).toMatch(command);
});

it.each([
  ["linux", "/opt/aws/amazon-cloudwatch-agent/logs", "ProgramData"],
  ["windows", "C:\\ProgramData\\Amazon\\AmazonCloudWatchAgent\\Logs", "/opt/"],
])("names the log of a stopped agent on %s alone", (platform, own, other) => {
  const { text } = composeMail({ result: resultOf([nodeResult(1, { ...brokenAgent(), platform })]) });
  expect([text.includes(own), text.includes(other)]).toEqual([true, false]);
});

it("says in a manual run when a finding began, if a scheduled run has seen it", async () => {
  const world = new World([stopped, {}]);
  await world.tick();
  world.nodes[1].agent.state = "stopped";
  const result = await world.run({});
  expect(result.instances.map(({ agent }) => agent.since)).toEqual([
    new Date(START).toISOString(),
    undefined,
  ]);
  for (const text of [world.mails.at(-1).text, renderTable(result, screenOf({}))])
    expect(text.match(/since 2027.{16}/gi)).toEqual([expect.stringContaining("03-01 08:00 UTC")]);
});

it("never wraps a line inside an id or a flag, and leaves the command as it is", () => {
  const { html, text } = composeMail({ result: resultOf([nodeResult(1, brokenAgent())]) });
  const [, command] = /<pre[^>]*>(.*?)<\/pre>/.exec(html);
  expect(command.replace(/<span style="white-space:nowrap">.*?<\/span>/g, "")).not.toContain("-");
  expect(text).toContain(command.replace(/<[^>]+>/g, "").replaceAll("&#34;", '"'));
});
