import * as z from "zod";
import { evidence, explained, justStarted, word } from "../../model/verdict.js";
import { TIME_SERVICES } from "../../probe/clock/reading.js";
import { SECOND } from "../../time.js";
import { closedObject } from "../../validation.js";

const CLOCK_STATES = {
  ok: "Synchronized, and within its limits.",
  drifting: "Off by too much, by its time service's figures or against AWS's time.",
  unsynchronized: "No time service runs, or it has no source.",
  unknown: "The time service could not be asked or understood.",
  "not-applicable":
    "macOS, Bottlerocket and instances that AWS manages, which show no clock state, unless their time is far from AWS's. Also every node while clocks are not judged.",
};

const verdict = evidence.extend({
  state: explained(CLOCK_STATES),
  boundMs: z
    .number()
    .nullable()
    .describe(
      "ClockErrorBound. `null` unless the clock is synchronized and every term was read, or AWS's time shows it to be wrong.",
    ),
  source: word(TIME_SERVICES).nullable().describe("The time service that was judged."),
  server: z
    .string()
    .optional()
    .describe(
      "The time server that the clock follows: its address, its name, or `address (name)`. Untrusted text.",
    ),
  offsetMs: z
    .number()
    .optional()
    .describe(
      "The size of the offset from the time source, or the least offset from AWS's time if that is larger.",
    ),
  thresholdMs: z.number().optional().describe("The limit of the figure that was judged."),
  loose: z
    .literal(true)
    .optional()
    .describe("Set when the clock is `ok`, though its bound is above the default threshold."),
  answeredSlowly: z
    .literal(true)
    .optional()
    .describe(
      "Set when the answer took too long to show whether a recent error against AWS's time has ended.",
    ),
  justStarted,
});

/** Parsing leaves them out, because a threshold that was given is stricter than the same one by default. */
export const DEFAULT_CLOCK_THRESHOLDS = { amazonTimeSyncMs: 1, otherSourceMs: 250, windowsOffsetMs: 250 };
export const CEILINGS_MS = { amazonTimeSyncMs: 10, otherSourceMs: SECOND };

const milliseconds = z.number().positive();

function unlessGiven(key: keyof typeof CEILINGS_MS): string {
  return `Default: the offset is held to ${DEFAULT_CLOCK_THRESHOLDS[key]} ms, and the bound to ${CEILINGS_MS[key]} ms.`;
}

const clock = closedObject({
  enabled: z
    .boolean()
    .default(true)
    .describe("Whether clocks are judged. `false` makes each `not-applicable`."),
  amazonTimeSyncMs: milliseconds
    .optional()
    .describe(
      `The largest error bound for chrony on Amazon Time Sync, over NTP or PTP. ${unlessGiven("amazonTimeSyncMs")}`,
    ),
  otherSourceMs: milliseconds
    .optional()
    .describe(`The largest error bound for any other Linux source. ${unlessGiven("otherSourceMs")}`),
  windowsOffsetMs: milliseconds.optional().meta({
    description: "The largest offset on Windows.",
    default: DEFAULT_CLOCK_THRESHOLDS.windowsOffsetMs,
  }),
})
  .prefault({})
  .describe("When a clock counts as drifting. The tag `watchdog:clock-threshold` overrides it for one node.");

export const clockSchema = { field: "clock", verdict, settings: { clock } } as const;

export type ClockResult = z.output<typeof verdict>;
export type ClockSettings = z.output<typeof clock>;
