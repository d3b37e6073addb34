import pLimit from "p-limit";
import { toRunError } from "../aws/errors.js";
import type { RunError, WatchdogResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { configuredDestinations } from "../destinations/list.js";
import type { History } from "../history/schema.js";
import type { RunScope } from "../model/run.js";
import type { PollPlan } from "../sweep/poll.js";
import { pollRegion, type RegionPoll } from "../sweep/poll.js";
import type { RegionSweep } from "../sweep/region.js";
import { MINUTE, SECOND } from "../time.js";
import { inTurn } from "../watch/suspects.js";
import { decide } from "./alerting.js";
import { mergeSweeps, regionsOf } from "./check.js";
import type { RunContext } from "./context.js";
import { runOf } from "./findings.js";
import { insideOf } from "./organization/member-sweep.js";
import { AccountSessions } from "./organization/sessions.js";
import { outboxesOf } from "./outboxes.js";
import { Outputs } from "./outputs.js";
import { storeOf } from "./recall.js";
import { sharesOf } from "./shares.js";

// The watch between the full runs. docs/watch.md has its rules.

export interface PollOutcome {
  /** How many series were watched and read, and how many nodes were looked up. */
  watched: number;
  read: number;
  suspects: number;
  /** What could not be read or checked. The full runs report it, if it goes on. */
  errors: RunError[];
  failures: RunError[];
}

interface WatchedPlace {
  account: string;
  region: string;
  place: PollPlan["place"];
}

/** A poll holds about one socket for each of them. */
const PLACES_AT_ONCE = 200;

function watchedIn({ places }: History, context: RunContext): WatchedPlace[] {
  return Object.entries(places).flatMap(([key, place]) => {
    const [account = "", region = ""] = key.split("/");
    const { watch } = place;
    const isWatched = watch && Object.keys(watch.nodes).length > 0 && regionsOf(context).includes(region);
    return isWatched && (context.members || account === context.account)
      ? { account, region, place: { ...place, watch } }
      : [];
  });
}

/** Each region has a queue of its own, so that one which hangs holds up no other. */
async function pollPlaces(
  context: RunContext,
  places: WatchedPlace[],
  shared: Pick<PollPlan, "faults" | "at" | "pollNumber" | "canSave">,
): Promise<RegionPoll[]> {
  // A node that hangs must not hold up the notification about another for long.
  const deadline = context.deadline.allowing(MINUTE, 0.6);
  const sessions = new AccountSessions(context, deadline);
  const pollPlace = ({ account, region, place }: WatchedPlace): Promise<RegionPoll> => {
    const plan = { ...insideOf(context, { account, ous: place.watch.member?.ous }), ...shared, place };
    return sessions
      .within(account, (connections) => pollRegion(connections.in(region), deadline, plan))
      .catch((error) => {
        const errors = [{ ...toRunError(error, region, "checks"), account }];
        return { read: 0, listed: 0, sought: [], errors };
      });
  };
  const regions = [...groupBy(places, ({ region }) => region).values()];
  const atOnce = Math.ceil(PLACES_AT_ONCE / regions.length);
  const polls = regions.map((queue) => pLimit(atOnce).map(inTurn(queue, shared.pollNumber), pollPlace));
  return (await Promise.all(polls)).flat();
}

/** One poll. Unless it checks a node or a notification is due, it writes nothing but its heartbeat. */
export async function runPoll(context: RunContext & { bucket: string }): Promise<PollOutcome> {
  const at = new Date().toISOString();
  const { deadline, settings } = context;
  const store = storeOf(context, context.bucket);
  const outputs = new Outputs(context);
  const loaded = await store.load(deadline.allowing(20 * SECOND, 0.25));
  const { history } = loaded;

  // Losing the race to another run also shows that saving works.
  let trialSave: Promise<unknown> | undefined;
  const canSave = async (): Promise<boolean> => {
    trialSave ??= outputs.attempt(store.save(deadline.allowing(20 * SECOND, 0.25), loaded, history));
    return (await trialSave) !== undefined;
  };
  const watching = watchedIn(history, context);
  const agentFaults = history.findings.filter(({ finding }) => finding.check === "agent");
  const polls = await pollPlaces(context, watching, {
    faults: new Map(agentFaults.map((fault) => [fault.finding.instanceId, fault])),
    at,
    pollNumber: Math.floor(Date.parse(at) / (settings.watch.everyMinutes * MINUTE)),
    canSave,
  });

  const sought = polls.flatMap((poll) => poll.sought);
  const sweeps = polls.flatMap(({ sweep }) => sweep ?? []);
  // A notification may be about any account, and names it.
  const everyMember = Object.values(history.places).flatMap(({ watch }) => watch?.member ?? []);
  const members = [...new Map(everyMember.map((member) => [member.account, member])).values()];
  const swept = { sweeps, organization: context.members && { members, notCovered: [], warnings: [] } };
  const scope: RunScope = { kind: "poll", instanceIds: sought };
  const resultOf = (some: RegionSweep[]): WatchdogResult =>
    mergeSweeps(context, { ...swept, sweeps: some }, at, scope);
  const run = runOf(context, swept, at, at, scope);
  // An update that waited for the cooldown, or that a destination refused, must not wait for the next full run.
  const isNotificationDue = (): boolean =>
    outboxesOf(
      sharesOf(settings, resultOf([]), []),
      configuredDestinations(context),
      settings,
      history,
      run,
    ).some(({ isDue }) => isDue);
  if (sweeps.length || (history.lastRun && isNotificationDue())) {
    const { result, send } = await decide({ context, store, outputs, run, resultOf });
    await Promise.all([outputs.publishMetrics(result, false), send()]);
  }

  const watched = watching.reduce((sum, { place }) => sum + Object.keys(place.watch.nodes).length, 0);
  const read = polls.reduce((sum, poll) => sum + poll.read, 0);
  // A watch that misses most of its nodes, or cannot save, is as good as stopped.
  if (2 * read >= watched && !outputs.failures.some(({ operation }) => operation.startsWith("s3:")))
    await outputs.publishPollHeartbeat();
  return {
    watched,
    read,
    suspects: polls.reduce((sum, poll) => sum + poll.listed, 0),
    errors: polls.flatMap(({ errors }) => errors),
    failures: outputs.failures,
  };
}
