import * as z from "zod";
import { CATCH_UP_MS } from "../../probe/agent-log.js";
import type { Channel } from "../../probe/event-logs.js";
import { readEventLogs } from "../../probe/event-logs.js";
import { formatAge } from "../../text.js";
import { MINUTE } from "../../time.js";
import { NOT_RESTARTED } from "./agent-log.js";
import type { Fault, LogSource, SourceContext } from "./signal.js";
import { whyUnread } from "./unread.js";
import { keepsDying } from "./waiting-lines.js";

/** The agent gives a channel up after this many failures to subscribe again. */
const RETRIES = 3;
const REMEMBERED_CHANNELS = 2;

/** When events were first seen to wait, by offset and channel. */
const waitsSchema = z.record(z.string(), z.number()).catch({});

const keyOf = ({ offset, name }: Channel): string => `${offset} ${name.slice(-24)}`;

/** A later success is not logged, but it moves the offset with the next event. */
function isRefused({ wasRefused, sentAgeMs }: Channel, { agentAgeMs }: SourceContext): boolean {
  return wasRefused && sentAgeMs >= agentAgeMs;
}

function isAbsent(channel: Channel, context: SourceContext): boolean {
  return channel.exists === undefined ? isRefused(channel, context) : !channel.exists;
}

function isGivenUp({ retries, retryAgeMs, sentAgeMs }: Channel, flushMs: number): boolean {
  // What it had read before is still sent after the last failure.
  const hasMovedSince = sentAgeMs < retryAgeMs - 2 * MINUTE - flushMs;
  return retries > 0 && retries % RETRIES === 0 && retryAgeMs > CATCH_UP_MS && !hasMovedSince;
}

/** Its log says that it does not read the channel, and nothing shows that to be harmless. */
function findUnsubscribed(channels: Channel[], context: SourceContext, flushMs: number): Fault | undefined {
  const cause = "silent-logs-unsubscribed";
  // A channel that the node lacks fails alike. The agent names those at its start, which the log may no longer hold.
  const isReal = ({ exists, offset }: Channel): boolean =>
    Boolean(exists || offset || context.log?.streams.has("starts"));
  const givenUp = channels.find((it) => isGivenUp(it, flushMs) && it.waiting !== 0 && isReal(it));
  if (givenUp) {
    const what = `It gave up on an event log ${formatAge(givenUp.retryAgeMs)} ago, after the service restarted.`;
    return { cause, what, output: givenUp.name };
  }
  const refused = channels.find((it) => isRefused(it, context) && it.waiting);
  const what = "It could not subscribe to an event log when it started, and events wait there.";
  return refused && { cause, what, output: refused.name };
}

/**
 * The channels in which events wait that the agent would send, and since when that is known. An event that it cannot
 * render stays behind the offset, so it takes two, both later than the last that it skipped.
 */
function findWaits(channels: Channel[], { log, memory, now }: SourceContext): [Channel, number][] {
  const known = waitsSchema.parse(memory.events);
  const skipAgeMs = log?.streams.get("skipped")?.latestAgeMs ?? Number.POSITIVE_INFINITY;
  return channels
    .filter(
      ({ waiting, waitingAgeMs, hasFilters }) => waiting === 2 && !hasFilters && waitingAgeMs < skipAgeMs,
    )
    .map((channel): [Channel, number] => {
      const since = known[keyOf(channel)] ?? now;
      return [channel, since <= now && now - since < skipAgeMs ? since : now];
    })
    .sort(([, a], [, b]) => a - b);
}

/** Undefined while an agent that has just started may still catch up. */
function blameStall({ name, sentAgeMs }: Channel, since: number, context: SourceContext): Fault | undefined {
  const { agentAgeMs, unappliedMs, now } = context;
  if (agentAgeMs <= CATCH_UP_MS) {
    const what = "It keeps starting anew, and the events that wait in an event log are never sent.";
    return keepsDying(context) ? { cause: "silent-logs-restarting", what, output: name } : undefined;
  }
  if (unappliedMs !== undefined && sentAgeMs > agentAgeMs) return { ...NOT_RESTARTED, output: name };
  const what = `Events wait in an event log, and none has been sent for ${formatAge(now - since)} or more.`;
  return { cause: "silent-logs-stalled", what, output: name };
}

function whyUntold(channels: Channel[]): string | undefined {
  if (channels.some(({ waiting }) => waiting === undefined))
    return "the event log could not be asked what waits to be sent";
  return channels.some(({ waiting }) => waiting)
    ? "events wait that the agent may have filtered out or skipped"
    : undefined;
}

/** Compares each event log with what was sent of it. */
export function judgeEventLogs(context: SourceContext): LogSource | undefined {
  const { probe, telemetry, log, agentAgeMs, now } = context;
  const events = readEventLogs(probe, now);
  const never = Number.POSITIVE_INFINITY;
  if (!events)
    return telemetry.hasEventLogs
      ? { sentAgeMs: never, unknown: whyUnread(probe, "events", "its event logs") }
      : undefined;
  const { configured, unlisted, sentAgeMs, flushMs } = events;
  if (log?.streams.get("state")?.minutes) return { sentAgeMs: never, unknown: "it cannot save its offsets" };

  const present = events.channels.filter((channel) => !isAbsent(channel, context));
  const absent: Fault | undefined =
    events.channels.length === configured && !present.length
      ? {
          cause: "silent-logs-no-channel",
          what: "None of the event logs that it is to send exists.",
          output: events.channels.map(({ name }) => name).join(", "),
        }
      : undefined;

  const waits = findWaits(present, context);
  const stalled = waits.find(([, since]) => now - since >= CATCH_UP_MS + 3 * flushMs);
  const stall = stalled && blameStall(...stalled, context);
  const unsubscribed = agentAgeMs > CATCH_UP_MS ? findUnsubscribed(present, context, flushMs) : undefined;
  const remembered = waits.slice(0, REMEMBERED_CHANNELS).map(([channel, since]) => [keyOf(channel), since]);
  return {
    sentAgeMs,
    absent,
    fault: unsubscribed ?? stall,
    unknown: waits.length
      ? "events wait in an event log, and a later look will show if they are sent"
      : undefined,
    unasked:
      whyUntold(present) ?? (unlisted ? "there are more event logs than the probe can list" : undefined),
    memory: { events: remembered.length ? Object.fromEntries(remembered) : undefined },
  };
}
