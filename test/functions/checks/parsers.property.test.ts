import fc from "fast-check";
import { expect, it } from "vitest";
import { judgeNode } from "../../../functions/findings/judge.js";
import { joinNode } from "../../../functions/model/node.js";
import { readChrony } from "../../../functions/probe/clock/chrony.js";
import { readNtpd } from "../../../functions/probe/clock/ntpd.js";
import { readTimesyncd } from "../../../functions/probe/clock/timesyncd.js";
import { readW32tm } from "../../../functions/probe/clock/w32tm.js";
import { readFacts } from "../../../functions/probe/facts.js";
import { chronyOutput, ntpdOutput, timesyncdOutput, w32tmOutput } from "../../../simulator/clock-output.js";
import { clockFrom, DEFAULTS, idOf, probeOutput } from "../../support/builders.js";
import { LONG } from "../../support/long.js";
import { START } from "../../support/world.js";

const check = (...args) => fc.assert(fc.property(...args), { seed: 20261220, numRuns: LONG ? 3000 : 500 });

const SERVICES = {
  chrony: [(clock) => chronyOutput(clock, START), readChrony],
  timesyncd: [timesyncdOutput, readTimesyncd],
  ntpd: [ntpdOutput, readNtpd],
  w32tm: [w32tmOutput, readW32tm],
};

const sample = fc
  .record({
    service: fc.constantFrom(...Object.keys(SERVICES)),
    source: fc.constantFrom("amazon", "ptp", "pool", "lost"),
    offsetMs: fc.integer({ min: -99_000_000, max: 99_000_000 }).map((micros) => micros / 1000),
  })
  .map(({ service, ...clock }) => {
    const text = SERVICES[service][0](clock);
    return {
      service,
      text,
      wrap: (body) => probeOutput({ [service]: body, ...(clock.source === "ptp" && { phc: "21000" }) }),
    };
  });

// A digit turned into another digit cannot be detected, so damage means lost lines and unreadable characters.
const damage = fc.array(
  fc.oneof(
    fc.nat().map(
      (at) => (text) =>
        text
          .split("\n")
          .filter((_, line, all) => line !== at % all.length)
          .join("\n"),
    ),
    fc
      .tuple(fc.nat(), fc.integer({ min: 1, max: 12 }), fc.constantFrom("\uFFFD", "?", "\0"))
      .map(([at, length, junk]) => (text) => {
        const start = at % text.length;
        return text.slice(0, start) + junk.repeat(length) + text.slice(start + length);
      }),
  ),
  { minLength: 1, maxLength: 3 },
);

it("judges any text without throwing, and never with a negative or NaN bound", () => {
  const word = fc.oneof(
    fc.string({ unit: "binary" }),
    sample.map(({ text }) => text),
    fc.constantFrom("-", "1e999", "NaN", "{", "}", '"status"', "\n", ": ", "9".repeat(400)),
    fc
      .constantFrom(
        "agent",
        "chrony",
        "phc",
        "timesyncd",
        "ntpd",
        "w32tm",
        "now",
        "log",
        "telemetry",
        "files",
        "end",
      )
      .map((name) => `\n@@ ${name} 0\n`),
  );
  const text = fc.array(word, { maxLength: 12 }).map((words) => words.join(""));
  check(text, text, text, (status, probe, tag) => {
    const tags = new Map([
      ["watchdog:mute", tag],
      ["watchdog:clock-threshold", tag],
    ]);
    const node = joinNode({ region: "eu-west-1" }, idOf(1), { ssm: { online: true }, tags });
    const seen = {
      ...readFacts(node, { status: { text: status }, probe: { text: probe } }),
      metrics: { kind: "unread" },
      containerInsights: { kind: "unread" },
    };
    const { boundMs } = judgeNode({ memory: {}, ...seen, settings: DEFAULTS, now: START }).result.clock;
    expect(boundMs === null || (Number.isFinite(boundMs) && boundMs >= 0)).toBe(true);
  });
});

it("never gives a different bound for truncated probe output", () => {
  check(sample, fc.nat(), ({ text, wrap }, at) => {
    const whole = wrap(text);
    const cut = clockFrom(`${whole.slice(0, at % whole.length)}\n---Output truncated---`);
    expect([null, clockFrom(whole).boundMs]).toContain(cut.boundMs);
  });
});

it("never gives a different bound for a truncated section", () => {
  check(sample, fc.nat(), ({ text, wrap }, at) => {
    expect([null, clockFrom(wrap(text)).boundMs]).toContain(
      clockFrom(wrap(text.slice(0, at % text.length))).boundMs,
    );
  });
});

it("never gives different figures for garbled output", () => {
  check(sample, damage, ({ service, text }, steps) => {
    const read = SERVICES[service][1];
    const garbled = read(steps.reduce((damaged, step) => step(damaged), text));
    if (garbled.kind !== "synchronized") return;
    expect(garbled.distanceMs).toBe(read(text).distanceMs);
    expect([undefined, read(text).offsetMs]).toContain(garbled.offsetMs);
  });
});
