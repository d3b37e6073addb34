import { describe, expect, it } from "vitest";
import { clockCheck } from "../../../functions/checks/clock/check.js";
import { findingsOf, notesOn } from "../../../functions/findings/findings.js";
import { readFacts } from "../../../functions/probe/facts.js";
import { parseSettings } from "../../../functions/settings/schema.js";
import { HOUR, MINUTE } from "../../../functions/time.js";
import {
  chronyOutput,
  ntpdOutput,
  timedatectlOutput,
  timesyncdOutput,
  w32tmOutput,
} from "../../../simulator/clock-output.js";
import { clockFrom, idOf, nodeResult, probeOutput } from "../../support/builders.js";
import { START } from "../../support/world.js";

const chrony = (source, offsetMs = 0.1) => chronyOutput({ source, offsetMs }, START);
const timesyncd = timesyncdOutput({ source: "pool", offsetMs: -2 });
const ntpd = ntpdOutput({ source: "pool", offsetMs: -2 });
const w32tm = w32tmOutput({ source: "amazon", offsetMs: -3 });
const ago = (ms) => (START - ms) / 1000;
const serverless = timesyncd.replace("192.0.2.7", "n/a");
const tooOld = ["Unknown operation timesync-status", 1];
const w32tmStopped = ["The service has not been started. (0x80070426)", -2147023834];
const down = ["506 Cannot talk to daemon", 1];
const unsynchronized = { state: "unsynchronized", boundMs: null };
const unknown = { state: "unknown", boundMs: null };

it.each([
  [
    "chrony on Amazon Time Sync",
    { chrony: chrony("amazon") },
    { state: "ok", boundMs: 0.5, thresholdMs: 1, source: "chrony" },
  ],
  ["a slow clock", { chrony: chrony("amazon", -1.7) }, { state: "drifting", boundMs: 2.1, offsetMs: 1.7 }],
  [
    "Amazon Time Sync over IPv6",
    { chrony: chrony("pool").replace("192.0.2.7", "fd00:ec2::123") },
    { state: "drifting", thresholdMs: 10 },
  ],
  ["chrony on a pool", { chrony: chrony("pool") }, { state: "ok", boundMs: 21.1, thresholdMs: 250 }],
  ["chrony 2", { chrony: chrony("pool").replace("C0000207", "192.0.2.7") }, { state: "ok" }],
  ["a pending leap second", { chrony: chrony("amazon").replace("Normal", "Insert second") }, { state: "ok" }],
  ["a PTP device", { chrony: chrony("ptp", 0.001), phc: "21000" }, { state: "ok", boundMs: 0.029 }],
  ["a PTP device with a large bound", { chrony: chrony("ptp"), phc: "14000000" }, { state: "drifting" }],
  [
    "a PTP device that cannot be read",
    { chrony: chrony("ptp"), phc: ["Device or resource busy", 1] },
    unknown,
  ],
  ["chrony without a source", { chrony: chrony("lost") }, unsynchronized],
  [
    "chrony in local mode",
    { chrony: chrony("amazon", 0).replace("A9FEA97B (169.254.169.123)", "7F7F0101 ()") },
    unsynchronized,
  ],
  [
    "chrony that lost its source long ago",
    { now: (START + 5 * HOUR) / 1000, chrony: chrony("pool") },
    unsynchronized,
  ],
  ["chrony with a recent update", { now: START / 1000, chrony: chrony("pool") }, { state: "ok" }],

  ["timesyncd", { timesyncd }, { state: "ok", boundMs: 23, source: "timesyncd" }],
  [
    "timesyncd in minutes",
    { timesyncd: timesyncd.replace("-2.000ms", "+1min 2.5s") },
    { state: "drifting", offsetMs: 62_500 },
  ],
  ["timesyncd in microseconds", { timesyncd: timesyncd.replace("-2.000ms", "-500us") }, { boundMs: 21.5 }],
  ["timesyncd at zero", { timesyncd: timesyncd.replace("-2.000ms", "-0") }, { boundMs: 21 }],
  [
    "timesyncd with a leap alarm",
    { timesyncd: timesyncd.replace("normal", "not synchronized") },
    unsynchronized,
  ],
  [
    "timesyncd with no reply yet",
    { timesyncd: timesyncdOutput({ source: "lost", offsetMs: 0 }) },
    unsynchronized,
  ],
  ["an old timedatectl that says nothing more", { timesyncd: tooOld }, unknown],
  [
    "an old timedatectl in sync",
    { timesyncd: tooOld, timedatectl: timedatectlOutput({ source: "pool" }) },
    { state: "ok", boundMs: null, source: "timesyncd" },
  ],
  [
    "an old timedatectl out of sync",
    { timesyncd: tooOld, timedatectl: timedatectlOutput({ source: "lost" }) },
    unsynchronized,
  ],
  ["an older wording", { timesyncd: tooOld, timedatectl: "NTP synchronized: yes" }, { state: "ok" }],
  ["timesyncd with figures and no server", { timesyncd: serverless }, unsynchronized],
  [
    "timesyncd between two servers",
    { now: ago(0), timesyncd: serverless, "time-heard": ago(HOUR) },
    { state: "ok" },
  ],
  [
    "timesyncd that lost its server long ago",
    { now: ago(0), timesyncd, "time-heard": ago(4 * HOUR) },
    unsynchronized,
  ],
  [
    "timesyncd set to poll once a day",
    { now: ago(0), timesyncd: timesyncd.replace("34min 8s", "1d"), "time-heard": ago(20 * HOUR) },
    { state: "ok" },
  ],

  ["ntpd", { ntpd }, { state: "ok", boundMs: 23, source: "ntpd" }],
  ["old ntpd", { ntpd: ntpd.replace("rootdisp=", "rootdispersion=") }, { boundMs: 23 }],
  ["ntpd with a leap alarm", { ntpd: ntpdOutput({ source: "lost", offsetMs: 0 }) }, unsynchronized],
  ["ntpd on its local clock", { ntpd: ntpd.replace("192.0.2.7", "LOCAL(0)") }, unsynchronized],
  ["ntpd in orphan mode", { ntpd: ntpd.replace("192.0.2.7", "127.0.0.1") }, unsynchronized],

  [
    "Windows, judged by its offset",
    { w32tm },
    { state: "ok", boundMs: 7774.6, offsetMs: 3, source: "w32tm" },
  ],
  [
    "Windows off by 0.4 s",
    { w32tm: w32tmOutput({ source: "amazon", offsetMs: 400 }) },
    { state: "drifting" },
  ],
  ["Windows on its CMOS clock", { w32tm: w32tmOutput({ source: "lost", offsetMs: 0 }) }, unsynchronized],
  ["Windows running free", { w32tm: w32tm.replace("0xA9FEA97B", "0x4C4F434C") }, unsynchronized],
  ["Windows without /verbose", { w32tm: w32tm.split("\n\n")[0] }, unknown],
  [
    "Windows Time stopped",
    { w32tm: ["Le service n’a pas été démarré. (0x80070426)", -2147023834] },
    unsynchronized,
  ],
  ["another service in place of Windows Time", { w32tm: w32tmStopped, daemons: "NetTimeSvc" }, unknown],
  [
    "another service beside an idle Windows Time",
    { w32tm: w32tmOutput({ source: "lost", offsetMs: 0 }), daemons: "Domain Time Client" },
    unknown,
  ],
  ["w32tm denied", { w32tm: ["Access is denied. (0x80070005)", -2147024891] }, unknown],

  ["chronyd down and ntpd up", { chrony: down, ntpd }, { state: "ok", source: "ntpd" }],
  [
    "the first service that answers",
    { chrony: chrony("lost"), ntpd },
    { state: "unsynchronized", source: "chrony" },
  ],
  [
    "every service down",
    { chrony: down, ntpd: "ntpq: read: Connection refused", daemons: "" },
    unsynchronized,
  ],
  ["no service at all", { future: "x" }, unsynchronized],
  ["a service that cannot be asked", { chrony: down, daemons: "ptp4l" }, unknown],
  ["a hung chronyc", { chrony: ["", 137] }, unknown],
])("judges %s", (_, sections, verdict) => {
  expect(clockFrom(probeOutput(sections))).toMatchObject(verdict);
});

it("does not mistake truncated output for a node without a time service", () => {
  expect(clockFrom("@@ agent 0\n{}\n@@ chr\n---Output truncated---")).toMatchObject(unknown);
});

it("applies Amazon's threshold only to EC2, and lets a tag override it", () => {
  const output = probeOutput({ chrony: chrony("ptp", 3) });
  expect(clockFrom(output).state).toBe("drifting");
  expect(clockFrom(output, { onEc2: false }).state).toBe("ok");
  expect(clockFrom(output, { overrideMs: 5 }).state).toBe("ok");
});

function judged(sections, { clock, tag, now = START, ...overrides } = {}) {
  const tags = new Map(tag ? [["watchdog:clock-threshold", tag]] : []);
  const node = { instanceId: idOf(1), platform: "linux", ssm: "online", tags, ...overrides };
  const facts = readFacts(node, { probe: { text: probeOutput({ now: now / 1000, ...sections }) } });
  const verdicts = clockCheck.judge({ ...facts, memory: {}, now, settings: parseSettings({ clock }) }, {});
  return nodeResult(1, { platform: node.platform, ...verdicts });
}

describe("thresholds", () => {
  const uncertain = (text, seconds) => text.replace(/(Root dispersion : )[\d.]+/, `$1${seconds.toFixed(9)}`);
  const amazon = (seconds) => ({ chrony: uncertain(chrony("amazon"), seconds) });
  const pool = (seconds) => ({ chrony: uncertain(chrony("pool"), seconds) });

  it.each([
    ["an accurate clock", amazon(0.0002), {}, "ok 0.49 ms", 1, undefined],
    ["an uncertain one", amazon(0.009), {}, "ok 0.1 ms", 1, true],
    ["a very uncertain one", amazon(0.01), {}, "drifting 10.29 ms", 10, undefined],
    ["one that is off", { chrony: chrony("amazon", 3) }, {}, "drifting 3 ms", 1, undefined],
    ["a distant pool", pool(0.9), {}, "ok 0.1 ms", 250, true],
    ["a very distant pool", pool(1), {}, "drifting 1.012 s", 1000, undefined],
    [
      "the default, as a setting",
      amazon(0.002),
      { clock: { amazonTimeSyncMs: 1 } },
      "drifting 2.29 ms",
      1,
      undefined,
    ],
    ["the default, as a tag", pool(0.3), { tag: "250ms" }, "drifting 312.1 ms", 250, undefined],
    ["a setting for other sources", amazon(0.002), { clock: { otherSourceMs: 1 } }, "ok 0.1 ms", 1, true],
    ["a tag above the ceiling", amazon(0.02), { tag: "50ms" }, "ok 20.29 ms", 50, undefined],
    ["Windows with a tag", { w32tm }, { platform: "windows", tag: "5ms" }, "ok 3 ms", 5, undefined],
    [
      "ntpd on Windows",
      { ntpd },
      { platform: "windows", clock: { windowsOffsetMs: 5 } },
      "ok 2 ms",
      5,
      undefined,
    ],
  ])("are applied to %s", (_, sections, options, cell, thresholdMs, loose) => {
    const node = judged(sections, options);
    expect([clockCheck.column.cell(node), node.clock.thresholdMs, node.clock.loose]).toEqual([
      cell,
      thresholdMs,
      loose,
    ]);
  });

  it("that the user set do not count as met if the node gives no figures", () => {
    const sections = { timedatectl: timedatectlOutput({ source: "pool" }) };
    expect(judged(sections, { tag: "5ms" }).clock).toMatchObject(unknown);
  });

  it("raise nothing in a week of hourly runs at chrony's default polling, unless the user set them", () => {
    const week = (clock) =>
      Array.from({ length: 168 }, (_, hour) => {
        const now = START + hour * HOUR;
        const text = chronyOutput({ source: "amazon", offsetMs: 0.002, pollSeconds: 1024 }, now);
        return judged({ chrony: text }, { now, clock });
      });
    const loose = week().filter(({ clock }) => clock.loose);
    expect(week().flatMap(findingsOf)).toEqual([]);
    expect(loose.length).toBeGreaterThan(50);
    expect(notesOn(loose[0])).toContainEqual({
      text: expect.stringContaining("minpoll 4 maxpoll 4"),
      isAside: true,
    });
    expect(week({ amazonTimeSyncMs: 1 }).flatMap(findingsOf)).toHaveLength(loose.length);
  });
});

describe("a fault after a start", () => {
  const starts = {
    launch: (ms) => [{}, { launchedAt: START - ms }],
    boot: (ms) => [{ booted: ago(ms) }],
    "boot, by a clock that is a day off": (ms) => [{ now: ago(24 * HOUR), booted: ago(24 * HOUR + ms) }],
    "time service's start": (ms) => [{ booted: ago(99 * HOUR), "time-started": ago(ms) }],
  };

  it.each(Object.keys(starts))("waits for a second run only just after the %s", (start) => {
    const isExcusedAfter = (ms) => {
      const [sections, options] = starts[start](ms);
      return judged({ chrony: chrony("lost"), ...sections }, options).clock.justStarted;
    };
    expect([isExcusedAfter(MINUTE), isExcusedAfter(11 * MINUTE)]).toEqual([true, undefined]);
  });

  it("marks a drifting clock, and no healthy one", () => {
    const at = (offsetMs) =>
      judged({ booted: ago(MINUTE), chrony: chrony("amazon", offsetMs) }).clock.justStarted;
    expect([at(5000), at(0)]).toEqual([true, undefined]);
  });
});

describe("w32tm in any display language", () => {
  const relabel = (label) => w32tm.replace(/^[^:\n]+: /gm, label);
  it.each([
    ["a no-break space before the colon", relabel("Délai de racine\u00a0: ")],
    ["a no-break space after it", relabel("Délai :\u00a0")],
    ["a damaged no-break space", relabel("D\uFFFDlai\uFFFD:\uFFFD")],
    ["no space", relabel("Корневая задержка:")],
    ["full-width punctuation", relabel("根延迟：").replaceAll("(", "（")],
    ["labels turned to question marks", relabel("? ?: ")],
    ["decimal commas", w32tm.replace(/(\d)\.(\d{7})s/g, "$1,$2s")],
    ["CRLF", w32tm.replaceAll("\n", "\r\n")],
    ["wrapped labels", relabel("Una etiqueta\nmuy larga:\n")],
    ["a wrapped value with a colon", w32tm.replace("source IP:", "source\nIP:")],
    ["a zone after the sync time", w32tm.replace(" PM", " (UTC)")],
  ])("reads %s", (_, text) => {
    expect(clockFrom(probeOutput({ w32tm: text }))).toMatchObject({
      state: "ok",
      boundMs: 7774.6,
      offsetMs: 3,
    });
  });
});
