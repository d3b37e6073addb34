import { type ClockReading, DOWN, NO_SOURCE, OWN_CLOCK, synchronized, UNREADABLE } from "./reading.js";

// The local clock driver, and orphan mode. Both report no alarm and perfect figures.
const OWN_REFERENCE = /^(LOCAL\(\d+\)|\.?(LOCL|LCL|LOOP)\.?|127\.127\.1\.\d+|127\.0\.0\.1)$/;

/** Reads `ntpq -c rv`, whose figures are milliseconds. */
export function readNtpd(text: string): ClockReading {
  // A value counts only with the comma after it: without one, it may have been cut.
  const value = (name: string): string => new RegExp(`(?:^|[\\s,])${name}=([^,\\s]*),`).exec(text)?.[1] ?? "";
  const ms = (name: string): number =>
    Math.abs(Number(/^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$/.exec(value(name))?.[0]));

  const leap = value("leap");
  if (/^(11|3)$/.test(leap) || /\b(leap|sync)_alarm\b/.test(text) || /^(0|16)$/.test(value("stratum"))) {
    return NO_SOURCE;
  }
  if (OWN_REFERENCE.test(value("refid")) || /\bsync_local/.test(text)) return OWN_CLOCK;
  if (!/^(00|01|10|0|1|2)$/.test(leap) || !/^[\w.:()-]+$/.test(value("refid"))) {
    return /timed out|connection refused|socket error/i.test(text) ? DOWN : UNREADABLE;
  }
  return synchronized({
    offsetMs: ms("offset"),
    distanceMs: ms("rootdelay") / 2 + ms("rootdisp(?:ersion)?"),
  });
}
