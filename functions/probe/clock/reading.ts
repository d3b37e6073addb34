export const TIME_SERVICES = ["chrony", "timesyncd", "ntpd", "w32tm"] as const;
export type TimeService = (typeof TIME_SERVICES)[number];

/** What one time service's output says. */
export type ClockReading =
  { kind: "down" } | { kind: "unreadable" } | { kind: "unsynchronized"; why: string } | Synchronized;

export interface Synchronized {
  kind: "synchronized";
  /** Without its sign. Undefined when the output lacks it. */
  offsetMs: number | undefined;
  /** Half the root delay plus the root dispersion. */
  distanceMs: number;
  reference?: "amazon-ntp" | "ptp-device";
  /** When it last heard from a source, by the node's clock. */
  heardAt?: number;
  /** How long a healthy service may go without that, at its pace of polling. */
  patienceMs?: number;
  /** The service has no server at this moment, so its figures may be of any age. */
  isServerless?: boolean;
  /** The node can give the kernel's yes or no, and no figures. */
  isStateOnly?: true;
}

export const DOWN: ClockReading = { kind: "down" };
export const UNREADABLE: ClockReading = { kind: "unreadable" };
export const NO_SOURCE: ClockReading = { kind: "unsynchronized", why: "has no usable time source" };
export const OWN_CLOCK: ClockReading = { kind: "unsynchronized", why: "follows only the node's own clock" };

/** Unreadable unless both terms are real, non-negative numbers. NaN stands for a term that was not found. */
export function synchronized(reading: Omit<Synchronized, "kind">): ClockReading {
  const isValid = (ms: number): boolean => Number.isFinite(ms) && ms >= 0;
  return isValid(reading.offsetMs ?? 0) && isValid(reading.distanceMs)
    ? { kind: "synchronized", ...reading }
    : UNREADABLE;
}

/** The value after `label:` on a line of its own. */
export function labelled(text: string, label: string): string | undefined {
  return new RegExp(`^[^\\S\\n]*${label}[^\\S\\n]*:(.*)$`, "m").exec(text)?.[1]?.trim();
}
