import { spawnSync } from "node:child_process";
import { truncateSync, utimesSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { frozenProbeContent } from "../../infra/probe/document.js";
import { following, lines, logFile, logged, silent, TOML, verified, YAML } from "../support/agent-files.js";
import { SHELLS, which } from "../support/fake-host.js";
import { LONG } from "../support/long.js";
import { judgeHost, logTime } from "../support/real-probe.js";

const APP = "/logs/my app.log";
const stuck = { writtenAgo: 30, sent: 20, sentAgo: 120 };
const idle = { state: "running", logs: "idle" };
const stalled = (path = APP) => silent("silent-logs-stalled", path);
const shipping = { ...verified, logs: "shipping" };
const unsure = (why) => ({ state: "running", logs: "unverified", reason: expect.stringContaining(why) });
const filter = (type, expression) => [
  "[[inputs.logfile.file_config.filters]]",
  `expression = "${expression}"`,
  `type = "${type}"`,
];
const filtered = (type, expression) => following(APP, { entry: filter(type, expression) });
const configuredAgo = (ageMinutes) => ({
  "agent/etc/amazon-cloudwatch-agent.json": { text: "{}", ageMinutes },
});
const MULTI = { entry: ["publish_multi_logs = true"] };
const STAMPED = { entry: ['timestamp_layout = ["2006"]'] };
const SENDING = "E! [outputs.cloudwatchlogs] Aws error received when sending logs to shop/a: ";
const REFUSED = "E! [outputs.cloudwatchlogs] InvalidParameterException: no, will not retry the request";
const DISCARDED = "E! The log entry in (shop/a) is out of accepted time range.";

describe.skipIf(process.platform === "win32").concurrent.each(SHELLS)("log files under %s", (shell) => {
  const judge = (host) => judgeHost(shell, host);

  it.each([
    [
      "is being sent",
      following(APP),
      logFile(APP, { writtenAgo: 0, sent: 90 }),
      { ...verified, logs: "shipping" },
    ],
    ["is quiet", following(APP), logFile(APP, { writtenAgo: 900, sent: 100 }), idle],
    ["waits", following(APP), logFile(APP, stuck), stalled()],
    ["waits and grows", following(APP), logFile(APP, { ...stuck, writtenAgo: 0 }), stalled()],
    [
      "grows under a long flush interval",
      following(APP, { flush: "60s" }),
      logFile(APP, { ...stuck, writtenAgo: 0 }),
      unsure("not overdue"),
    ],
    [
      "was rotated, and not written since",
      following(APP),
      logFile(APP, { writtenAgo: 121, sentAgo: 120, sent: 5000 }),
      idle,
    ],
    ["was rotated unnoticed", following(APP), logFile(APP, { ...stuck, sent: 5000 }), stalled()],
    ["ends in half a line", following(APP), logFile(APP, { ...stuck, sent: 2, text: "a\nhalf" }), idle],
    [
      "ends in reserved space",
      following(APP),
      logFile(APP, { ...stuck, sent: 2, text: "a\n\0\0\n\0" }),
      idle,
    ],
    ["ends in blank lines", following(APP), logFile(APP, { ...stuck, sent: 2, text: "a\n\n\r\n\n" }), idle],
    ["has only lines that a filter drops", filtered("include", "ERROR|WARN"), logFile(APP, stuck), idle],
    ["has only lines that a filter excludes", filtered("exclude", "order"), logFile(APP, stuck), idle],
    ["has lines that a filter keeps", filtered("include", "order"), logFile(APP, stuck), unsure("filters")],
    [
      "has a filter that only Go can read",
      filtered("include", "(?i)error"),
      logFile(APP, stuck),
      unsure("filters"),
    ],
    ...[
      ["also goes through a filter, whose entry saved last", 200, unsure("filters")],
      ["also goes through a filter, and was written since either saved", 300, stalled()],
    ].map(([name, sentAgo, verdict]) => [
      name,
      following("/logs/*.log", {
        entry: ["[[inputs.logfile.file_config]]", `file_path = "$ROOT${APP}"`, ...filter("include", "ERROR")],
      }),
      logFile(APP, { ...stuck, writtenAgo: 200, sentAgo }),
      verdict,
    ]),
    ["root never opened", following(APP), logFile(APP, { writtenAgo: 30 }), stalled()],
    [
      "another user never opened",
      following("/logs/**/*.log", { agent: ['  run_as_user = "cwagent"'] }),
      logFile("/logs/a/b.log", { writtenAgo: 0 }),
      silent("silent-logs-unreadable", "/logs/a/b.log"),
    ],
    [
      "took over from one that stalled",
      following("/logs/*.log", { agent: ['  run_as_user = "cwagent"'] }),
      {
        ...logFile(APP, { writtenAgo: 0 }),
        ...logFile("/logs/b.log", { ...stuck, writtenAgo: 60, sent: 100 }),
      },
      stalled(),
    ],
    [
      "stalled before an empty one took over",
      following("/logs/*.log"),
      { ...logFile(APP, stuck), "/logs/b.log": "" },
      stalled(),
    ],
    [
      "has a rotated copy under its pattern",
      following("/logs/*"),
      { ...logFile(`${APP}.1`, { writtenAgo: 40 }), [APP]: { text: "", ageMinutes: 39 } },
      idle,
    ],
    [
      "was copied and truncated in one second",
      following("/logs/*"),
      { ...logFile("/logs/a-copy", { writtenAgo: 40 }), [APP]: { text: "", ageMinutes: 40 } },
      idle,
    ],
    ...[
      ["was restored with lines of last month", "$AGO(43000)", idle],
      [
        "was written once, with a year that was misread",
        "1970-01-01T00:00:00Z",
        silent("silent-logs-discarded"),
      ],
    ].map(([name, time, verdict]) => [
      name,
      following(APP, STAMPED),
      {
        ...logFile(APP, { writtenAgo: 200 }),
        ...logged(
          [200],
          `E! The log entry in (shop/a) with timestamp (${time}) is out of accepted time range.`,
        ),
      },
      verdict,
    ]),
    [
      "is older than a match that is dated ahead",
      following("/logs/*.log"),
      {
        ...logFile(APP, { writtenAgo: 20 }),
        ...logFile("/logs/b.log", { writtenAgo: -900, sent: 100, sentAgo: 60 }),
      },
      silent("silent-logs-hidden", APP),
    ],
    ["is missing, as are all", following([APP, "/logs/*.txt"]), {}, silent("silent-logs-missing", APP)],
    [
      "is missing, beside one that is there",
      following([APP, "/b"]),
      logFile("/b", { writtenAgo: 60, sent: 100 }),
      idle,
    ],
    [
      "is missing since its rotation",
      following(APP),
      logged([300], "W! [inputs.tail] Stopping tail as file no longer exists: /logs"),
      unsure("at the moment"),
    ],
    ...[
      ["came and went before a restart", 20_000, unsure("at the moment")],
      ["is missing since a new configuration", 9001, silent("silent-logs-missing", APP)],
    ].map(([name, configAge, verdict]) => [
      name,
      { ...following(APP), ...configuredAgo(configAge) },
      {
        "agent.log": lines(
          `${logTime(9001)} I! [logagent] piping log from shop/a`,
          `${logTime(9000)} I! Starting AmazonCloudWatchAgent`,
        ),
      },
      verdict,
    ]),
    [
      "may have come and gone before the log begins",
      following(APP),
      logged([5], "D! busy"),
      unsure("at the moment"),
    ],
    [
      "is missing, beside the journal",
      following(APP),
      { [YAML]: lines("receivers:", "  journald/a:") },
      unsure(""),
    ],
    ["has a variable in its path, and no state", following("/$DIR/a.log"), {}, unsure("cannot tell")],
    [
      "was configured without a restart",
      { ...following(APP), [TOML]: { text: following(APP)[TOML], ageMinutes: 40 } },
      { ...logFile(APP, { writtenAgo: 20 }), ...configuredAgo(40) },
      silent("silent-not-restarted", APP),
    ],
    [
      "was configured a moment ago",
      following(APP),
      { ...logFile(APP, { writtenAgo: 20 }), ...configuredAgo(1) },
      unsure("awaits a restart"),
    ],
    [
      "ships under a configuration that was loaded again",
      following(APP),
      { ...logFile(APP, { writtenAgo: 0, sent: 100 }), ...configuredAgo(40) },
      shipping,
    ],
    [
      "had old lines when the agent started",
      following(APP, STAMPED),
      { ...logFile(APP, { writtenAgo: 9100, sent: 20, sentAgo: 9200 }), ...logged([8999], DISCARDED) },
      idle,
    ],
    [
      "loses a rare line to its timestamp",
      following(APP, STAMPED),
      { ...logFile(APP, { writtenAgo: 200 }), ...logged([200], DISCARDED) },
      silent("silent-logs-discarded", APP),
    ],
    [
      "had its last batch refused",
      following(APP),
      { ...logFile(APP, { writtenAgo: 50, sent: 100 }), ...logged([50], REFUSED) },
      silent("silent-errors"),
    ],
    [
      "is refused every hour, beside one that ships",
      following(APP),
      { ...logFile(APP, { writtenAgo: 0, sent: 100 }), ...logged([170, 110, 50], REFUSED) },
      silent("silent-errors"),
    ],
    [
      "was refused once, and has shipped since",
      following(APP),
      { ...logFile(APP, { writtenAgo: 0, sent: 100 }), ...logged([20], REFUSED) },
      shipping,
    ],
    ...["RequestError: connection reset", "ServiceUnavailableException"].map((error) => [
      `ships after one ${error}`,
      following(APP),
      { ...logFile(APP, { writtenAgo: 0, sent: 100 }), ...logged([0], `${SENDING}${error}`) },
      shipping,
    ]),
    [
      "ships after one reset in a large log at debug level",
      following(APP),
      {
        ...logFile(APP, { writtenAgo: 0, sent: 100 }),
        "agent.log":
          `${logTime(2)} D! ${"x".repeat(999)}
`.repeat(2100) + logged([1], `${SENDING}RequestError`)["agent.log"],
      },
      shipping,
    ],
    [
      "waits behind throttling",
      following(APP),
      { ...logFile(APP, stuck), ...logged([2, 1], `${SENDING}ThrottlingException: Rate exceeded`) },
      silent("silent-throttled", APP),
    ],
    [
      "stalled long after it was throttled",
      following(APP),
      { ...logFile(APP, stuck), ...logged([25], `${SENDING}ThrottlingException: Rate exceeded`) },
      stalled(),
    ],
    [
      "waits for a descriptor",
      following(APP),
      logged(
        [3, 2, 1],
        `${SENDING}NoCredentialProviders
caused by: socket: too many open files`,
      ),
      silent("silent-descriptors"),
    ],
    [
      "is followed from its end",
      following(APP, { entry: ["      from_beginning = false"] }),
      logFile(APP, { writtenAgo: 30 }),
      idle,
    ],
    [
      "a newer one replaced",
      following("/logs/*.log"),
      { ...logFile(APP, stuck), ...logFile("/logs/b.log", { writtenAgo: 20, sent: 100 }) },
      { state: "running" },
    ],
    [
      "is one of many",
      following("/logs/*.log", { entry: ["      publish_multi_logs = true"] }),
      { ...logFile(APP, stuck), ...logFile("/logs/b.log", { writtenAgo: 1, sent: 100 }) },
      stalled(),
    ],
    [
      "lies deep below a **",
      following("/logs/**.log"),
      logFile("/logs/a/b/c.log", stuck),
      stalled("/logs/a/b/c.log"),
    ],
    [
      "has a state that cannot be saved",
      following(APP),
      { ...logFile(APP, stuck), ...logged([1], "E! [logfile] Error happened when saving file state x") },
      { state: "running", logs: "unverified" },
    ],
    [
      "loses lines to their timestamps",
      following(APP),
      logged([3, 2, 1], "W! [outputs.cloudwatchlogs] 4 log events for log 'shop/a' are too new"),
      silent("silent-logs-discarded", APP),
    ],
    [
      "lay dormant through a restart, which saved an offset of 0",
      following(APP),
      logFile(APP, { writtenAgo: 40_000, sent: 0, sentAgo: 900 }),
      idle,
    ],
    ["was written today, and waits at 0", following(APP), logFile(APP, { ...stuck, sent: 0 }), stalled()],
    [
      "is hidden by a broken link below a **",
      following("/logs/**.log"),
      logged(
        [3, 2, 1],
        "E! [inputs.logfile] Failed to find target files for file config /logs/**.log, with error: lstat",
      ),
      silent("silent-logs-unreadable", "/logs/**.log"),
    ],
    [
      "may not be opened",
      following(APP),
      logged([3, 2, 1], `E! [inputs.logfile] Failed to tail file ${APP} with error: permission denied`),
      silent("silent-logs-unreadable", APP),
    ],
  ])("judges a log file that %s", async (_, config, files, verdict) => {
    expect((await judge({ files: { ...config, ...files } })).agent).toMatchObject(verdict);
  });

  it.each(["web", "web-errors", "jobs"])(
    "names the file of the stream %s in a shared log group",
    async (name) => {
      const files = following(["/logs/web", "/logs/web-errors", "/logs/jobs"]);
      files[TOML] = files[TOML].replace(/logs\/(.*)"\n.*\n/g, '$&      log_stream_name = "$1"\n');
      const log = logged([3, 2, 1], `E! The log entry in (shop/${name}) is out of accepted time range.`);
      const { agent } = await judge({ files: { ...files, ...log } });
      expect(agent).toMatchObject(silent("silent-logs-discarded", `/logs/${name}`));
    },
  );

  it("waits for the agent to send a quiet file that was just written", async () => {
    const files = { ...following(APP), ...logFile(APP, { ...stuck, writtenAgo: 0 }) };
    const later = { seconds: 2, files: logFile(APP, { writtenAgo: 0, sent: 100 }) };
    expect((await judge({ files, later })).agent).toMatchObject(verified);
  });

  it.runIf(LONG)("finds the one stalled file among 3,000", async () => {
    const paths = Array.from({ length: 3000 }, (_, index) => `/logs/${index}.log`);
    const files = paths.map((path, index) =>
      logFile(path, index === 2990 ? stuck : { writtenAgo: 61, sent: 100, sentAgo: 60 }),
    );
    const { agent } = await judge({ files: Object.assign(following(paths), ...files) });
    expect(agent).toMatchObject(stalled("/logs/2990.log"));
  });

  it.runIf(LONG).each([
    ["/logs/{app,web}*.log", "/logs/web-1.log", "/logs/db.log"],
    ["/{logs/a,var/b}/*.log", "/var/b/a.log", "/logs/b/a.log"],
    ["/logs/app{,.out}*", "/logs/app", "/logs/ap"],
    ["/*/*.log", "/.logs/.a.log", "/logs/deep/a.log"],
    ["/logs/?.log", "/logs/語.log", "/logs/ab.log"],
    ["/logs/a[!0-9].log", "/logs/ax.log", "/logs/a1.log"],
    ["/logs/a[^0-9].log", "/logs/a1.log", "/logs/ax.log"],
    ["/logs/a\\[1\\]*.log", "/logs/a[1].log", "/logs/a1.log"],
    ["/logs/a\\b.log", "/logs/a\\b.log", "/logs/ab.log"],
    ["/logs/(a)+ $*.log", "/logs/(a)+ $1.log", "/logs/aa $1.log"],
    ["/logs//*.log", "/logs/a.log", "/logs/a.log.gz"],
    ["/logs/**/a.log", "/logs/x/.y/a.log", "/logs/a.log"],
    ["/$DIR/*.log", "/srv/logs/a.log", "/srv/logs/b.log"],
  ])("reads %s as the agent does", async (pattern, followed, other) => {
    const withOther = (state) => ({
      files: {
        ...following(pattern, MULTI),
        ...logFile(followed, state),
        ...logFile(other, { writtenAgo: 20 }),
      },
    });
    expect((await judge(withOther(stuck))).agent).toMatchObject(stalled(followed));
    expect((await judge(withOther({ ...stuck, sent: 100 }))).agent).toMatchObject(idle);
  });

  it("follows a link below a **", async () => {
    const { "/logs/a/b.log": target, ...state } = logFile("/logs/a/b.log", stuck);
    const files = {
      ...following("/logs/**.log"),
      ...state,
      "/real": target,
      "/logs/a/b.log": { link: "real" },
    };
    expect((await judge({ files })).agent).toMatchObject(stalled("/logs/a/b.log"));
  });

  it("never opens a pipe, and never runs a file's name as a command", async () => {
    const name = "/logs/$(touch calls);`x` -'\"*.log";
    const prepare = (root) => spawnSync("mkfifo", [`${root}/logs/pipe.log`]);
    const { stdout } = await judge({
      files: { ...following("/logs/*.log", MULTI), ...logFile(name, stuck) },
      prepare,
    });
    expect(stdout.match(/^file .* 1 (.*)/gm)).toEqual([expect.stringContaining(name)]);
  });

  it("does not mistake a file's name for configuration", async () => {
    const files = { ...following("/logs/*"), ...logFile(APP, stuck), "/logs/a\nSnowhere\nF9999": "" };
    expect((await judge({ files })).agent).toMatchObject(stalled());
  });

  it("reads beyond 4 GiB", async () => {
    const prepare = (root) => {
      truncateSync(root + APP, 2 ** 32 + 5);
      writeFileSync(root + APP, "order 124\n", { flag: "a" });
      utimesSync(root + APP, 1e9, 1e9);
    };
    const files = { ...following(APP), ...logFile(APP, { ...stuck, sent: 2 ** 32 + 5 }) };
    expect((await judge({ files, prepare })).agent).toMatchObject(stalled());
  });

  it("cuts long paths between characters, and says what did not fit", async () => {
    const paths = Array.from(
      { length: 20 },
      (_, index) => `/logs/${"a".repeat(index)}${"語".repeat(60)}.log`,
    );
    const files = paths.map((path) => logFile(path, { writtenAgo: 30 }));
    const { stdout, agent } = await judge({
      files: Object.assign(following("/logs/*.log", MULTI), ...files),
    });
    expect(stdout).toMatch(/^more [1-9]/m);
    expect(stdout).not.toContain("\uFFFD");
    expect(agent.state).toBe("silent");
  });

  // BusyBox's shell may prefer its own tools to those on PATH.
  it.skipIf(shell === "busybox").each([
    ["awk", "exit 127", "lacks a tool"],
    ["awk", "exit 0", "configuration"],
    ["awk", `case "$*" in *100000*) exit 137 ;; esac\nexec ${which("awk")} "$@"`, "in time"],
    ["stat", "exit 1", "log files"],
    ["xargs", "exit 126", "log files"],
    ["dd", "exit 0", "could not read"],
    ["tr", "exit 1", "could not read"],
  ])("does not mistake a failure of %s for a clean result: %#", async (tool, body, why) => {
    const files = { ...following(APP), ...logFile(APP, stuck) };
    expect((await judge({ files, tools: { [tool]: body } })).agent).toMatchObject(unsure(why));
  });

  describe("at a second run", () => {
    const slow = (pattern = APP) => following(pattern, { flush: "60s" });
    const growing = (sentAgo, sent = 20) => ({
      ...slow(),
      ...logFile(APP, { writtenAgo: 0, sent, sentAgo }),
    });
    const stateless = (openedAgo) => ({
      ...slow(),
      ...logFile(APP, { writtenAgo: 0 }),
      ...logged([openedAgo], "I! [logagent] piping log from shop/a"),
    });
    const dated = (name, sentAgo) => ({
      ...slow("/logs/*"),
      ...logFile("/logs/1", { writtenAgo: sentAgo, sent: 100 }),
      ...logFile(name, { writtenAgo: 0 }),
      ...logged([sentAgo], "I! [logagent] piping log from shop/a"),
    });
    it.runIf(LONG).each([
      ["an offset has not moved", 20, growing(5), growing(25), stalled()],
      ["too little time has passed", 5, growing(40), growing(45), unsure("not overdue")],
      ["an hourly job is in step with the runs", 60, growing(59), growing(59, 30), unsure("not overdue")],
      ["a file still has no state", 60, stateless(5), stateless(65), stalled()],
      ["a file is rotated in step with the runs", 60, stateless(0), stateless(0), unsure("not overdue")],
      ["a file of a later date waits", 60, dated("/logs/2", 30), dated("/logs/3", 90), stalled("/logs/3")],
    ])("%s", async (_, minutes, earlier, files, verdict) => {
      expect((await judge({ before: { minutes, files: earlier }, files })).agent).toMatchObject(verdict);
    });

    it("an agent has restarted again, and has saved the same offset again", async () => {
      const host = { startedMinutesAgo: 4, files: growing(5) };
      const { agent } = await judge({ ...host, before: { ...host, minutes: 60 } });
      expect(agent).toMatchObject(silent("silent-logs-restarting", APP));
    });
  });

  it.each([
    [[17, 10, 3], silent("silent-logs-restarting", APP)],
    [[3], { state: "running", logs: "unverified", unverifiedBecause: "just-started" }],
  ])("judges lines that wait for an agent that started %j minutes ago", async (starts, verdict) => {
    const files = {
      ...following(APP),
      ...logFile(APP, stuck),
      ...logged(starts, "I! Starting AmazonCloudWatchAgent"),
    };
    expect((await judge({ files, startedMinutesAgo: 3 })).agent).toMatchObject(verdict);
  });

  it.each([
    ["is being sent", logFile(APP, { writtenAgo: 0, sent: 90 }), shipping],
    ["is quiet", logFile(APP, { writtenAgo: 900, sent: 100 }), idle],
    ["waits", logFile(APP, stuck), stalled()],
    ["was never opened", logFile(APP, { writtenAgo: 30 }), silent("silent-logs-unreadable", APP)],
    [
      "is discarded",
      { ...logFile(APP, { writtenAgo: 45 }), ...logged([45], DISCARDED) },
      silent("silent-logs-discarded", APP),
    ],
  ])("judges by the released document a file that %s", async (_, files, verdict) => {
    const [source] = frozenProbeContent().mainSteps.find(({ name }) => name === "DeliveryShell").inputs
      .runCommand;
    expect((await judge({ source, files: { ...following(APP), ...files } })).agent).toMatchObject(verdict);
  });
});
