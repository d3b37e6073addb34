import { type ClockReading, DOWN, NO_SOURCE, OWN_CLOCK, synchronized, UNREADABLE } from "./reading.js";

// Not started, not installed, disabled, and two RPC errors of a service that is not listening.
const SERVICE_DOWN = /0x80070(426|424|422|6B5|6BA)/i;
const LOCAL_REFERENCE = 0x4c4f434c;

// Labels are translated, damaged by code pages and wrapped, so only the values' shapes and order count.
// A value follows a colon and a space, which may be missing or be a damaged no-break space.
// FF1A and FF08 are the full-width colon and bracket. Written out, they would double the bundle's size in memory.
const VALUE =
  /[:\uFF1A][^\s\d-]{0,2}?\s*(?:(?<hex>0x[0-9A-F]{8})(?![0-9A-Z])|(?<seconds>[+-]?\d+[.,](?:\d{7}(?![\d.,])|\d+(?=\s?s)))|(?<code>-?\d+)\s*[(\uFF08])/giu;

// Leap, stratum, precision, delay, dispersion, reference, poll; with /verbose, phase offset and clock rate.
// Without the clock rate behind it, a figure after the poll interval might be the rate itself.
const LAYOUT = /^cccssh(?:c(ss)?)?/;

interface Value {
  shape: "c" | "s" | "h";
  number: number;
}

function valuesIn(text: string): Value[] {
  // The time of the last sync can look like a code, as in 12:47:56 (UTC).
  const withoutTimes = text.replace(/\d\d?:\d\d:\d\d/g, "");
  return [...withoutTimes.matchAll(VALUE)].map(({ groups: { hex, seconds, code } = {} }): Value => {
    if (seconds) return { shape: "s", number: Math.abs(Number(seconds.replace(",", "."))) * 1000 };
    return hex ? { shape: "h", number: Number(hex) } : { shape: "c", number: Number(code) };
  });
}

/** Reads `w32tm /query /status /verbose` in any display language. */
export function readW32tm(text: string): ClockReading {
  const values = valuesIn(text);
  const layout = LAYOUT.exec(values.map(({ shape }) => shape).join(""));
  if (!layout) return SERVICE_DOWN.test(text) ? DOWN : UNREADABLE;

  const at = (position: number): number => values[position]?.number ?? Number.NaN;
  const [leap, stratum, reference] = [at(0), at(1), at(5)];
  if (reference === LOCAL_REFERENCE || /Local CMOS Clock|Free-running System Clock/i.test(text))
    return OWN_CLOCK;
  if (leap === 3 || stratum === 0 || stratum >= 16) return NO_SOURCE;
  if (leap < 0 || leap > 3) return UNREADABLE;
  return synchronized({ offsetMs: layout[1] ? at(7) : undefined, distanceMs: at(3) / 2 + at(4) });
}
