import type { Aws } from "../../functions/aws/clients.js";
import { HistoryStore } from "../../functions/aws/history-store.js";
import { METRIC } from "../../functions/findings/metrics.js";
import type { Deployment } from "../../functions/settings/deployment.js";
import { pollAllowanceMs } from "../../functions/settings/watch-schema.js";
import { formatAge } from "../../functions/text.js";
import { Deadline, MINUTE } from "../../functions/time.js";
import { coverageOf, describeCoverage } from "../../functions/watch/coverage.js";
import { watchCost } from "../cost.js";
import { type Diagnosis, ok, problem } from "./diagnosis.js";
import { msSinceHeartbeat } from "./heartbeat.js";

/** Reports which nodes the watch covers, what it costs, and whether it is polling. */
export async function diagnoseWatch(aws: Aws, deployment: Deployment): Promise<Diagnosis> {
  const { settings, bucket } = deployment;
  const [{ history }, ageMs] = await Promise.all([
    new HistoryStore(aws, bucket).load(Deadline.in(MINUTE)),
    msSinceHeartbeat(aws, deployment, METRIC.watchHeartbeat),
  ]);
  const watches = Object.values(history.places).flatMap(({ watch }) => watch ?? []);
  const coverage = coverageOf(watches);
  const price = `A poll every ${formatAge(settings.watch.everyMinutes * MINUTE)} costs about $${watchCost(settings, coverage.covered).toFixed(2)} a month.`;
  const detail = watches.length
    ? `${describeCoverage(coverage)} ${price}`
    : "The watch covers no node until a full run has found their series.";
  if (ageMs !== undefined && ageMs <= pollAllowanceMs(settings.watch)) return ok(detail);
  return problem(
    `No poll has finished ${ageMs === undefined ? "in the last two weeks" : `for over ${formatAge(ageMs)}`}. ${detail}`,
    "Just after a deploy, wait a few minutes. Otherwise check that the watch's EventBridge rule is enabled, and read the log.",
  );
}
