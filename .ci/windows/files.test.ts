import { describe, expect, it } from "vitest";
import { LINE, many, START, sent, stalled, state, unsent, windowsNode } from "./builders.js";
import { judgeDelivery } from "./judge.js";
import { DATA } from "./moved.js";

const APP = "C:\\app\\app.log";
const STALLED = { state: "silent", cause: "silent-logs-stalled" };
const SHIPPING = { state: "running", logs: "shipping" };
const UNVERIFIED = { state: "running", logs: "unverified" };

async function expectVerdict(node, verdict) {
  const { agent, stdout } = await judgeDelivery(windowsNode(node));
  expect(agent, stdout).toMatchObject(verdict);
}

describe.each([
  ["C:\\app\\{app,web}.log", APP],
  ["C:\\{srv,app\\{old,new}}\\*.log", "C:\\app\\new\\a.log"],
  ["C:\\app\\**.log", "C:\\app\\a\\b\\c.log"],
  ["C:\\app\\**\\app.log", APP],
  ["C:/app/*/u_ex??.log", "C:\\app\\W3SVC1\\u_ex01.log"],
  ["C:\\app\\\\[a-c]pp[!0-9]log", APP],
  ["C:\\app\\[^0-9]pp.log", APP],
  ["C:\\Program Files (x86)\\A+B, C\\*.log", "C:\\Program Files (x86)\\A+B, C\\x[1].log"],
  ["C:\\SQL\\MSSQL$MAIN\\ERRORLOG", "C:\\SQL\\MSSQL$MAIN\\ERRORLOG"],
  ["C:\\app\\{0A1B-2C}\\app.log", "C:\\app\\{0A1B-2C}\\app.log"],
  ["C:\\app\\\\app.log", "C:\\app\\\\app.log"],
  ["$LOGS\\app.log", APP],
  ["C:\\*.log", "C:\\top.log"],
  ["C:\\ログ\\*.log", "C:\\ログ\\記録.log"],
  ["\\\\files\\logs\\app.log", "\\\\files\\logs\\app.log"],
  ["\\\\files\\logs\\*\\*.log", "\\\\files\\logs\\web\\app.log"],
])("under %s", (pattern, path) => {
  it("finds a stall", () => expectVerdict({ follows: [pattern], files: stalled(path) }, STALLED));
  it("sees lines sent", () => expectVerdict({ follows: [pattern], files: sent(path) }, SHIPPING));
});

it("finds a stall in a hidden file", () =>
  expectVerdict({ follows: ["C:\\app\\*.log"], files: stalled(APP), hidden: [APP] }, STALLED));

it("ignores files that the agent does not match", () => {
  const others = ["C:\\app\\new.LOG", "C:\\app\\old\\app.log", "C:\\app\\app.log.zip", "C:\\app\\x.log\\y"];
  const files = Object.assign(sent(APP, 20), ...others.map((path) => unsent(path, 15)));
  return expectVerdict({ follows: ["C:\\app\\*.log*"], files }, { state: "running" });
});

it("finds a stall beyond 4 GB", () => {
  const files = { [APP]: { text: LINE, hole: 5e9, ageMinutes: 60 }, ...state(APP, 5e9, 180) };
  return expectVerdict({ follows: [APP], files }, STALLED);
});

it("finds a stall among 5,000 states", () => {
  const files = { ...many(5000, (day) => state(`C:\\app\\${day}.log`, 50, 100)), ...stalled(APP) };
  return expectVerdict({ follows: [APP], files }, STALLED);
});

it("finds a stall among 1,000 files that are all followed", () => {
  const files = { ...many(1000, (job) => sent(`C:\\app\\${job}.log`, 30)), ...stalled(APP) };
  return expectVerdict(
    { follows: [{ file_path: "C:\\app\\*.log", publish_multi_logs: true }], files },
    STALLED,
  );
});

it("stays within its output limit with many long paths", () => {
  const folder = `C:\\${"long name ".repeat(15)}x`;
  const files = many(30, (job) => stalled(`${folder}\\${job}.log`));
  const events = Array.from({ length: 60 }, (_, index) => `Microsoft-Windows-Part${index}/Operational`);
  const follows = [{ file_path: `${folder}\\*.log`, publish_multi_logs: true }];
  return expectVerdict({ follows, events, files }, STALLED);
});

it("waits for a file that is held open, because its modification time lags", () =>
  expectVerdict(
    { follows: [APP], files: stalled(APP), later: { seconds: 8, files: state(APP, 50, 0) } },
    SHIPPING,
  ));

describe("a file that its writer has locked", () => {
  const node = { follows: [APP], files: stalled(APP), locked: [APP] };
  const failure = `E! [inputs.logfile] Failed to tail file ${APP} with error: open ${APP}: The process cannot access the file because it is being used by another process.`;

  it("has a cause of its own where the agent cannot open it", () => {
    const log = START + [4, 3, 2, 1, 0].map((minutes) => `{{T-${minutes}}} ${failure}\n`).join("");
    return expectVerdict({ ...node, log }, { cause: "silent-logs-locked", output: APP });
  });
  it("is not a fault if only the probe cannot open it", () => expectVerdict(node, UNVERIFIED));
});

describe("an unreachable network share", () => {
  const dead = { deadServer: "files", patience: 4 };
  const follows = Array.from(
    { length: 12 },
    (_, index) => `\\\\files\\logs\\${index}\\${index % 2 ? "*" : "a"}.log`,
  );

  it("is tried once, and does not hide another file's stall", () =>
    expectVerdict({ ...dead, follows: [...follows, APP], files: stalled(APP) }, STALLED));
  it("leaves the logs unverified", () => expectVerdict({ ...dead, follows }, UNVERIFIED));
});

it("does not report files as missing on a share that it cannot see", () =>
  expectVerdict({ follows: ["\\\\files\\logs\\*.log"] }, UNVERIFIED));

it("leaves the logs unverified when time runs out", () =>
  expectVerdict({ follows: [APP], files: stalled(APP), patience: 0 }, UNVERIFIED));

it.each([
  [200, UNVERIFIED],
  [300, STALLED],
])("judges a file that also goes through a filter, by a state of %i minutes ago", (savedAgo, verdict) => {
  const follows = [APP, { file_path: APP, filters: [{ expression: "ERROR", type: "include" }] }];
  return expectVerdict({ follows, files: { ...unsent(APP, 200), ...state(APP, 20, savedAgo) } }, verdict);
});

it("remembers a file that came and went before a restart", () => {
  const log = `{{T-9500}} I! [logagent] piping log from app/a\n${START}`;
  const files = { [`${DATA}\\Configs\\file_app.json`]: { text: "{}", ageMinutes: 20_000 } };
  return expectVerdict({ follows: [APP], log, files }, UNVERIFIED);
});
