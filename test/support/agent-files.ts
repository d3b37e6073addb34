import { NODE_ID } from "./host-cases.js";
import { logTime } from "./real-probe.js";

// An agent's files, for the fake host.

export const TOML = "agent/etc/amazon-cloudwatch-agent.toml";
export const YAML = "agent/etc/amazon-cloudwatch-agent.yaml";
export const lines = (...rows) => `${rows.flat().join("\n")}\n`;
export const agentTable = (...more) => [
  "[agent]",
  '  interval = "60s"',
  '  logfile = "$ROOT/agent.log"',
  ...more,
];

export function polling({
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

export function following(pattern, { entry = [], flush = "1s", agent = [] } = {}) {
  return {
    [TOML]: lines(
      agentTable(...agent),
      ["  [[inputs.logfile]]", '    file_state_folder = "$ROOT/state"'],
      [pattern]
        .flat()
        .flatMap((path) => [
          "    [[inputs.logfile.file_config]]",
          `      file_path = "$ROOT${path.replaceAll("\\", "\\\\")}"`,
          '      log_group_name = "shop"',
          ...entry,
        ]),
      ["  [[outputs.cloudwatchlogs]]", `    force_flush_interval = "${flush}"`],
    ),
    "agent.log": "",
    "state/other": "",
  };
}

/** A followed file of ten-byte lines, of which the first `sent` bytes have been sent. */
export function logFile(path, { writtenAgo, sent, sentAgo = writtenAgo, text = "order 123\n".repeat(10) }) {
  const state = { text: `${sent}\n$ROOT${path}\n`, ageMinutes: sentAgo };
  return {
    [path]: { text, ageMinutes: writtenAgo },
    ...(sent !== undefined && { [`state/$STATE_ROOT${path.replace(/[/ :]/g, "_")}`]: state }),
  };
}

export const logged = (minutesAgo, line) => ({
  "agent.log": lines(minutesAgo.map((minutes) => `${logTime(minutes)} ${line}`)),
});
export const tabbed = (minutesAgo, level, ...fields) => ({
  "agent.log": lines(minutesAgo.map((ago) => [logTime(ago), level, "part/file.go:1", ...fields].join("\t"))),
});
export const EVERY_MINUTE = Array.from({ length: 12 }, (_, index) => 12 - index);
export const seriesOf = (ageMinutes, dimensions = { InstanceId: NODE_ID }) => [
  { namespace: "Team/Servers", name: "cpu_usage_idle", dimensions, ageMinutes },
];
export const verified = { state: "running", delivery: "verified" };
export const unverified = (unverifiedBecause) => ({ state: "running", unverifiedBecause });
export const silent = (cause, output) => ({ state: "silent", cause, ...(output && { output }) });
