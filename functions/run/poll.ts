import pLimit from "p-limit";
import type { Connections } from "../aws/clients.js";
import { toRunError } from "../aws/errors.js";
import type { RunError, WatchdogResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import { configuredDestinations } from "../destinations/list.js";
import type { Fault, History, Place } from "../history/schema.js";
import type { Watch } from "../history/watch.js";
import type { RunScope } from "../model/run.js";
import { pollRegion, type RegionPoll } from "../sweep/poll.js";
import type { RegionSweep } from "../sweep/region.js";
import { type Deadline, MINUTE, SECOND } from "../time.js";
import { inTurn } from "../watch/suspects.js";
import { decide } from "./alerting.js";
import { mergeSweeps, regionsOf } from "./check.js";
import type { RunContext } from "./context.js";
import { runOf } from "./findings.js";
import { enter, insideOf } from "./organization/member-sweep.js";
import { outboxesOf } from "./outboxes.js";
import { Outputs } from "./outputs.js";
import { storeOf } from "./recall.js";
import { sharesOf } from "./shares.js";

// The watch between the full runs. docs/watch.md has its rules.

export interface PollOutcome {
  /** How many series were watched and read, and how many nodes were looked for. */
  watched: number;
  read: number;
  suspects: number;
  /** What could not be read or checked. The full runs report it, if it lasts. */
  errors: RunError[];
  failures: RunError[];
}

interface Watching {
  account: string;
  region: string;
  place: Place;
  watch: Watch;
}

/** A poll holds about one socket for each region. */
const REGIONS_AT_ONCE = 200;

function watchedIn({ places }: History, context: RunContext): Watching[] {
  return Object.entries(places).flatMap(([key, place]) => {
    const [account = "", region = ""] = key.split("/");
    const { watch } = place;
    const isWatched = watch && Object.keys(watch.nodes).length > 0 && regionsOf(context).includes(region);
    return isWatched && (context.members || account === context.account)
      ? { account, region, place, watch }
      : [];
  });
}

/** A doubt of any check is followed until it polls. Left standing after a reboot, the next reboot would confirm it. */
function isFollowed({ finding, confirmedAs, passingSince }: Fault): boolean {
  return finding.check === "agent" || !(confirmedAs || passingSince);
}

async function pollAccount(
  context: RunContext,
  deadline: Deadline,
  [account, regions]: [string, Watching[]],
  known: { withFaults: ReadonlySet<string>; at: string },
): Promise<RegionPoll[]> {
  const { members } = context;
  let connections: Connections | undefined;
  try {
    const entered = members
      ? await enter({ ...context, members }, deadline.allowing(20 * SECOND, 0.4), account)
      : context.connections;
    connections = entered;
    return await Promise.all(
      regions.map(({ region, place, watch }) =>
        pollRegion(entered.in(region), deadline, {
          ...insideOf(context, { account, ous: watch.member?.ous }),
          ...known,
          earlier: { backlog: [], memory: place.memory },
          watch,
        }),
      ),
    );
  } catch (error) {
    return [
      { read: 0, sought: [], errors: [{ ...toRunError(error, context.homeRegion, "checks"), account }] },
    ];
  } finally {
    if (connections !== context.connections) connections?.close();
  }
}

/** One poll. Unless it has learned something or a notification is due, it writes nothing but its heartbeat. */
export async function runPoll(context: RunContext & { bucket: string }): Promise<PollOutcome> {
  const at = new Date().toISOString();
  const { deadline, settings } = context;
  const store = storeOf(context, context.bucket);
  const outputs = new Outputs(context);
  const { history } = await store.load(deadline.allowing(20 * SECOND, 0.25));

  const watching = watchedIn(history, context);
  const followed = history.findings.filter(isFollowed);
  const known = { at, withFaults: new Set(followed.map(({ finding }) => finding.instanceId)) };
  // A node that hangs must not hold up the notification about another for long.
  const checkedBy = deadline.allowing(MINUTE, 0.6);
  const limit = pLimit(Math.max(1, Math.floor(REGIONS_AT_ONCE / regionsOf(context).length)));
  const pollNumber = Math.floor(Date.parse(at) / (settings.watch.everyMinutes * MINUTE));
  const accounts = inTurn([...groupBy(watching, ({ account }) => account)], pollNumber);
  const polls = (
    await limit.map(accounts, (regions) => pollAccount(context, checkedBy, regions, known))
  ).flat();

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

  const watched = watching.reduce((sum, { watch }) => sum + Object.keys(watch.nodes).length, 0);
  const read = polls.reduce((sum, poll) => sum + poll.read, 0);
  // A watch that misses most of its nodes, or cannot save, is as good as stopped.
  if (2 * read >= watched && !outputs.failures.some(({ operation }) => operation.startsWith("s3:")))
    await outputs.publishPollHeartbeat();
  return {
    watched,
    read,
    suspects: sought.length,
    errors: polls.flatMap(({ errors }) => errors),
    failures: outputs.failures,
  };
}
