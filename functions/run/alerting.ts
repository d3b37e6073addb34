import { advance, isOutdated } from "../alerts/advance.js";
import { withOpenFaults } from "../alerts/agreement.js";
import { pruned } from "../alerts/prune.js";
import type { Run } from "../alerts/run.js";
import type { HistoryStore, LoadedHistory } from "../aws/history-store.js";
import type { WatchdogResult } from "../checks/result.js";
import { configuredDestinations } from "../destinations/list.js";
import type { History } from "../history/schema.js";
import { cadenceOf, isFirstRunOfHour } from "../settings/schedule.js";
import type { RegionSweep } from "../sweep/region.js";
import { MINUTE, msBetween, SECOND, sleep } from "../time.js";
import type { RunContext } from "./context.js";
import { Dispatcher } from "./dispatcher.js";
import { type Outbox, outboxesOf, unsentLogs } from "./outboxes.js";
import type { Outputs } from "./outputs.js";
import { bareRecordOf, recordOf, writeRecord } from "./record.js";
import { type Share, sharesOf, withRoutes } from "./shares.js";

export interface Alerting {
  context: RunContext;
  store: HistoryStore;
  outputs: Outputs;
  run: Run & { regions: RegionSweep[] };
  resultOf: (sweeps: RegionSweep[]) => WatchdogResult;
}

/** The run's result, which agrees with the history, and what is left to do. */
export interface Decision {
  result: WatchdogResult;
  send: () => Promise<void>;
}

const SAVE_ATTEMPTS = 4;
/** The longest that a run which has died can keep the lock. */
const LOCK_MS = 4 * MINUTE;
const RETRY_MS = 3 * SECOND;

function isLocked(loaded: LoadedHistory | undefined): boolean {
  return Date.parse(loaded?.history.sendingUntil ?? "") > Date.now();
}

/** Waits for a run that is sending. One that has died is not waited for beyond two minutes. */
async function loadUnlocked({
  context: { deadline },
  store,
  outputs,
}: Alerting): Promise<LoadedHistory | undefined> {
  const patience = deadline.allowing(2 * MINUTE, 0.3);
  for (;;) {
    const loaded = await outputs.attempt(store.load(deadline.allowing(20 * SECOND, 0.25)));
    if (!isLocked(loaded) || patience.remainingMs < RETRY_MS) return loaded;
    await sleep(RETRY_MS);
  }
}

/** Without a history, nothing shows what is new, so whatever is wrong is sent, once an hour. */
function withoutHistory({ context, outputs, run, resultOf }: Alerting): Decision {
  const { settings } = context;
  const sweeps = withRoutes(settings, run.regions);
  const result = resultOf(sweeps);
  const shares = sharesOf(settings, { ...result, errors: [...result.errors, ...outputs.failures] }, sweeps);
  const isDue = isFirstRunOfHour(settings.schedule, Date.parse(run.at));
  const isTroubled = ({ result }: Share): boolean => !result.complete || result.summary.failing > 0;
  const dispatcher = new Dispatcher(context, outputs);
  const send = async (): Promise<void> => {
    await Promise.all([
      dispatcher.broadcast(
        shares,
        "latest",
        (share, { takesChanges }) => isDue && !takesChanges && isTroubled(share),
      ),
      writeRecord(context, outputs, bareRecordOf(settings, run, result)),
    ]);
  };
  return { result, send };
}

/** While the history cannot be saved, each run would send the same again. After the first, people get it once an hour. */
function withoutRepeats(
  outboxes: Outbox[],
  { context: { settings }, run }: Alerting,
  { lastRun }: History,
): Outbox[] {
  const now = Date.parse(run.at);
  const wasLastRunSaved =
    lastRun && msBetween(lastRun.startedAt, run.at) < 1.5 * cadenceOf(settings.schedule, now).longestGapMs;
  if (wasLastRunSaved || isFirstRunOfHour(settings.schedule, now)) return outboxes;
  return outboxes.map((outbox) => ({ ...outbox, isDue: outbox.isDue && !outbox.receiver.people }));
}

/** A later run cannot close an event that was never logged, so people must know of it. */
function warningOfOpenPages(outboxes: Outbox[], at: string): Outbox[] {
  const opensPage = ({ receiver, notification }: Outbox): boolean =>
    !receiver.people && notification.changes.some(({ kind }) => kind === "opened");
  const pagedRoutes = new Set(outboxes.filter(opensPage).map(({ share }) => share.route));
  const text =
    "The alert history could not be saved. If a new finding of this message is fixed before it can be saved again, no event will close it. Then close its page or ticket by hand.";
  return outboxes.map((outbox) => {
    const { notification, share } = outbox;
    if (!pagedRoutes.has(undefined) && !pagedRoutes.has(share.route)) return outbox;
    return { ...outbox, notification: { ...notification, notices: [...notification.notices, { text, at }] } };
  });
}

/** What a run has delivered: the notification logs that it changed, and the files of the record. */
interface Delivered {
  logs: History["destinations"];
  files: ReadonlySet<string>;
}

/** Logs what was sent and releases the lock, on top of whatever another run has saved meanwhile. */
async function saveDelivered(
  { context, store }: Alerting,
  base: LoadedHistory,
  { logs, files }: Delivered,
): Promise<void> {
  const deadline = context.deadline.allowing(1.5 * MINUTE, 0.6);
  for (let attempt = 0; attempt < SAVE_ATTEMPTS; attempt++) {
    const loaded = attempt ? await store.load(deadline) : base;
    const { destinations, record, sendingUntil } = loaded.history;
    const history = {
      ...loaded.history,
      destinations: { ...destinations, ...logs },
      record: record && { ...record, owed: record.owed.filter(({ key }) => !files.has(key)) },
      sendingUntil: sendingUntil === base.history.sendingUntil ? undefined : sendingUntil,
    };
    if (await store.save(deadline, loaded, history)) return;
  }
  throw new Error("The alert history was not saved: other runs kept changing it.");
}

/**
 * Puts the run into the history, and saves that as if nothing could be sent. If a notification is due, the same save
 * takes the lock for sending. A run that loses the race for it decides again, on top of the winner's history.
 */
export async function decide(alerting: Alerting): Promise<Decision> {
  const { context, store, outputs, resultOf } = alerting;
  const { settings, deadline } = context;
  const isPoll = alerting.run.kind === "poll";
  const unsent = (): Decision => ({ result: resultOf(alerting.run.regions), send: async () => {} });
  for (let attempt = 1; ; attempt++) {
    const loaded = await loadUnlocked(alerting);
    // The next poll follows soon, so a poll that cannot save sends nothing. A full run always sends.
    if (isPoll && (!loaded || isLocked(loaded))) return unsent();
    if (!loaded) return withoutHistory(alerting);
    if (isOutdated(loaded.history, alerting.run)) return unsent();

    const run = { ...alerting.run, regions: withRoutes(settings, alerting.run.regions, loaded.history) };
    const advanced = advance(loaded.history, run);
    const result = resultOf(withOpenFaults(run.regions, advanced, run.at));
    const shares = sharesOf(settings, result, run.regions, isPoll);
    const outboxes = outboxesOf(shares, configuredDestinations(context), settings, advanced, run);
    const isSending = outboxes.some(({ isDue }) => isDue);
    const unsentItems = new Set(
      outboxes.flatMap(({ notification }) => [...notification.repairs, ...notification.notices]),
    );
    const history = {
      ...pruned({ ...advanced, destinations: unsentLogs(outboxes, advanced, run) }, unsentItems, run.at),
      record: recordOf(settings, advanced, run, result),
      sendingUntil: isSending
        ? new Date(Math.min(deadline.at, Date.now() + LOCK_MS)).toISOString()
        : undefined,
    };
    const saved = await outputs.attempt(store.save(deadline.allowing(MINUTE, 0.25), loaded, history));
    // It is false after a lost race, and undefined when S3 failed.
    if (saved === false && attempt < SAVE_ATTEMPTS) continue;
    if (isPoll && !saved) return unsent();

    const send = async (): Promise<void> => {
      const due = saved
        ? outboxes
        : warningOfOpenPages(withoutRepeats(outboxes, alerting, loaded.history), run.at);
      const [logs, files] = await Promise.all([
        new Dispatcher(context, outputs).notify(shares, due, advanced, run),
        writeRecord(context, outputs, history.record?.owed ?? []),
      ]);
      if (isSending || files.size || !saved)
        await outputs.attempt(saveDelivered(alerting, saved || { ...loaded, history }, { logs, files }));
    };
    return { result, send };
  }
}
