import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cli, deployed, scratch } from "../support/cli.js";
import { World } from "../support/world.js";

const AWS = ["--profile <", "--region <"];
const STACK = [...AWS, "--stack <"];
const FORMATS = ["--json", "--markdown", "--csv", "--html <"];

describe.concurrent("the command line", () => {
  // "<" marks a flag that takes a value.
  it.each([
    [
      "check",
      [
        ...AWS,
        ...FORMATS,
        "-i, --instance-id <",
        "-t, --tag <",
        "--config <",
        "--organization",
        "--role <",
        "--no-clocks",
        "--read-only",
        "--ignore-deployed",
        "--publish",
        "--mail",
        "--from <",
        "--to <",
      ],
    ],
    ["invoke", [...STACK, ...FORMATS, "-i, --instance-id <", "--no-mail"]],
    ["explain", [...STACK, "--config <", "--no-clocks", "--json"]],
    ["mute", [...STACK, "--config <", "--for <", "--until <", "--check <", "--reason <"]],
    ["unmute", [...STACK, "--config <"]],
    ["history", [...STACK, "--since <", "--until <", "-i, --instance-id <", "--json", "--csv"]],
    ["template", ["--out <", "--config <", "--bucket <", "--region <", "--stack <"]],
    ["demo", [...FORMATS, "--organization", "--table"]],
    // cli.test.ts has all the flags of doctor, and those of the program itself.
  ])("%s keeps its flags", async (command, flags) => {
    const { code, stdout } = await cli(new World([]), `${command} --help`);
    const listed = [...stdout.matchAll(/^ +((?:-\w, )?--[\w-]+(?: <)?)/gm)].map(([, flag]) => flag);
    const isListed = (flag) => listed.some((entry) => entry.endsWith(flag));
    expect([code, flags.filter((flag) => !isListed(flag))]).toEqual([0, []]);
    expect(stdout).toContain(`agent-watchdog ${command}`);
    if (command === "demo")
      for (const inner of ["explain", "mute", "unmute", "history"]) expect(stdout).toContain(inner);
  });

  // second-stored.test.ts has the fields of history --json.
  it("explain --json keeps its fields, for a node that is checked and one that is not", async () => {
    const world = deployed([{ agent: { state: "stopped" } }, { state: "stopped" }]);
    const [checked, unchecked] = await Promise.all(
      ["node-0", world.nodes[1].id].map((node) => cli(world, `explain ${node} --json`)),
    );
    const instanceId = world.nodes[0].id;
    expect([checked.code, JSON.parse(checked.stdout)]).toMatchObject([
      1,
      {
        schemaVersion: 1,
        instanceId,
        instance: { instanceId, status: "failing" },
        witnesses: expect.arrayContaining([
          expect.objectContaining({ label: expect.any(String), text: expect.any(String) }),
        ]),
        errors: [],
        raw: {},
      },
    ]);
    expect([unchecked.code, JSON.parse(unchecked.stdout)]).toMatchObject([
      2,
      { schemaVersion: 1, whyUnchecked: expect.any(String), instance: null, errors: [], raw: null },
    ]);
  });

  it("template keeps its files, and the template its parameters and logical ids", async () => {
    const { code } = await cli(new World([]), "template --out plain");
    const files = readdirSync(join(scratch, "plain"));
    expect([code, files]).toEqual([
      0,
      expect.arrayContaining(["stack.json", "template.json", expect.stringMatching(/\.zip$/)]),
    ]);
    const { Parameters, Resources } = JSON.parse(readFileSync(join(scratch, "plain/stack.json"), "utf8"));
    expect(Object.keys(Parameters)).toEqual(expect.arrayContaining(["From", "To", "CodeBucket", "CodeKey"]));
    expect(Object.keys(Resources)).toEqual(
      expect.arrayContaining([
        "WatchdogHistory3C4577A6",
        "WatchdogTopic81C9B143",
        "WatchdogTopicTo1Address1A8E2631D",
        "WatchdogLogs0E38844B",
        "WatchdogRole42C06A58",
        "WatchdogFunction79A09A6B",
        "WatchdogScheduleD5E067EF",
        "WatchdogProbe5EE5A0DD",
        "WatchdogNoHeartbeat13B727CE",
        "WatchdogFailedRunsF67791D0",
        "WatchdogDashboard660E9A2D",
      ]),
    );
  });
});
