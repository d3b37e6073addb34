import type { BehindFile, FileFacts } from "../../probe/files.js";
import { formatAge } from "../../text.js";
import { DAY, MINUTE, SECOND } from "../../time.js";
import { isBacklogDiscard } from "./agent-log.js";
import type { FaultSignal, SignalInput } from "./signal.js";
import { CATCH_UP_MS, fault, NOT_RESTARTED, OK, unknown, whyUnread } from "./signal.js";
import type { SourceSignal, SourceState } from "./source.js";
import { cannotSaveOffsets, keepsRestarting, minorDoubt, unmeasured, worstOf } from "./source.js";
import { earlierWaitOf, rememberWaiting } from "./waiting-lines.js";

// The signal from log files. A file is stalled when lines wait behind its offset, and the offset has not moved for
// 10 minutes and 3 flush intervals. A quiet file is normal.

/** The longest that lines wait in a healthy agent, beyond its flush interval. */
const SEND_MS = 10 * SECOND;
/** A full batch is sent at once, whatever the flush interval. */
const FULL_BATCH_BYTES = 2_000_000;
/** CloudWatch rejects older lines. */
const EXPIRED_MS = 14 * DAY;
/** A line that seems older than this has had its timestamp misread. */
const PLAUSIBLE_MS = 1000 * DAY;
/** The agent's start and the times in its log are accurate to about this. */
const SLACK_MS = MINUTE;

/** `isWaiting`: remember the file, as the next run may find that it is stalled. */
type FileState = SourceState & { isWaiting?: true; isCatchingUp?: true };

const MAY_BE_EXPIRED = minorDoubt("lines from before its start wait, and may be too old to send");

/** Without `publish_multi_logs`, the agent sends a pattern's files one after the other, so any of them shows progress. */
function idleMsOf(file: BehindFile): number {
  return file.isMulti ? file.savedAgeMs : file.entrySavedAgeMs;
}

/** Whether the file was written once, with lines that really are too old, as when it is restored from a backup. */
function heldExpiredLines({ writtenAgeMs }: BehindFile, { log }: SignalInput): boolean {
  const { discardedAgeMs = 0, streams } = log ?? {};
  const discard = streams?.get("discard");
  if (!discard || Number.isFinite(discard.thirdAgeMs)) return false;
  const isOfThisWrite = Math.abs(discard.latestAgeMs - writtenAgeMs) <= 2 * SLACK_MS;
  return isOfThisWrite && discardedAgeMs > EXPIRED_MS && discardedAgeMs < PLAUSIBLE_MS;
}

/** The cases in which a healthy agent leaves lines unsent. Undefined when it should send them. */
function explainUnsent(file: BehindFile, input: SignalInput): SourceState | undefined {
  const { size, offset = 0, writtenAgeMs, savedAgeMs } = file;
  const { agentAgeMs, log } = input;
  // An offset beyond the end belongs to the file before a rotation. It means nothing until this one is written.
  if ((offset > size || file.isHidden) && writtenAgeMs >= idleMsOf(file)) return OK;
  // If two entries share the state file, the one with filters may have saved an earlier offset last.
  if (file.isFiltered || (file.isShared && writtenAgeMs >= savedAgeMs))
    return minorDoubt("lines wait in a file with filters, which may be dropping them");
  if (file.isUnsure && savedAgeMs > agentAgeMs)
    return minorDoubt("lines wait in a file that it may no longer follow");

  const isOlderThanAgent = writtenAgeMs > agentAgeMs - SLACK_MS;
  // When an agent stops, it saves an offset of 0 for each file that it never sent.
  if (offset === 0 && writtenAgeMs > DAY)
    return isOlderThanAgent ? OK : minorDoubt("a file that has been quiet for over a day was never sent");

  // The agent discards lines whose timestamps are too old, and that moves no offset.
  const discard = log?.streams.get("discard");
  const isNamedInDiscard = discard?.path === file.path;
  const mayBeDiscarded = file.hasTimestamps || isNamedInDiscard;
  if (mayBeDiscarded && heldExpiredLines(file, input)) return OK;
  if (mayBeDiscarded && isOlderThanAgent) {
    if (discard || writtenAgeMs > EXPIRED_MS) return OK;
    if (!log?.streams.has("starts")) return MAY_BE_EXPIRED;
  }
  if (file.isReportedStuck && offset && isNamedInDiscard && isBacklogDiscard(discard, agentAgeMs))
    return MAY_BE_EXPIRED;
  return file.hasLines ? undefined : unknown("the probe could not read what waits in a log file");
}

/** The likeliest cause of a stalled file. */
function explainStall(file: BehindFile, input: SignalInput, idleMs: number): FaultSignal {
  const { log, config, agentAgeMs, unappliedMs } = input;
  const discard = log?.streams.get("discard");
  const isDiscarded =
    discard &&
    (file.hasTimestamps || file.isReportedStuck || discard.path === file.path) &&
    discard.latestAgeMs < file.savedAgeMs &&
    (discard.latestAgeMs <= file.writtenAgeMs + SLACK_MS ||
      (!isBacklogDiscard(discard, agentAgeMs) && file.writtenAgeMs < CATCH_UP_MS));
  if (isDiscarded)
    return fault("silent-logs-discarded", "The lines of a log file are discarded for their timestamps.");
  if (file.isHidden && file.savedAgeMs > agentAgeMs)
    return fault(
      "silent-logs-hidden",
      "A log file is written and not read, as another match of its pattern is dated in the future.",
    );
  if (unappliedMs !== undefined && idleMsOf(file) > agentAgeMs) return NOT_RESTARTED;
  if (file.offset !== undefined || Number.isFinite(idleMsOf(file)))
    return fault(
      "silent-logs-stalled",
      `Lines wait in a log file, and none of it has been sent for ${formatAge(idleMs)}.`,
    );

  // The file was never sent. That points to its permissions, unless the agent is root or its whole entry has stopped.
  const mayLackPermission = config?.hasOwnUser || file.isReportedStuck;
  const entryHasStopped =
    Number.isFinite(file.entrySavedAgeMs) && file.entrySavedAgeMs > file.writtenAgeMs + CATCH_UP_MS;
  return fault(
    mayLackPermission && !entryHasStopped ? "silent-logs-unreadable" : "silent-logs-stalled",
    "A log file has lines, and none of it has ever been sent.",
  );
}

function judgeFile(file: BehindFile, facts: FileFacts, input: SignalInput): FileState {
  const harmless = explainUnsent(file, input);
  if (harmless) return harmless;
  const { flushMs, watchedMs, entries } = facts;
  const { agentAgeMs, unappliedMs } = input;
  if (entries?.hasStateFolder === false && unappliedMs === undefined)
    return unknown("it keeps no offsets where its configuration says");

  const earlier = earlierWaitOf(file, input);
  const idleMs = Math.max(idleMsOf(file), earlier?.agoMs ?? 0);
  const graceMs = CATCH_UP_MS + 3 * flushMs;
  const dueMs = SEND_MS + (file.size - (file.offset ?? 0) > FULL_BATCH_BYTES ? 0 : flushMs);
  // An old offset is not enough: the line may have been written a moment ago, after a quiet time.
  const linesAreOverdue = Math.max(file.writtenAgeMs, earlier?.agoMs ?? 0) > graceMs || watchedMs >= dueMs;
  const isStalled = file.isReportedStuck || (idleMs > graceMs && linesAreOverdue);
  const waiting = (state: FileState): FileState => ({ ...state, isWaiting: true });

  if (agentAgeMs <= CATCH_UP_MS + flushMs) {
    const justStarted = "lines wait, and it has only just started";
    if (!isStalled) return waiting(minorDoubt(justStarted));
    const hasHadTime = agentAgeMs + watchedMs > dueMs;
    const isCrashLoop = keepsRestarting(input) || (earlier?.agentWasNew && earlier.agoMs > graceMs);
    if (!hasHadTime || !isCrashLoop) return waiting({ ...unknown(justStarted), isCatchingUp: true });
    const reason = "It keeps starting anew, and the lines that wait in a log file are never sent.";
    return waiting(fault("silent-logs-restarting", reason, file.path));
  }
  // Between two flushes, lines wait in every busy file.
  if (idleMs <= flushMs + SLACK_MS) return OK;
  if (!isStalled) return waiting(minorDoubt("lines wait in a log file, and are not overdue yet"));
  const stall = explainStall(file, input, idleMs);
  // Someone who has just loaded a configuration may be about to restart the agent.
  if (stall === NOT_RESTARTED && (unappliedMs ?? 0) < CATCH_UP_MS)
    return waiting(unknown("a configuration has just been loaded, and awaits a restart"));
  return waiting({ ...stall, output: file.path });
}

/** Whether files may have come and gone under this configuration, as the logs of batch jobs do. */
function mayHaveHadFiles(
  { savedAgeMs }: FileFacts,
  { log, agentAgeMs, configAgeMs = 0 }: SignalInput,
): boolean {
  if (!log || log.lacksStart || log.streams.has("opened")) return true;
  const openedAgeMs = log.streams.get("ever")?.latestAgeMs ?? Number.POSITIVE_INFINITY;
  return savedAgeMs < agentAgeMs - SLACK_MS || openedAgeMs < configAgeMs - SLACK_MS;
}

/** It is normal for some configured files not to exist. It is a fault when none has ever existed. */
function judgeExistence(facts: FileFacts, input: SignalInput): SourceState {
  const { entries } = facts;
  const { agentAgeMs, unappliedMs = agentAgeMs, silentAfterMs } = input;
  if (entries?.unsure) return minorDoubt("the probe cannot tell which files one of its patterns names");
  if (!entries || entries.matched) return OK;
  if (mayHaveHadFiles(facts, input) || !entries.hasStateFolder || unappliedMs < silentAfterMs)
    return minorDoubt("none of its log files exists at the moment");
  const reason = "None of the log files in its configuration exists.";
  return { ...fault("silent-logs-missing", reason, entries.firstPattern), isMissing: true };
}

/** The probe prints no section for an agent whose logs are all of other kinds. */
export function followsNoFiles({ gaps, config }: Pick<SignalInput, "gaps" | "config">): boolean {
  return gaps.files === "absent" && Boolean(config?.hasEventLogs || config?.hasOtherLogs);
}

/** Undefined when the agent follows no files. */
export function judgeFiles(input: SignalInput): SourceSignal | undefined {
  const { files: facts } = input;
  if (!facts) return followsNoFiles(input) ? undefined : unmeasured(whyUnread(input, "files"));
  if (cannotSaveOffsets(input)) return unmeasured("it cannot save its offsets");

  const states = facts.files.map((file) => judgeFile(file, facts, input));
  const waiting = facts.files.filter((_, index) => states[index]?.isWaiting);
  const unlisted = facts.more ? minorDoubt("more files are behind than the probe can read") : OK;
  return {
    ...worstOf([...states, judgeExistence(facts, input), unlisted]),
    sentAgeMs: facts.sentAgeMs,
    isCatchingUp: states.some(({ isCatchingUp }) => isCatchingUp),
    memory: rememberWaiting(waiting, input),
  };
}
