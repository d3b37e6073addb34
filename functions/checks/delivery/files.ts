import type { AgentLog } from "../../probe/agent-log.js";
import { CATCH_UP_MS, isOfBacklog } from "../../probe/agent-log.js";
import type { BehindFile, FileFacts } from "../../probe/files.js";
import { readFileFacts } from "../../probe/files.js";
import { formatAge } from "../../text.js";
import { DAY, MINUTE, SECOND } from "../../time.js";
import { NOT_RESTARTED } from "./agent-log.js";
import type { Fault, LogSource, SourceContext } from "./signal.js";
import { whyUnread } from "./unread.js";
import { earlierSighting, keepsDying, rememberWaiting } from "./waiting-lines.js";

/** The longest that lines wait in a healthy agent, beyond its flush interval. */
const PATIENCE_MS = 10 * SECOND;
/** A full batch is sent at once, whatever the flush interval. */
const FULL_BATCH_BYTES = 2_000_000;
/** CloudWatch takes no older line. */
const EXPIRED_MS = 14 * DAY;
/** A date that is older still was misread. */
const PLAUSIBLE_MS = 1000 * DAY;
/** The start of the agent and the times in its log are good to about this. */
const SLACK_MS = MINUTE;

type Finding = Pick<LogSource, "fault" | "absent" | "unknown" | "unasked" | "isCatchingUp"> & {
  /** Worth a second look. */
  waits?: true;
};

/** Of the files that match a pattern, the agent sends one after the other, unless it is told to send all. */
function stillFor(file: BehindFile): number {
  return file.isMulti ? file.savedAgeMs : file.entrySavedAgeMs;
}

/** Whether the file was written once, with lines that really are too old, as when one is restored. */
function heldExpiredLines({ writtenAgeMs }: BehindFile, log: AgentLog | undefined): boolean {
  const { discardedAgeMs = 0, streams } = log ?? {};
  const discard = streams?.get("discard");
  if (!discard || Number.isFinite(discard.thirdAgeMs)) return false;
  const isOfThisWrite = Math.abs(discard.latestAgeMs - writtenAgeMs) <= 2 * SLACK_MS;
  return isOfThisWrite && discardedAgeMs > EXPIRED_MS && discardedAgeMs < PLAUSIBLE_MS;
}

/** Why lines behind the offset may be no fault. Undefined when the agent should have sent them. */
function excuse(file: BehindFile, { agentAgeMs, log }: SourceContext): Finding | undefined {
  const { size, offset = 0, writtenAgeMs, savedAgeMs } = file;
  // An offset beyond the end is of the file before a rotation, and says nothing until this one is written.
  if ((offset > size || file.isHidden) && writtenAgeMs >= stillFor(file)) return {};
  // Of two entries, the one that stopped at an earlier line may have been the last to save.
  if (file.isFiltered || (file.isShared && writtenAgeMs >= savedAgeMs))
    return { unasked: "lines wait in a file with filters, which may be dropping them" };
  if (file.isUnsure && savedAgeMs > agentAgeMs)
    return { unasked: "lines wait in a file that it may no longer follow" };

  const isOlderThanAgent = writtenAgeMs > agentAgeMs - SLACK_MS;
  // A stopping agent saves an offset of 0 for a file that it never sent.
  if (offset === 0 && writtenAgeMs > DAY)
    return isOlderThanAgent ? {} : { unasked: "a file that has been quiet for over a day was never sent" };
  const discard = log?.streams.get("discard");
  const mayBeDiscarded = file.hasTimestamps || discard?.path === file.path;
  if (mayBeDiscarded && heldExpiredLines(file, log)) return {};
  if (mayBeDiscarded && isOlderThanAgent) {
    if (discard || writtenAgeMs > EXPIRED_MS) return {};
    if (!log?.streams.has("starts"))
      return { unasked: "lines from before its start wait, and may be too old to send" };
  }
  // An older probe does not say when the file was written.
  if (file.isSettled && offset && discard?.path === file.path && isOfBacklog(discard, agentAgeMs))
    return { unasked: "lines from before its start wait, and may be too old to send" };
  return file.hasLines ? undefined : { unknown: "the probe could not read what waits in a log file" };
}

function blame(file: BehindFile, context: SourceContext, stillMs: number): Fault {
  const { log, telemetry, agentAgeMs, unappliedMs } = context;
  const discard = log?.streams.get("discard");
  // A discarded line moves no offset.
  const isDiscarded =
    discard &&
    (file.hasTimestamps || file.isSettled || discard.path === file.path) &&
    discard.latestAgeMs < file.savedAgeMs &&
    (discard.latestAgeMs <= file.writtenAgeMs + SLACK_MS ||
      (!isOfBacklog(discard, agentAgeMs) && file.writtenAgeMs < CATCH_UP_MS));
  if (isDiscarded)
    return {
      cause: "silent-logs-discarded",
      what: "The lines of a log file are discarded for their timestamps.",
    };
  if (file.isHidden && file.savedAgeMs > agentAgeMs)
    return {
      cause: "silent-logs-hidden",
      what: "A log file is written and not read, as another match of its pattern is dated in the future.",
    };
  if (unappliedMs !== undefined && stillFor(file) > agentAgeMs) return NOT_RESTARTED;

  if (file.offset !== undefined || Number.isFinite(stillFor(file)))
    return {
      cause: "silent-logs-stalled",
      what: `Lines wait in a log file, and none of it has been sent for ${formatAge(stillMs)}.`,
    };
  // Root may read everything. An older probe does not name the user.
  const mayBeClosed = telemetry.hasOwnUser || file.isSettled;
  const hasStopped =
    Number.isFinite(file.entrySavedAgeMs) && file.entrySavedAgeMs > file.writtenAgeMs + CATCH_UP_MS;
  return {
    cause: mayBeClosed && !hasStopped ? "silent-logs-unreadable" : "silent-logs-stalled",
    what: "A log file has lines, and none of it has ever been sent.",
  };
}

function judgeFile(file: BehindFile, facts: FileFacts, context: SourceContext): Finding {
  const excused = excuse(file, context);
  if (excused) return excused;
  const { flushMs, watchedMs, entries } = facts;
  const { agentAgeMs, unappliedMs } = context;
  if (entries?.hasStateFolder === false && unappliedMs === undefined)
    return { unknown: "it keeps no offsets where its configuration says" };

  const earlier = earlierSighting(file, context);
  const stillMs = Math.max(stillFor(file), earlier?.agoMs ?? 0);
  const graceMs = CATCH_UP_MS + 3 * flushMs;
  const dueMs = PATIENCE_MS + (file.size - (file.offset ?? 0) > FULL_BATCH_BYTES ? 0 : flushMs);
  const hasWaited = Math.max(file.writtenAgeMs, earlier?.agoMs ?? 0) > graceMs || watchedMs >= dueMs;
  const isStuck = file.isSettled || (stillMs > graceMs && hasWaited);

  if (agentAgeMs <= CATCH_UP_MS + flushMs) {
    const hasHadTime = agentAgeMs + watchedMs > dueMs;
    const wasNewBefore = earlier?.agentWasNew && earlier.agoMs > graceMs;
    if (isStuck && hasHadTime && (keepsDying(context) || wasNewBefore)) {
      const what = "It keeps starting anew, and the lines that wait in a log file are never sent.";
      return { waits: true, fault: { cause: "silent-logs-restarting", what, output: file.path } };
    }
    const unknown = "lines wait, and it has only just started";
    return isStuck ? { waits: true, isCatchingUp: true, unknown } : { waits: true, unasked: unknown };
  }
  // Between two flushes, lines wait in every busy file.
  if (stillMs <= flushMs + SLACK_MS) return {};
  if (!isStuck) return { waits: true, unasked: "lines wait in a log file, and are not overdue yet" };
  const fault = { ...blame(file, context, stillMs), output: file.path };
  // Whoever loads a configuration may be about to restart the agent.
  return fault.cause === NOT_RESTARTED.cause && (unappliedMs ?? 0) < CATCH_UP_MS
    ? { waits: true, unknown: "a configuration has just been loaded, and awaits a restart" }
    : { waits: true, fault };
}

/** Whether files may have come and gone under this configuration, as those of jobs do. */
function mayHaveFollowedOne(
  savedAgeMs: number,
  { log, agentAgeMs, configAgeMs = 0 }: SourceContext,
): boolean {
  if (!log || log.lacksStart || log.streams.has("opened")) return true;
  const openedAgeMs = log.streams.get("ever")?.latestAgeMs ?? Number.POSITIVE_INFINITY;
  return savedAgeMs < agentAgeMs - SLACK_MS || openedAgeMs < configAgeMs - SLACK_MS;
}

/** Some files absent is normal. So are all, for a while, once the agent has followed one. */
function judgeEntries({ entries, savedAgeMs }: FileFacts, context: SourceContext): Finding {
  const { agentAgeMs, unappliedMs = agentAgeMs, silentAfterMs } = context;
  if (entries?.unsure) return { unasked: "the probe cannot tell which files one of its patterns names" };
  if (!entries || entries.matched) return {};
  if (mayHaveFollowedOne(savedAgeMs, context) || !entries.hasStateFolder || unappliedMs < silentAfterMs)
    return { unasked: "none of its log files exists at the moment" };
  const what = "None of the log files in its configuration exists.";
  return { absent: { cause: "silent-logs-missing", what, output: entries.firstPattern } };
}

/** What the agent's offsets say of the files that it follows. Undefined when it follows none. */
export function judgeFiles(context: SourceContext): LogSource | undefined {
  const { probe, telemetry, log } = context;
  const facts = readFileFacts(probe);
  const never = Number.POSITIVE_INFINITY;
  if (!facts) {
    const hasNoFiles = !probe.sections.has("files") && (telemetry.hasEventLogs || telemetry.hasOtherLogs);
    return hasNoFiles ? undefined : { sentAgeMs: never, unknown: whyUnread(probe, "files", "its log files") };
  }
  if (log?.streams.get("state")?.minutes) return { sentAgeMs: never, unknown: "it cannot save its offsets" };

  const findings = facts.files.map((file) => ({ file, ...judgeFile(file, facts, context) }));
  const waiting = findings.filter(({ waits }) => waits).map(({ file }) => file);
  // The first of each wins.
  const { fault, absent, unknown, unasked, isCatchingUp }: Finding = Object.assign(
    facts.more ? { unasked: "more files are behind than the probe can read" } : {},
    judgeEntries(facts, context),
    ...findings.reverse(),
  );
  const memory = rememberWaiting(waiting, context);
  return { sentAgeMs: facts.sentAgeMs, fault, absent, unknown, unasked, isCatchingUp, memory };
}
