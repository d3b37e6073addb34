import * as z from "zod";
import type { Channel, EventLogs } from "../../probe/event-logs.js";
import { formatAge } from "../../text.js";
import { MINUTE } from "../../time.js";
import type { SignalInput } from "./signal.js";
import { CATCH_UP_MS, fault, NOT_RESTARTED, OK, unknown, whyUnread } from "./signal.js";
import type { SourceSignal, SourceState } from "./source.js";
import { cannotSaveOffsets, keepsRestarting, minorDoubt, unmeasured, worstOf } from "./source.js";

// The signal from Windows event logs, which Windows calls channels. A channel is stalled when two runs, 10 minutes
// and 3 flush intervals apart, find events waiting behind the same offset.

/** The agent gives up on a channel after this many failures to subscribe again. */
const RETRIES = 3;
const CHANNELS_REMEMBERED = 2;

/** When events were first seen waiting, by offset and channel. */
const storedSchema = z.record(z.string(), z.number()).catch({});

interface Wait {
  channel: Channel;
  since: number;
}

const keyOf = ({ offset, name }: Channel): string => `${offset} ${name.slice(-24)}`;

/** The agent does not log a later success, but the next event would have moved the offset. */
function isRefused({ wasRefused, sentAgeMs }: Channel, { agentAgeMs }: SignalInput): boolean {
  return wasRefused && sentAgeMs >= agentAgeMs;
}

function exists(channel: Channel, input: SignalInput): boolean {
  return channel.exists ?? !isRefused(channel, input);
}

/** Whether the agent's log says that it no longer reads a channel. */
function judgeSubscriptions(channels: Channel[], flushMs: number, input: SignalInput): SourceState {
  const { agentAgeMs, log, times, now } = input;
  if (agentAgeMs <= CATCH_UP_MS) return OK;
  const cause = "silent-logs-unsubscribed";
  for (const channel of channels) {
    const { name, retries, retriedAt, sentAgeMs, waiting, offset } = channel;
    const retryAgeMs = (times.now ?? now) - retriedAt;
    // Events that it had already read are still sent after the last failure.
    const hasMovedSince = sentAgeMs < retryAgeMs - 2 * MINUTE - flushMs;
    const isGivenUp = retries > 0 && retries % RETRIES === 0 && retryAgeMs > CATCH_UP_MS && !hasMovedSince;
    // A channel that does not exist fails in the same way. The agent names those at its start, if the log goes back so far.
    const isKnownToExist = channel.exists || offset || log?.streams.has("starts");
    if (isGivenUp && waiting !== 0 && isKnownToExist)
      return fault(
        cause,
        `It gave up on an event log ${formatAge(retryAgeMs)} ago, after the service restarted.`,
        name,
      );
  }
  const refused = channels.find((channel) => isRefused(channel, input) && channel.waiting);
  const reason = "It could not subscribe to an event log when it started, and events wait there.";
  return refused ? fault(cause, reason, refused.name) : OK;
}

/**
 * The channels with events that the agent should send, the longest wait first. The agent skips an event that it cannot
 * render, and leaves the offset before it. So two events must wait, both newer than the last one that it skipped.
 */
function findWaits(channels: Channel[], { log, memory, now }: SignalInput): Wait[] {
  const stored = storedSchema.parse(memory.events);
  const skipAgeMs = log?.streams.get("skipped")?.latestAgeMs ?? Number.POSITIVE_INFINITY;
  return channels
    .filter(
      ({ waiting, waitingAgeMs, hasFilters }) => waiting === 2 && !hasFilters && waitingAgeMs < skipAgeMs,
    )
    .map((channel) => {
      const since = stored[keyOf(channel)] ?? now;
      return { channel, since: since <= now && now - since < skipAgeMs ? since : now };
    })
    .sort((a, b) => a.since - b.since);
}

function judgeWait({ channel, since }: Wait, flushMs: number, input: SignalInput): SourceState {
  const { name, sentAgeMs } = channel;
  const { agentAgeMs, unappliedMs, now } = input;
  const pending = unknown("events wait in an event log, and a later look will show if they are sent");
  if (now - since < CATCH_UP_MS + 3 * flushMs) return pending;
  if (agentAgeMs <= CATCH_UP_MS) {
    const reason = "It keeps starting anew, and the events that wait in an event log are never sent.";
    return keepsRestarting(input) ? fault("silent-logs-restarting", reason, name) : pending;
  }
  if (unappliedMs !== undefined && sentAgeMs > agentAgeMs) return { ...NOT_RESTARTED, output: name };
  const reason = `Events wait in an event log, and none has been sent for ${formatAge(now - since)} or more.`;
  return fault("silent-logs-stalled", reason, name);
}

/** What is left to say when no channel is stalled. */
function judgeRest(existing: Channel[], { configured, channels, unlisted }: EventLogs): SourceState {
  if (channels.length === configured && !existing.length) {
    const names = channels.map(({ name }) => name).join(", ");
    const reason = "None of the event logs that it is to send exists.";
    return { ...fault("silent-logs-no-channel", reason, names), isMissing: true };
  }
  if (existing.some(({ waiting }) => waiting === undefined))
    return minorDoubt("the event log could not be asked what waits to be sent");
  if (existing.some(({ waiting }) => waiting))
    return minorDoubt("events wait that the agent may have filtered out or skipped");
  return unlisted ? minorDoubt("there are more event logs than the probe can list") : OK;
}

/** Undefined when the agent sends no event logs. */
export function judgeEventLogs(input: SignalInput): SourceSignal | undefined {
  const { eventLogs, config } = input;
  if (!eventLogs) return config?.hasEventLogs ? unmeasured(whyUnread(input, "eventLogs")) : undefined;
  if (cannotSaveOffsets(input)) return unmeasured("it cannot save its offsets");

  const { channels, flushMs, sentAgeMs } = eventLogs;
  const existing = channels.filter((channel) => exists(channel, input));
  const waits = findWaits(existing, input);
  const remembered = waits.slice(0, CHANNELS_REMEMBERED).map(({ channel, since }) => [keyOf(channel), since]);
  return {
    ...worstOf([
      judgeSubscriptions(existing, flushMs, input),
      waits[0] ? judgeWait(waits[0], flushMs, input) : OK,
      judgeRest(existing, eventLogs),
    ]),
    sentAgeMs,
    memory: { events: remembered.length ? Object.fromEntries(remembered) : undefined },
  };
}
