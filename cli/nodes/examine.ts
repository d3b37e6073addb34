import { advance } from "../../functions/alerts/advance.js";
import { withOpenFaults } from "../../functions/alerts/agreement.js";
import { HistoryStore } from "../../functions/aws/history-store.js";
import type { CheckInput } from "../../functions/checks/check.js";
import { CHECK_SETTINGS } from "../../functions/checks/list.js";
import type { WatchdogResult } from "../../functions/checks/result.js";
import { handlingOf } from "../../functions/fleet/scope.js";
import type { Fault, History } from "../../functions/history/schema.js";
import type { FleetNode } from "../../functions/model/node.js";
import { selecting } from "../../functions/model/run.js";
import { mergeSweeps, sweepRegions } from "../../functions/run/check.js";
import type { RunContext } from "../../functions/run/context.js";
import { runOf } from "../../functions/run/findings.js";
import { isLeftOutByHub } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { messageOf } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import type { Reach } from "./reach.js";

const TIME_LIMIT_MS = 10 * MINUTE;

/** Everything that `explain` knows about one node. */
export interface Examination {
  node: FleetNode;
  /** The node's faults at the deployment's last run, or a sentence that says why they are unknown. */
  past: Fault[] | string;
  /** Why the node was not checked. If this is set, `checked` is not. */
  whyUnchecked?: string;
  checked?: {
    result: WatchdogResult;
    input: CheckInput<Settings>;
    /** The node's faults, including this run. An open fault can stay open even if this run finds nothing. */
    faults: Fault[];
  };
}

async function readHistory({ connections, home }: Reach): Promise<History | string> {
  if (!home) return "Only a deployment knows since when.";
  try {
    const store = new HistoryStore(connections.in(home.region), home.bucket);
    const { history, unreadable } = await store.load(Deadline.in(MINUTE));
    if (unreadable) return "The deployment's history cannot be read by this release.";
    return history.lastRun ? history : "The deployment has had no scheduled run yet.";
  } catch (error) {
    return `The deployment's history could not be read: ${messageOf(error)}`;
  }
}

function whyLeftAlone(node: FleetNode, { settings, home, whyUnsure }: Reach): string | undefined {
  if (whyUnsure)
    return `A watchdog may be deployed, and it is not known which nodes it excludes. Give its settings with --config, or its stack with --stack. ${whyUnsure}`;
  const isLeftOut =
    settings.organization?.excludeAccounts.includes(node.account) ||
    (home && isLeftOutByHub(settings, node.region));
  if (isLeftOut) return "The settings' organization leaves out its account, or its region of that account.";
  const handling = handlingOf(node, settings, selecting({ instanceIds: [node.instanceId] }), Date.now());
  if (handling === "excluded") return "The settings leave it out, by includeTags or excludeTags.";
  return handling === "resting"
    ? "The instance is stopped. Its findings wait until it runs again."
    : undefined;
}

/** Checks one node like an on-demand run, but saves nothing and sends no notifications. */
export async function examine(reach: Reach, node: FleetNode): Promise<Examination> {
  const { account, region, instanceId } = node;
  const ofNode = (faults: Fault[]): Fault[] =>
    faults.filter(({ finding }) => finding.instanceId === instanceId);
  const read = await readHistory(reach);
  const history = typeof read === "string" ? undefined : read;
  const past = typeof read === "string" ? read : ofNode([...read.findings, ...read.closed]);
  const whyUnchecked = whyLeftAlone(node, reach);
  if (whyUnchecked) return { node, past, whyUnchecked };

  let input: CheckInput<Settings> | undefined;
  const context: RunContext = {
    settings: { ...reach.settings, regions: [region] },
    connections: reach.connections,
    probeDocument: reach.probeDocument,
    account,
    homeRegion: region,
    deadline: Deadline.in(TIME_LIMIT_MS),
    onInput: (given) => {
      input = given;
    },
  };
  const at = new Date().toISOString();
  const scope = selecting({ instanceIds: [instanceId] });
  const order = { scope, places: history?.places };
  const alone = await sweepRegions(context, context.deadline, order);
  const after = history && advance(history, runOf(context, { sweeps: alone }, at, at, scope));
  const sweeps = after ? withOpenFaults(alone, after, at) : alone;
  const result = mergeSweeps(context, { sweeps }, at, scope);
  if (!input) return { node, past, whyUnchecked: result.errors.map(({ message }) => message).join(" ") };
  return { node, past, checked: { input, result, faults: ofNode(after?.findings ?? []) } };
}

/** The inputs of the verdict, as JSON. Only settings that affect it are included, so that no address is exposed. */
export function rawOf({ input, faults, result }: NonNullable<Examination["checked"]>): object {
  const { node, answers, settings, now, metrics, containerInsights, memory } = input;
  const judging = [...Object.keys(CHECK_SETTINGS), "mutes", "groupByTags"];
  return {
    checkedAt: result.checkedAt,
    now,
    node: { ...node, tags: node.tags && Object.fromEntries(node.tags) },
    answers,
    metrics,
    containerInsights,
    memory,
    faults,
    settings: Object.fromEntries(Object.entries(settings).filter(([key]) => judging.includes(key))),
  };
}
