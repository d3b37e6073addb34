import { describe, expect, it } from "vitest";
import { PATTERNS } from "../../functions/checks/delivery/patterns.js";
import { buildScript } from "../../infra/probe/scripts.js";
import { LONG } from "../support/long.js";
import { SHELLS } from "../support/fake-host.js";
import { NODE_HOST, NODE_ID } from "../support/host-cases.js";
import { judgeHost, logTime } from "../support/real-probe.js";

const TOML = "agent/etc/amazon-cloudwatch-agent.toml";
const YAML = "agent/etc/amazon-cloudwatch-agent.yaml";
const lines = (...rows) => `${rows.flat().join("\n")}\n`;
const agentTable = (...more) => ["[agent]", '  interval = "60s"', '  logfile = "$ROOT/agent.log"', ...more];

function polling({
  exporter = [],
  tagger = true,
  receiver = "telegraf_cpu",
  interval = "1m0s",
  agent = [],
} = {}) {
  return {
    [TOML]: lines(agentTable(...agent), "[outputs]", "  [[outputs.cloudwatch]]"),
    [YAML]: lines(
      ["exporters:", "    awscloudwatch:", "        namespace: Team/Servers", "        region: eu-west-1"],
      exporter.map((line) => `        ${line}`),
      tagger
        ? ["processors:", "    ec2tagger:", "        ec2_metadata_tags:", "            - InstanceId"]
        : [],
      ["receivers:", `    ${receiver}:`, `        collection_interval: ${interval}`],
    ),
    "agent.log": "",
  };
}

function following(pattern, { entry = [], flush = "1s" } = {}) {
  return {
    [TOML]: lines(
      agentTable(),
      ["  [[inputs.logfile]]", '    file_state_folder = "$ROOT/state"'],
      [pattern]
        .flat()
        .flatMap((path) => [
          "    [[inputs.logfile.file_config]]",
          `      file_path = "$ROOT${path}"`,
          '      log_group_name = "shop"',
          ...entry,
        ]),
      ["  [[outputs.cloudwatchlogs]]", `    force_flush_interval = "${flush}"`],
    ),
    "agent.log": "",
    "state/other": "",
  };
}

/** A followed file of ten-byte lines, of which the first `sent` bytes have left. */
function logFile(path, { writtenAgo, sent, sentAgo = writtenAgo, text = "order 123\n".repeat(10) }) {
  const state = { text: `${sent}\n$ROOT${path}\n`, ageMinutes: sentAgo };
  return {
    [path]: { text, ageMinutes: writtenAgo },
    ...(sent !== undefined && { [`state/$STATE_ROOT${path.replace(/[/ :]/g, "_")}`]: state }),
  };
}

const logged = (minutesAgo, line) => ({
  "agent.log": lines(minutesAgo.map((minutes) => `${logTime(minutes)} ${line}`)),
});
const tabbed = (minutesAgo, level, ...fields) => ({
  "agent.log": lines(minutesAgo.map((ago) => [logTime(ago), level, "part/file.go:1", ...fields].join("\t"))),
});
const EVERY_MINUTE = Array.from({ length: 12 }, (_, index) => 12 - index);
const seriesOf = (ageMinutes, dimensions = { InstanceId: NODE_ID }) => [
  { namespace: "Team/Servers", name: "cpu_usage_idle", dimensions, ageMinutes },
];
const verified = { state: "running", delivery: "verified" };
const unverified = (unverifiedBecause) => ({ state: "running", unverifiedBecause });
const silent = (cause, output) => ({ state: "silent", cause, ...(output && { output }) });

describe.skipIf(process.platform === "win32").concurrent.each(SHELLS)("delivery.sh under %s", (shell) => {
  const judge = (host) => judgeHost(shell, host);

  it.each([
    ["its own namespace", polling(), seriesOf(1), verified],
    ["nothing, ever", polling(), [], silent("silent")],
    ["the host name", polling({ tagger: false }), seriesOf(1, { host: NODE_HOST }), verified],
    [
      "a fixed host name, and nothing",
      polling({ tagger: false, agent: ['  hostname = "till-7"'] }),
      seriesOf(1, { host: NODE_HOST }),
      silent("silent"),
    ],
    [
      "no host name",
      polling({ tagger: false, agent: ["  omit_hostname = true"] }),
      [],
      unverified("no-node-series"),
    ],
    [
      "rollups only",
      polling({ exporter: ["drop_original_metrics:", "    cpu_usage_idle: true"] }),
      [],
      unverified("no-series"),
    ],
    [
      "a role of this account",
      polling({ exporter: ["role_arn: arn:aws:iam::123456789012:role/a"] }),
      [],
      silent("silent"),
    ],
    [
      "a role of another",
      polling({ exporter: ["role_arn: arn:aws:iam::210987654321:role/a"] }),
      seriesOf(300),
      unverified("elsewhere"),
    ],
    ["a profile, and nothing", polling({ exporter: ["profile: default"] }), [], unverified("no-series")],
    [
      "a profile that did lead here",
      polling({ exporter: ["profile: default"] }),
      seriesOf(300),
      silent("silent"),
    ],
    [
      "a profile that has changed since",
      {
        ...polling({ exporter: ["profile: default"] }),
        "agent/etc/common-config.toml": { text: "", ageMinutes: 290 },
      },
      seriesOf(300),
      unverified("elsewhere"),
    ],
    [
      "the user's credentials file",
      { ...polling(), "home/.aws/credentials": "[default]" },
      [],
      unverified("no-series"),
    ],
    [
      "a VPC endpoint",
      polling({ exporter: ["endpoint_override: https://vpce-1.monitoring.eu-west-1.vpce.amazonaws.com"] }),
      [],
      silent("silent"),
    ],
    ["a relay", polling({ receiver: "telegraf_socket_listener" }), seriesOf(300), unverified("not-polled")],
    [
      "a daily poll",
      polling({ interval: "24h0m0s" }),
      seriesOf(30).map((one) => ({ ...one, name: "disk_free", ageMinutes: 600 })),
      unverified("too-early"),
    ],
    [
      "Prometheus alone",
      { ...polling(), [YAML]: lines("exporters:", "  prometheusremotewrite/amp:") },
      seriesOf(300),
      unverified("elsewhere"),
    ],
    [
      "an agent from before the YAML",
      {
        [TOML]: lines(
          agentTable(),
          "  [[inputs.swap]]",
          "  [[outputs.cloudwatch]]",
          '    namespace = "Team/Servers"',
          "  [[processors.ec2tagger]]",
          '    ec2_metadata_tags = ["ImageId", "InstanceId"]',
        ),
      },
      [],
      silent("silent"),
    ],
  ])("judges metrics that go to %s", async (_, files, series, verdict) => {
    expect((await judge({ files, series })).agent).toMatchObject(verdict);
  });

  const relay = polling({ receiver: "telegraf_statsd" });
  it.each([
    [
      "an unknown wording",
      logged(EVERY_MINUTE, "E! cloudwatch: code: Novel, message: no"),
      silent("silent-errors"),
    ],
    [
      "an old signature",
      logged([3, 2, 1], "E! cloudwatch: code: SignatureDoesNotMatch, message: Signature expired"),
      silent("silent-clock-skew"),
    ],
    [
      "a blocked tag lookup",
      logged(
        [34, 23, 12],
        'W! {"msg":"ec2tagger: Unable to describe ec2 tags for initial retrieval","error":"i/o timeout"}',
      ),
      silent("silent-unreachable"),
    ],
    [
      "a failed tag refresh",
      logged(EVERY_MINUTE, 'W! {"msg":"ec2tagger: Error refreshing EC2 tags, keeping old values"}'),
      { state: "running" },
    ],
    [
      "throttling",
      logged(
        EVERY_MINUTE,
        "E! [outputs.cloudwatchlogs] Aws error received when sending logs to a/b: ThrottlingException: Rate exceeded",
      ),
      { state: "running" },
    ],
    ...["customer-retention", "retention", "ApiThrottling"].map((group) => [
      `a denial for the log group ${group}`,
      logged(
        [3, 2, 1],
        `E! [outputs.cloudwatchlogs] Aws error received when sending logs to ${group}/a: AccessDeniedException: on log-group:${group}:log-stream:a`,
      ),
      silent("silent-denied"),
    ]),
    ...["put retention policy for a", "read log group retention", "call logs:PutRetentionPolicy"].map(
      (action) => [
        `a refusal to ${action}`,
        logged(EVERY_MINUTE, `E! [outputs.cloudwatchlogs] Unable to ${action}: AccessDeniedException`),
        { state: "running" },
      ],
    ),
    [
      "a blocked tag lookup, in the collector's own format",
      tabbed(
        [23, 12, 1],
        "warn",
        "ec2tagger: Unable to describe ec2 tags for initial retrieval",
        "AuthFailure",
      ),
      silent("silent-no-credentials"),
    ],
    [
      "a denied exporter, in the collector's own format",
      tabbed([3, 2, 1], "error", "No luck", '{"kind": "exporter", "error": "AccessDenied"}'),
      silent("silent-denied"),
    ],
    [
      "a failing receiver, in the collector's own format",
      tabbed(EVERY_MINUTE, "error", "No luck", '{"kind": "receiver", "error": "timeout"}'),
      { state: "running" },
    ],
    [
      "a tag lookup that got through, as old agents misspell it",
      {
        "agent.log": lines(
          [9, 8, 7].map((ago) => `${logTime(ago)} W! ec2tagger: no tags for initial retrieval: timeout`),
          `${logTime(4)} I! ec2tagger: Initial retrieval of tags succeded`,
        ),
      },
      { state: "running" },
    ],
    [
      "a failing input",
      logged(EVERY_MINUTE, "E! [inputs.disk] Error in plugin: permission denied"),
      { state: "running" },
    ],
    [
      "failures that have ended",
      logged([20, 19, 18, 17], "E! cloudwatch: code: AccessDenied"),
      { state: "running" },
    ],
    [
      "failures before a restart",
      {
        "agent.log": `${logged([4, 3, 2], "E! cloudwatch: code: AccessDenied")["agent.log"]}${logTime(1)} I! Starting AmazonCloudWatchAgent\n`,
      },
      { state: "running" },
    ],
    [
      "a flood that fills the last 2 MB in two minutes",
      logged(
        [...Array(15_000).fill(1), ...Array(15_000).fill(0)],
        "E! Failed to get credential from session: NoCredentialProviders: none",
      ),
      silent("silent-no-credentials"),
    ],
  ])("reads a log with %s", async (_, log, verdict) => {
    expect((await judge({ files: { ...relay, ...log } })).agent).toMatchObject(verdict);
  });

  const APP = "/logs/my app.log";
  const stuck = { writtenAgo: 30, sent: 20, sentAgo: 120 };
  const idle = { state: "running", logs: "idle" };
  const stalled = (path = APP) => silent("silent-logs-stalled", path);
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
      idle,
    ],
    ["was truncated", following(APP), logFile(APP, { ...stuck, sent: 5000 }), idle],
    ["ends in blank lines", following(APP), logFile(APP, { ...stuck, sent: 2, text: "a\n\n\r\n\n" }), idle],
    [
      "is filtered",
      following(APP, { entry: ["      [[inputs.logfile.file_config.filters]]"] }),
      logFile(APP, stuck),
      idle,
    ],
    [
      "was never opened",
      following(APP),
      logFile(APP, { writtenAgo: 30 }),
      silent("silent-logs-unreadable", APP),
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

  it("prints no line of a configuration or a log, and fits when every value is long", async () => {
    const long = "x".repeat(230);
    const path = `/${long}/${long}.log`;
    const log = [
      'W! {"msg":"ec2tagger: Unable to describe ec2 tags for initial retrieval"} SECRET',
      "E! cloudwatch: code: RequestError SECRET",
      "E! [outputs.cloudwatchlogs] NoCredentialProviders SECRET",
      "E! Exporting failed. SECRET",
      `E! Failed to tail file ${path} with error: SECRET`,
      "E! The log entry in (shop/a) is out of accepted time range. SECRET",
    ].flatMap((line) => [3, 2, 1].map((minutes) => `${logTime(minutes)} ${line}`));
    const metrics = polling({
      exporter: ["role_arn: SECRET", "profile: SECRET", "endpoint_override: https://SECRET"],
    });
    const files = {
      ...following([path, APP]),
      ...logFile(APP, { ...stuck, text: "SECRET\n".repeat(9) }),
      [YAML]: metrics[YAML].replace("Team/Servers", long.repeat(9)).replace("eu-west-1", long),
      "agent.log": lines(log),
    };
    files[TOML] = files[TOML].replace("[agent]\n", `[agent]\n  hostname = "${long.repeat(9)}"\n`);
    const { stdout } = await judge({ files, tools: { uname: `echo ${long.repeat(9)}` } });
    expect(stdout).not.toContain("SECRET");
    expect(stdout).toMatch(/^host x{255}\n.*tail.*^stalled /ms);
  });
});

it("keeps the Windows step within 2,500 characters, by its caps", () => {
  const caps = [...buildScript("delivery.ps1").matchAll(/Get-Cut .*? (\d+)\b/g)].map(([, cap]) =>
    Number(cap),
  );
  // Two of the seven streams name a file. The rest is words and numbers.
  const [secondPath, streams, words] = [200, 7 * 75, 400];
  expect(caps).toEqual([255, 255, 30, 255, 200, 200]);
  expect(caps.reduce((sum, cap) => sum + cap) + secondPath + streams + words).toBeLessThan(2500);
});

it("has no pattern that a quote or a bare slash would end early", () => {
  for (const { source } of Object.values(PATTERNS)) expect(source).not.toMatch(/'|(?<!\\)\//);
});

it("looks for the same things on Windows, where the script cannot be run", () => {
  for (const { source } of Object.values(PATTERNS)) {
    expect(buildScript("delivery.sh")).toContain(`/${source}/`);
    expect(buildScript("delivery.ps1")).toContain(`'${source}`);
  }
});
