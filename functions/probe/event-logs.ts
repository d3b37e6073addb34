import { SECOND } from "../time.js";
import { ageIn, linesOf, type Probe, valuesIn } from "./sections.js";

// The `events` section: how far the agent has sent each Windows event log.

/** One entry of the configuration's event logs, whose offset has not moved lately. */
export interface Channel {
  /** Untrusted text. */
  name: string;
  hasFilters: boolean;
  /** The number of the last record that was sent. 0 if none was. */
  offset: number;
  /** Infinite without a state. */
  sentAgeMs: number;
  /** Undefined if Windows could not be asked. */
  exists: boolean | undefined;
  /** The events behind the offset that the agent asks for, counted up to two. Undefined if not known. */
  waiting: number | undefined;
  /** The age of the older of those. */
  waitingAgeMs: number;
  /** The agent could not subscribe when it started. */
  wasRefused: boolean;
  /** Its failures to subscribe again since then, and the time of the last by the node's clock. */
  retries: number;
  retriedAt: number;
}

export interface EventLogs {
  configured: number;
  /** How many did not fit in the output. */
  unlisted: number;
  channels: Channel[];
  flushMs: number;
  /** The time since any offset last moved. Infinite when none has. */
  sentAgeMs: number;
}

const CHANNEL = /^channel -(\w*) (\d+|[-?]) (-?\d+|-) (\d+|[-?]) ([012?]) (-?\d+|-) (\d+) (\S+) (.+)$/;

function readChannel(line: string): Channel[] {
  const [, flags = "", offset, sent, newest, waiting, waited, retries, retried, name] =
    CHANNEL.exec(line) ?? [];
  if (!name) return [];
  // After a log is cleared, its numbers start again below the offset.
  const isComparable = waiting !== "?" && Number(newest) >= (Number(offset) || 0);
  return [
    {
      name,
      hasFilters: flags.includes("f"),
      offset: Number(offset) || 0,
      sentAgeMs: ageIn(sent),
      exists: newest === "?" ? undefined : newest !== "-",
      waiting: isComparable ? Number(waiting) : undefined,
      waitingAgeMs: ageIn(waited),
      wasRefused: flags.includes("r"),
      retries: Number(retries),
      retriedAt: Date.parse(`${retried}:00Z`),
    },
  ];
}

/** Undefined when the event logs were not measured. */
export function readEventLogs(probe: Probe): EventLogs | undefined {
  const lines = linesOf(probe, "events") ?? [];
  const facts = valuesIn(lines);
  const [, configured, moving, flush] = /^(\d+) (\d+) (\d+)$/.exec(facts.get("channels") ?? "") ?? [];
  if (!configured) return undefined;
  const channels = lines.flatMap(readChannel);
  return {
    configured: Number(configured),
    unlisted: Number(configured) - Number(moving) - channels.length,
    channels,
    flushMs: Number(flush) * SECOND,
    sentAgeMs: ageIn(facts.get("sent")),
  };
}
