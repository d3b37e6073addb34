import { describe, expect, it } from "vitest";
import { readConfig } from "../../functions/probe/config.js";
import { PATTERNS } from "../../functions/probe/patterns.js";
import { parseProbe } from "../../functions/probe/sections.js";
import { buildScript } from "../../infra/probe/scripts.js";
import {
  agentTable,
  EVERY_MINUTE,
  following,
  lines,
  logFile,
  logged,
  polling,
  seriesOf,
  silent,
  TOML,
  tabbed,
  unverified,
  verified,
  YAML,
} from "../support/agent-files.js";
import { runProbe, SHELLS } from "../support/fake-host.js";
import { NODE_HOST } from "../support/host-cases.js";
import { denialsIn, ZONES_AND_TIMES } from "../support/log-times.js";
import { judgeHost, logTime } from "../support/real-probe.js";

function procstat(field) {
  const files = polling({ receiver: "telegraf_procstat/1" });
  return { ...files, [TOML]: files[TOML] + lines("  [[inputs.procstat]]", `    fieldpass = ["${field}"]`) };
}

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
    ["a count of processes that has ended", procstat("pid_count"), seriesOf(300), silent("silent")],
    ["a process that has ended", procstat("cpu_usage"), seriesOf(300), unverified("not-polled")],
    [
      "a disk's counters that have ended",
      polling({ receiver: "awsnvmereceiver" }),
      seriesOf(300),
      silent("silent"),
    ],
    ["a disk that the node never had", polling({ receiver: "awsnvmereceiver" }), [], unverified("no-series")],
    ...["awsemf/prometheus", "awscloudwatchlogs/emf_logs"].map((exporter) => [
      exporter,
      { [TOML]: lines(agentTable()), [YAML]: lines("exporters:", `  ${exporter}:`) },
      seriesOf(300),
      { ...unverified("elsewhere"), collects: ["metrics"] },
    ]),
    [
      "a namespace that was loaded without a restart",
      { ...polling(), "agent/etc/amazon-cloudwatch-agent.json": { text: "{}", ageMinutes: 50 } },
      [],
      silent("silent-not-restarted"),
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

  it.each(ZONES_AND_TIMES)("counts 30 minutes, in UTC, of a log dated %s at %s", async (zone, time) => {
    const { at, log, summary } = denialsIn(zone, time);
    const { stdout } = await runProbe(shell, {
      script: "delivery.sh",
      files: { ...relay, "agent.log": log },
      tools: { date: `echo ${at / 1000}` },
      at,
    });
    expect(stdout).toMatch(summary);
  });

  it.each([
    ["the instance's role", "", { account: undefined, mayLeave: false }],
    ["another role", "arn:aws:iam::210987654321:role/a", { account: "210987654321", mayLeave: false }],
    ["a role that cannot be read", "SECRET", { account: undefined, mayLeave: true }],
  ])("says where metrics go over OTLP, with %s", async (_, role, credentials) => {
    const { stdout } = await judge({
      files: {
        [TOML]: lines(agentTable()),
        "agent/etc/env-config.json": JSON.stringify(
          { CWAGENT_ROLE_ARN: role, HTTP_PROXY: "SECRET" },
          null,
          1,
        ),
        [YAML]: lines(
          ["exporters:", "  otlphttp/metrics:", '    logs_endpoint: ""'],
          "    metrics_endpoint: https://monitoring.us-west-2.amazonaws.com/v1/metrics",
          ["extensions:", "  sigv4auth/monitoring:", "    assume_role:", `      arn: \${CWAGENT_ROLE_ARN}`],
          ["receivers:", "  hostmetrics/opentelemetry:"],
        ),
      },
    });
    expect(readConfig(parseProbe(stdout)).otlp).toEqual({
      region: "us-west-2",
      isPolled: true,
      ...credentials,
    });
    expect(stdout).not.toContain("SECRET");
  });

  it.each([
    [
      "its log is being written",
      logged(EVERY_MINUTE, "E! cloudwatch: code: AccessDenied"),
      silent("silent-denied"),
    ],
    [
      "its program is there",
      { "agent/bin/amazon-cloudwatch-agent": "" },
      { ...verified, collects: ["metrics"] },
    ],
    ["only a configuration was left behind", {}, { ...verified, inContainer: true }],
  ])("judges an agent without a control script when %s", async (_, files, verdict) => {
    const series = ["Team/Servers", "CWAgent"].map((namespace) => ({ ...seriesOf(1)[0], namespace }));
    const { agent } = await judge({ files: { ...polling(), ...files }, series, agent: { state: "absent" } });
    expect(agent).toMatchObject(verdict);
  });

  it("prints no line of a configuration or a log, and fits when every value is long", async () => {
    const long = "x".repeat(230);
    const APP = "/logs/app.log";
    const path = `/${long}/${long}.log`;
    const log = [
      'W! {"msg":"ec2tagger: Unable to describe ec2 tags for initial retrieval"} SECRET',
      "E! cloudwatch: code: RequestError SECRET",
      "E! [outputs.cloudwatchlogs] NoCredentialProviders SECRET",
      "E! Exporting failed. SECRET",
      `E! Failed to tail file ${path} with error: SECRET`,
      "E! The log entry in (shop/a) is out of accepted time range. SECRET",
      "E! [outputs.cloudwatchlogs] SECRET: too many open files, will not retry the request",
      "E! [outputs.cloudwatchlogs] ThrottlingException SECRET",
      "E! cloudwatch: code: Throttling SECRET",
      "E! Error happened when saving file state SECRET",
      "I! [logagent] piping log from SECRET",
    ].flatMap((line) => [3, 2, 1].map((minutes) => `${logTime(minutes)} ${line}`));
    const metrics = polling({
      exporter: ["role_arn: SECRET", "profile: SECRET", "endpoint_override: https://SECRET"],
    });
    const files = {
      ...following([path, APP]),
      ...logFile(APP, { writtenAgo: 30, sent: 20, sentAgo: 120, text: "SECRET\n".repeat(9) }),
      [YAML]: metrics[YAML].replace("Team/Servers", long.repeat(9)).replace("eu-west-1", long),
      "agent.log": lines(log),
    };
    files[TOML] = files[TOML].replace("[agent]\n", `[agent]\n  hostname = "${long.repeat(9)}"\n`);
    const { stdout } = await judge({ files, tools: { uname: `echo ${long.repeat(9)}` } });
    expect(stdout).not.toContain("SECRET");
    expect(stdout).toMatch(/^host x{100}\n.*tail.*^file /ms);
  });
});

it("has no pattern that a quote or a bare slash would end early", () => {
  for (const { source } of Object.values(PATTERNS)) expect(source).not.toMatch(/'|(?<!\\)\//);
});

it.each(["delivery.sh", "delivery.ps1"])("%s contains nothing that SSM would read as a parameter", (file) => {
  expect(buildScript(file)).not.toMatch(/\{\{|\}\}/);
});

it("leaves no timer process behind", () => {
  expect(buildScript("delivery.sh")).not.toMatch(/[^&>]&( |$)/m);
});
