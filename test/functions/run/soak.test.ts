import { beforeAll, expect, it } from "vitest";
import { CYCLE_HOURS } from "../../../bench/living-fleet.js";
import { soak } from "../../../bench/mails.js";
import { MINUTE } from "../../../functions/time.js";
import { LONG } from "../../support/long.js";

const DAYS = 6;
const HOURS = DAYS * 24;

let outages, mails, histories, lastSeen;
beforeAll(async () => {
  ({ outages, mails, histories, lastSeen } = await soak(DAYS, Number(process.env.SOAK_SEED ?? 1)));
}, DAYS * MINUTE);

const saying = (word) => mails.filter(({ occasion }) => word.test(occasion));
const isAbout = ({ text }, { names }) => names.some((name) => text.includes(name));
const within = ({ hour }, first, last) => hour >= first && hour <= last;
const announces = (mail, outage) =>
  within(mail, outage.from, (outage.spreadsUntil ?? outage.from) + 1) && isAbout(mail, outage);
const resolves = (mail, outage) =>
  within(mail, outage.fixedAt + 1, outage.fixedAt + 2) && isAbout(mail, outage);

it.runIf(LONG)("mails every fault within two runs, and once unless it spreads", () => {
  expect(outages.length).toBeGreaterThan(2);
  for (const outage of outages.filter(({ from }) => from + 1 < HOURS)) {
    const hours = saying(/new|summary/)
      .filter((mail) => announces(mail, outage))
      .map(({ hour }) => hour - outage.from);
    expect(hours[0], JSON.stringify(outage)).toBeLessThan(2);
    // A bad image is reported when it starts, at each doubling from an eighth, and when it is everywhere.
    expect(hours.length, JSON.stringify(outage)).toBeLessThanOrEqual(outage.spreadsUntil ? 4 : 1);
  }
});

it.runIf(LONG)("reports every fixed fault as resolved", () => {
  const fixed = outages.filter(({ fixedAt }) => fixedAt + 2 < HOURS);
  expect(fixed.filter((outage) => !saying(/resolved/).some((mail) => resolves(mail, outage)))).toEqual([]);
});

it.runIf(LONG)("sends no mail without an incident or a due reminder", () => {
  const isJustified = (mail, word, before) => {
    if (word.includes("new")) return outages.some((outage) => announces(mail, outage));
    if (word.includes("resolved")) return outages.some((outage) => resolves(mail, outage));
    return word === "reminder" ? mail.hour - before.hour === 24 : word === "summary" && mail.hour === 0;
  };
  const needless = mails.filter(
    (mail, index) => !mail.occasion.split(", ").every((word) => isJustified(mail, word, mails[index - 1])),
  );
  expect(needless.map(({ hour, occasion }) => [hour, occasion])).toEqual([]);
});

it.runIf(LONG)("sends a mail at least once a day, because one group is never fixed", () => {
  const intervals = mails.map(({ hour }, index) => (mails[index + 1]?.hour ?? HOURS) - hour);
  expect(Math.max(...intervals)).toBeLessThanOrEqual(24);
});

it.runIf(LONG)("keeps a history that does not grow", () => {
  const peakOf = (some) => Math.max(...some.map(({ length }) => length));
  expect(peakOf(histories)).toBeLessThan(1.5 * peakOf(histories.slice(0, CYCLE_HOURS)));
  for (const [hour, history] of histories.entries()) {
    const ids = history.match(/\bi-[0-9a-f]{17}/g);
    expect(ids.filter((id) => hour - lastSeen.get(id) > 26)).toEqual([]);
  }
});
