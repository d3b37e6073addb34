import { messageOf } from "../text.js";
import { DAY, HOUR, MINUTE, SECOND } from "../time.js";
import { quote } from "../validation.js";
import { parseCron, WEEKDAY_NAMES } from "./cron.js";

const UNITS = [
  { name: "minute", ms: MINUTE, spelling: /^(m|mins?|minutes?)$/ },
  { name: "hour", ms: HOUR, spelling: /^(h|hrs?|hours?)$/ },
  { name: "day", ms: DAY, spelling: /^(d|days?)$/ },
];
const WORDS = new Map([
  ["hourly", "1h"],
  ["daily", "1d"],
]);
const FORMS = "Write rate(6 hours), 6h, or cron(0 8 ? * MON-FRI *).";

function readRate(text: string): { amount: number; name: string; ms: number } | undefined {
  const lowered = text.toLowerCase();
  const inner = /^rate\s*\((.*)\)$/.exec(lowered)?.[1] ?? WORDS.get(lowered.replace(/^@/, "")) ?? lowered;
  const [, amount, word = ""] = /^(?:every )?([1-9]\d{0,5}) ?([a-z]+)$/.exec(inner.trim()) ?? [];
  const unit = UNITS.find(({ spelling }) => spelling.test(word));
  return unit && { amount: Number(amount), name: unit.name, ms: unit.ms };
}

/** Unix counts weekdays from Sunday as 0 and EventBridge from Sunday as 1; names mean the same in both. */
function fromUnixCron([minute = "", hour = "", day = "", month = "", weekday = ""]: string[]): string[] {
  const isAny = (field: string): boolean => field === "*" || field === "?";
  if (isAny(weekday) || weekday === "0-7") return [minute, hour, isAny(day) ? "*" : day, month, "?", "*"];
  if (!isAny(day)) throw new Error("EventBridge cannot combine days of the month with days of the week");
  const named = weekday.replace(/(?<![/#\d])[0-7](?!\d)/g, (digit) => WEEKDAY_NAMES[Number(digit) % 7] ?? "");
  return [minute, hour, "?", month, named, "*"];
}

function cronFields(text: string): string[] {
  const wrapped = /^cron\s*\((.*)\)$/i.exec(text)?.[1];
  const fields = (wrapped ?? text).trim().toUpperCase().split(" ");
  if (wrapped === undefined && fields.length < 5) throw new Error("it is neither a rate nor a cron");
  // Inside cron(), five fields may be a Unix line or an EventBridge line without its year.
  const ambiguous = wrapped !== undefined && /\d/.test(fields[4] ?? "");
  return fields.length === 5 && !ambiguous ? fromUnixCron(fields) : fields;
}

/** The EventBridge expression for a schedule as people write it. */
export function normalizeSchedule(input: string): string {
  const text = input.trim().replace(/\s+/g, " ");
  const rate = readRate(text);
  if (rate) return `rate(${rate.amount} ${rate.name}${rate.amount === 1 ? "" : "s"})`;
  try {
    const fields = cronFields(text);
    parseCron(fields);
    return `cron(${fields.join(" ")})`;
  } catch (error) {
    throw new Error(`cannot read ${quote(input)}: ${messageOf(error)}. ${FORMS}`);
  }
}

export interface Cadence {
  longestGapMs: number;
  runsPerMonth: number;
  /** The number of clock hours in a month that contain a run. CloudWatch bills a metric for these hours only. */
  activeHoursPerMonth: number;
}

export const HOURS_PER_MONTH = 730;
const HORIZON_DAYS = 4 * 365;

/** How often a normalized schedule fires from `now` on. */
export function cadenceOf(schedule: string, now: number): Cadence {
  const rate = readRate(schedule);
  if (rate) {
    const longestGapMs = rate.amount * rate.ms;
    const runsPerMonth = (HOURS_PER_MONTH * HOUR) / longestGapMs;
    return { longestGapMs, runsPerMonth, activeHoursPerMonth: Math.min(HOURS_PER_MONTH, runsPerMonth) };
  }
  const { minutesOfDay, firesOn } = parseCron(cronFields(schedule));
  const today = now - (now % DAY);
  const days = Array.from({ length: HORIZON_DAYS }, (_, index) => today + index * DAY).filter((day) =>
    firesOn(new Date(day)),
  );
  const widest = (times: number[]): number =>
    Math.max(0, ...times.slice(1).map((time, index) => time - (times[index] ?? time)));
  const times = minutesOfDay.map((minute) => minute * MINUTE);
  const dailySpan = (times.at(-1) ?? 0) - (times[0] ?? 0);
  const daysPerMonth = (days.length / HORIZON_DAYS) * (HOURS_PER_MONTH / 24);
  return {
    longestGapMs:
      days.length < 2 ? Number.POSITIVE_INFINITY : Math.max(widest(times), widest(days) - dailySpan),
    runsPerMonth: daysPerMonth * times.length,
    activeHoursPerMonth: daysPerMonth * new Set(times.map((time) => Math.floor(time / HOUR))).size,
  };
}

/** Whether a run that starts `now` is the schedule's first in its clock hour. It needs no memory of earlier runs. */
export function isFirstRunOfHour(schedule: string, now: number): boolean {
  const rate = readRate(schedule);
  if (rate) return now % HOUR < rate.amount * rate.ms;
  const [minute, hourStart] = [(now % DAY) / MINUTE, ((now % DAY) - (now % HOUR)) / MINUTE];
  return (
    parseCron(cronFields(schedule)).minutesOfDay.filter((at) => at >= hourStart && at <= minute).length <= 1
  );
}

/** When the run after one that starts `at` is due. Undefined if none is, within four years. */
export function nextRunAfter(schedule: string, at: string): string | undefined {
  const now = Date.parse(at);
  const rate = readRate(schedule);
  if (rate) return new Date(now + rate.amount * rate.ms).toISOString();
  const { minutesOfDay, firesOn } = parseCron(cronFields(schedule));
  for (let day = now - (now % DAY); day < now + HORIZON_DAYS * DAY; day += DAY) {
    const minute = firesOn(new Date(day)) ? minutesOfDay.find((one) => day + one * MINUTE > now) : undefined;
    if (minute !== undefined) return new Date(day + minute * MINUTE).toISOString();
  }
  return undefined;
}

/**
 * The longest time between two heartbeats of a healthy watchdog: the schedule's longest interval, plus the run time,
 * plus a late start.
 */
export function heartbeatAllowanceMs(schedule: string, timeoutSeconds: number, now: number): number {
  return cadenceOf(schedule, now).longestGapMs + timeoutSeconds * SECOND + 15 * MINUTE;
}

/** Added to a task's time, so that the function's own timeout comes first. */
export const TASK_MARGIN_SECONDS = 30;
/** The plan, the report, and six waves of workers that each use all their time. */
const TASKS_IN_A_ROW = 8;
const MIN_EXECUTION_SECONDS = 3600;

/** The longest that one execution of an organisation's state machine may take. */
export function executionSeconds(functionSeconds: number): number {
  return Math.max(MIN_EXECUTION_SECONDS, TASKS_IN_A_ROW * (functionSeconds + TASK_MARGIN_SECONDS));
}

/** The longest that a scheduled run may take. */
export function runSecondsOf({
  organization,
  lambda,
}: {
  organization?: object;
  lambda: { timeoutSeconds: number };
}): number {
  return organization ? executionSeconds(lambda.timeoutSeconds) : lambda.timeoutSeconds;
}
