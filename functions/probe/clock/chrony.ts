import {
  type ClockReading,
  DOWN,
  labelled,
  NO_SOURCE,
  OWN_CLOCK,
  synchronized,
  UNREADABLE,
} from "./reading.js";

const AMAZON_TIME_SYNC = /A9FEA97B|169\.254\.169\.123|fd00:ec2::123/i;

/** Reads `chronyc -n tracking`. */
export function readChrony(text: string): ClockReading {
  if (/^\s*506 |Could not open connection to daemon/m.test(text)) return DOWN;
  const reference = labelled(text, "Reference ID") ?? "";
  const leap = labelled(text, "Leap status") ?? "";
  if (/^Not synchroni[sz]ed$/.test(leap)) return NO_SOURCE;
  // Before chrony 3.0 the id is dotted.
  if (/^(7F7F0101|127\.127\.1\.1)\b/i.test(reference)) return OWN_CLOCK;
  if (/^(00000000|0\.0\.0\.0)\b/.test(reference)) return NO_SOURCE;
  const isWhole = /^([0-9A-F]{8}|\d+(\.\d+){3})(\s|$)/i.test(reference);
  if (!isWhole || !/^(Normal|Insert second|Delete second)$/.test(leap)) return UNREADABLE;

  const ms = (label: string): number =>
    Math.abs(Number(/^([+-]?\d+\.\d+)\s+seconds/.exec(labelled(text, label) ?? "")?.[1])) * 1000;
  const at = Date.parse(
    `${/^\w{3} \w{3} +\d+ [\d:]{8} \d{4}$/.exec(labelled(text, "Ref time \\(UTC\\)") ?? "")} UTC`,
  );
  return synchronized({
    offsetMs: ms("System time"),
    distanceMs: ms("Root delay") / 2 + ms("Root dispersion"),
    reference: AMAZON_TIME_SYNC.test(reference)
      ? "amazon-ntp"
      : /\((PHC|PTP)/.test(reference)
        ? "ptp-device"
        : undefined,
    heardAt: at || undefined,
    patienceMs: 16 * (ms("Update interval") || 0),
  });
}
