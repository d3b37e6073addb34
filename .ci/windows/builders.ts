import { DATA, stateOf } from "./moved.js";

export const AGENT_LOG = `${DATA}\\Logs\\amazon-cloudwatch-agent.log`;
export const START = "{{T-9000}} I! Starting AmazonCloudWatchAgent CWAgent/1.300067.1b1404\n";
/** Ten bytes. No output may hold it. */
export const LINE = "A secret\r\n";

function table(name, { filters = [], ...keys }) {
  const lines = Object.entries(keys).map(
    ([key, value]) => `  ${key} = ${JSON.stringify(value).replaceAll('","', '", "')}\n`,
  );
  return `[[${name}]]\n${lines.join("")}${filters.map((filter) => table(`${name}.filters`, filter)).join("")}`;
}

function input(name, kind, entries) {
  if (!entries.length) return "";
  const head = table(`inputs.${name}`, { file_state_folder: `${DATA}\\Logs\\state` });
  return head + entries.map((entry) => table(`inputs.${name}.${kind}`, entry)).join("");
}

/** A node whose agent follows these patterns and event logs. Each is a name, or the keys of its entry. */
export function windowsNode({ follows = [], events = [], flush = 5, log = START, files, ...rest }) {
  const entries = follows.map((entry) => ({
    ...(typeof entry === "string" ? { file_path: entry } : entry),
    log_group_name: "app",
  }));
  const channels = events.map((entry) => ({
    event_levels: ["2", "1"],
    log_group_name: "/windows/events",
    log_stream_name: "web 1",
    ...(typeof entry === "string" ? { event_name: entry } : entry),
  }));
  const toml = [
    `[agent]\n  logfile = ${JSON.stringify(AGENT_LOG)}\n`,
    input("logfile", "file_config", entries),
    input("windows_event_log", "event_config", channels),
    table("outputs.cloudwatchlogs", { force_flush_interval: `${flush}s` }),
  ].join("");
  return {
    ...rest,
    files: {
      [`${DATA}\\amazon-cloudwatch-agent.toml`]: { text: toml, ageMinutes: 9000 },
      [`${DATA}\\Logs\\state\\forgotten`]: { text: "", ageMinutes: 20000 },
      [AGENT_LOG]: log,
      ...files,
    },
  };
}

export const state = (path, offset, ageMinutes) => ({
  [stateOf(path)]: { text: `${offset}\n${path}`, ageMinutes },
});
export const unsent = (path, ageMinutes = 60) => ({ [path]: { text: LINE.repeat(5), ageMinutes } });
export const sent = (path, ageMinutes = 2) => ({
  ...unsent(path, ageMinutes),
  ...state(path, 50, ageMinutes),
});
export const stalled = (path) => ({ ...unsent(path), ...state(path, 20, 180) });

export const sentEvents = (channel, record, ageMinutes) =>
  state(`Amazon_CloudWatch_WindowsEventLog_/windows/events_web 1_${channel}`, record, ageMinutes);

export const many = (amount, filesOf) =>
  Object.fromEntries(Array.from({ length: amount }, (_, index) => Object.entries(filesOf(index))).flat());
