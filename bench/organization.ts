import type { ReportOutput } from "../functions/run/organization/steps.js";
import { HISTORY_KEY } from "../functions/settings/deployment.js";
import { MINUTE, SECOND } from "../functions/time.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { inVirtualTime } from "../simulator/in-process.js";
import { runBundle } from "../simulator/lambda-process.js";
import { LambdaService } from "../simulator/lambda-service.js";
import { ORGANIZATION_ID, ROOT_ID } from "../simulator/organization.js";
import { serve } from "../simulator/server.js";
import { Simulator } from "../simulator/simulator.js";
import { execute } from "../simulator/state-machine.js";
import { synthesizeDefinition } from "./definition.js";
import { benchmarkOrganization, ORGANIZATION_REGIONS, ssmCallsOf } from "./fleet.js";

type Row = Record<string, string | number>;

const TIMEOUT_MS = 10 * MINUTE;
const RUN_ID = "benchmark";
/** The heap limits of a function of 256 MB, scaled to the 1,536 MB that an organisation gets. */
const NODE_OPTIONS = "--max-semi-space-size=76 --max-old-space-size=1383";
const SETTINGS = { regions: ORGANIZATION_REGIONS, organization: { id: ORGANIZATION_ID, ous: [ROOT_ID] } };

function assertComplete(output: unknown, nodes: number): ReportOutput {
  const { complete, summary } = output as ReportOutput;
  if (complete && summary.total === nodes && !summary.unknown) return { complete, summary };
  throw new Error(`The run did not check every node: ${JSON.stringify(output)}`);
}

/**
 * Times an organisation's first run, when no account's size is known yet, in virtual time. Also returns the bucket's
 * files.
 */
export async function timeRun(
  nodes: number,
  lambdaConcurrency: number,
): Promise<{ row: Row; files: Map<string, Buffer> }> {
  const simulator = benchmarkOrganization(nodes);
  simulator.account.lambdaConcurrency = lambdaConcurrency;
  const lambda = new LambdaService(simulator, deployedEnvironment(SETTINGS), TIMEOUT_MS);
  const definition = synthesizeDefinition(TIMEOUT_MS / SECOND);
  const startedAt = Date.now();
  const elapsedMs = await inVirtualTime(startedAt, async () => {
    assertComplete(await execute(definition, lambda, RUN_ID, { source: "aws.events" }), nodes);
    return Date.now() - startedAt;
  });
  const accounts = [...(simulator.organization?.members.values() ?? [])];
  const row = {
    nodes,
    "largest account": Math.max(...accounts.map((account) => account.nodes.length)),
    "Lambda concurrency": lambdaConcurrency,
    shards: lambda.invocations.length - 2,
    "at once": lambda.mostAtOnce,
    seconds: Math.round(elapsedMs / SECOND),
    "SSM calls": ssmCallsOf(simulator).accepted,
  };
  return { row, files: simulator.account.objects };
}

/** Measures the built report step in a separate process, in real time, with an earlier run's files and history. */
export async function measureReport(bundle: string, nodes: number, files: Map<string, Buffer>): Promise<Row> {
  const simulator = new Simulator([]);
  const { objects, mails } = simulator.account;
  for (const [key, bytes] of files) objects.set(key, bytes);
  const endpoint = await serve(simulator);
  // Changed settings trigger a summary, so that the step also sends a mail.
  const environment = deployedEnvironment({ ...SETTINGS, reminderHours: 12 });
  const step = {
    organizationStep: "report",
    runId: RUN_ID,
    startedAt: new Date(Date.now() + 60 * MINUTE).toISOString(),
    event: { source: "aws.events" },
  };
  const run = await runBundle(
    bundle,
    { ...endpoint.env, ...environment, NODE_OPTIONS },
    step,
    TIMEOUT_MS,
  ).finally(endpoint.close);
  if (run.error || mails.length !== 1)
    throw new Error(`The report step sent ${mails.length} mails. ${run.error}`);
  const megabytes = (bytes = 0): number => Number((bytes / 1e6).toFixed(1));
  return {
    nodes,
    failing: assertComplete(run.result, nodes).summary.failing,
    seconds: Number((run.elapsedMs / SECOND).toFixed(1)),
    "CPU s": Number((run.cpuMs / SECOND).toFixed(1)),
    "peak MB": Math.round(run.peakBytes / 1e6),
    "history MB": megabytes(objects.get(HISTORY_KEY)?.length),
    "largest file MB": megabytes(Math.max(...[...objects.values()].map(({ length }) => length))),
    Node: run.nodeVersion,
  };
}
