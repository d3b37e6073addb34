import { SECOND } from "../../time.js";
import type { CommandWindow } from "../answer.js";
import { epochOf, linesOf, type Probe, type Section, timedOut } from "../sections.js";
import { readChrony } from "./chrony.js";
import { readNtpd } from "./ntpd.js";
import { type ClockReading, DOWN, type TimeService, UNREADABLE } from "./reading.js";
import { readServer, type TimeServer } from "./server.js";
import { readTimesyncd } from "./timesyncd.js";
import { readW32tm } from "./w32tm.js";

/** What one time service answered. */
export interface ServiceAnswer {
  service: TimeService;
  reading: ClockReading;
  server: TimeServer | undefined;
  timedOut: boolean;
  /** Set when the output could not be parsed. Untrusted text. */
  output?: string;
}

export interface ClockFacts {
  /** In the order in which they are trusted. */
  services: ServiceAnswer[];
  /** The error bound of a PTP device: 0 without one, and NaN when it could not be read. */
  deviceBoundMs: number;
  /** Set when another time service seems to run: the names that the probe found. */
  otherServices: string | undefined;
  /** The node's own time. */
  now: number | undefined;
  /** When it must have printed that time. */
  window: CommandWindow | undefined;
  /** When timesyncd last set the clock. Its own output does not say. */
  timesyncdHeardAt: number | undefined;
  isCutShort: boolean;
}

const SECTIONS: [name: string, TimeService, (text: string) => ClockReading][] = [
  ["chrony", "chrony", readChrony],
  ["timesyncd", "timesyncd", readTimesyncd],
  ["timedatectl", "timesyncd", readTimesyncd],
  ["ntpd", "ntpd", readNtpd],
  ["w32tm", "w32tm", readW32tm],
];

const COMMAND_NOT_FOUND = 127;

function readSection(section: Section, read: (text: string) => ClockReading): ClockReading {
  if (section.status === COMMAND_NOT_FOUND) return DOWN;
  return timedOut(section) ? UNREADABLE : read(section.text);
}

function readDeviceBoundMs({ sections, ended }: Probe): number {
  const section = sections.get("phc");
  if (!section) return ended ? 0 : Number.NaN;
  return section.status === 0 ? Number(/^\d{1,15}$/.exec(section.text.trim())?.[0]) / 1e6 : Number.NaN;
}

/** A clock that was reset shows 1970. So few digits count only in an output that was not cut. */
function earlyTimeIn(probe: Probe): number | undefined {
  const [seconds = ""] = linesOf(probe, "now") ?? [];
  return probe.ended && /^\d{1,8}$/.test(seconds) ? Number(seconds) * SECOND : undefined;
}

export function readClock(probe: Probe, window?: CommandWindow): ClockFacts {
  const services = SECTIONS.flatMap(([name, service, read]): ServiceAnswer | [] => {
    const section = probe.sections.get(name);
    if (!section) return [];
    const reading = readSection(section, read);
    const server = readServer(service, section.text);
    const output = reading === UNREADABLE ? section.text : undefined;
    return { service, reading, server, timedOut: timedOut(section), output };
  });
  const daemons = probe.sections.get("daemons");
  return {
    services,
    deviceBoundMs: readDeviceBoundMs(probe),
    otherServices: daemons && (daemons.status !== 0 || daemons.text.trim()) ? daemons.text : undefined,
    now: epochOf(probe, "now") ?? earlyTimeIn(probe),
    window,
    timesyncdHeardAt: epochOf(probe, "time-heard"),
    isCutShort: !probe.ended,
  };
}

/** The server that the clock follows now. */
export function currentServerOf({ services }: ClockFacts): TimeServer | undefined {
  const answer = services.find(({ reading }) => ["synchronized", "unsynchronized"].includes(reading.kind));
  return answer?.reading.kind === "synchronized" ? answer.server : undefined;
}
