import { expect, it } from "vitest";
import { cadenceOf, normalizeSchedule } from "../../../functions/settings/schedule.js";
import { HOUR } from "../../../functions/time.js";
import { START } from "../../support/world.js";

it.each([
  ["6h", "rate(6 hours)"],
  ["every 30 min", "rate(30 minutes)"],
  ["rate(1 hours)", "rate(1 hour)"],
  [" Rate( 2 day ) ", "rate(2 days)"],
  ["daily", "rate(1 day)"],
  ["*/15 * * * *", "cron(*/15 * * * ? *)"],
  ["0 8 * * 1-5", "cron(0 8 ? * MON-FRI *)"],
  ["0 8 * * 0,6", "cron(0 8 ? * SUN,SAT *)"],
  ["cron(0 8 1 * *)", "cron(0 8 1 * ? *)"],
  ["0 8 ? * mon-fri *", "cron(0 8 ? * MON-FRI *)"],
  ["cron(0 8 ? * 2-6 *)", "cron(0 8 ? * 2-6 *)"],
])("reads %s as %s", (input, expression) => {
  expect(normalizeSchedule(input)).toBe(expression);
  expect(normalizeSchedule(expression)).toBe(expression);
});

it.each([
  ["30s", "neither a rate nor a cron"],
  ["rate(0 hours)", "neither a rate nor a cron"],
  ["0 8 1 * 1", "cannot combine"],
  ["cron(0 8 * * 1)", "takes six"],
  ["cron(0 8 * * * *)", "must be ?"],
  ["cron(0 24 * * ? *)", '"24" is no hour'],
  ["cron(0 8 ? * 0 *)", '"0" is no day of the week'],
])("refuses %s, and shows the correct form", (input, problem) => {
  expect(() => normalizeSchedule(input)).toThrow(problem);
  expect(() => normalizeSchedule(input)).toThrow("Write rate(6 hours)");
});

it.each([
  ["rate(6 hours)", 6],
  ["cron(0/20 * * * ? *)", 1 / 3],
  ["cron(0 9-17 * * ? *)", 16],
  ["cron(0 22-2 * * ? *)", 20],
  ["cron(0 8,18 ? * MON-FRI *)", 62],
  ["cron(0 0 ? * FRI-MON *)", 96],
  ["cron(0 0 L * ? *)", 31 * 24],
  ["cron(0 0 ? * 2#1 *)", 35 * 24],
  ["cron(0 0 ? * 6L *)", 35 * 24],
  ["cron(0 0 1W * ? *)", 33 * 24],
  ["cron(0 0 30 2 ? *)", Number.POSITIVE_INFINITY],
])("finds the longest interval between runs of %s", (schedule, hours) => {
  expect(cadenceOf(schedule, START).longestGapMs).toBe(hours * HOUR);
});
