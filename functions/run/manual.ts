import { advance } from "../alerts/advance.js";
import { withOpenFaults } from "../alerts/agreement.js";
import type { Destination } from "../destinations/destination.js";
import type { Trigger } from "../event.js";
import type { History } from "../history/schema.js";
import type { RunScope } from "../model/run.js";
import { selecting } from "../model/run.js";
import type { Swept } from "./check.js";
import { checkDeadline, mergeSweeps } from "./check.js";
import type { RunContext } from "./context.js";
import { Dispatcher } from "./dispatcher.js";
import { runOf } from "./findings.js";
import { Outputs, type RunOutcome } from "./outputs.js";
import { recall } from "./recall.js";
import type { Share } from "./shares.js";
import { sharesOf, withRoutes } from "./shares.js";
import { withStarts } from "./starts.js";
import { sweepAll } from "./sweep.js";

export interface ManualRequest {
  scope: RunScope;
  /** Whom to notify: every destination, which tests them all, or only the top-level recipients. */
  notify: "all" | "mail" | "none";
  publish: boolean;
  /** Changes what was found, before anything is made of it. */
  amend?: (swept: Swept) => Swept;
}

export function requestOf({ instanceIds, notify }: Extract<Trigger, { kind: "manual" }>): ManualRequest {
  return { scope: selecting({ instanceIds }), notify: notify ? "all" : "none", publish: true };
}

/** A check on demand. It only reads the history, leaves the heartbeat alone, and repairs nothing. */
export async function runManual(context: RunContext, request: ManualRequest): Promise<RunOutcome> {
  const startedAt = new Date().toISOString();
  const history = await recall(context);
  const swept = await sweepAll(context, checkDeadline(context), { ...request, places: history?.places });
  return concludeManual(context, request.amend?.(swept) ?? swept, request, startedAt, history);
}

export async function concludeManual(
  context: RunContext,
  swept: Swept,
  { scope, notify, publish }: ManualRequest,
  startedAt: string,
  history: History | undefined,
): Promise<RunOutcome> {
  const routed = withRoutes(context.settings, swept.sweeps);
  const run = runOf(context, swept, startedAt, startedAt, scope);
  const known = history && advance(history, run);
  const sweeps = known ? withStarts(withOpenFaults(routed, known, startedAt), known, startedAt) : routed;
  const result = mergeSweeps(context, { ...swept, sweeps }, startedAt, scope);
  const outputs = new Outputs(context);

  const isWholeFleet = scope.kind === "full";
  const isWanted = ({ route, result }: Share, { kind }: Destination): boolean =>
    notify === "all" ? !route || isWholeFleet || result.summary.total > 0 : !route && kind === "mail";
  const dispatcher = new Dispatcher(context, outputs);
  await Promise.all([
    publish && outputs.publishMetrics(result, isWholeFleet),
    notify !== "none" && dispatcher.broadcast(sharesOf(context.settings, result, sweeps), "manual", isWanted),
  ]);
  return { result, failures: outputs.failures };
}
