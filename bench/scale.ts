import { MINUTE, SECOND } from "../functions/time.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { runBundle } from "../simulator/lambda-process.js";
import { serve } from "../simulator/server.js";
import { benchmarkAccount, ssmCallsOf } from "./fleet.js";

const CALLS_PER_SECOND = 5;
/** The heap limits that Lambda's Node runtime gives a function of 256 MB. V8 grows to whatever it is allowed. */
const NODE_OPTIONS = "--max-semi-space-size=12 --max-old-space-size=231";

/** Measures the built handler in a separate process, over HTTP, in real time. */
export async function measure(
  bundle: string,
  nodes: number,
  hybrid = false,
): Promise<Record<string, string | number>> {
  const simulator = benchmarkAccount(nodes, CALLS_PER_SECOND, 0, hybrid);
  const endpoint = await serve(simulator);
  const env = { ...endpoint.env, ...deployedEnvironment(), NODE_OPTIONS };
  const run = await runBundle(bundle, env, { source: "aws.events" }, 10 * MINUTE).finally(endpoint.close);
  const { result } = run;
  if (!result?.complete || result.errors.length || result.summary.unknown || result.summary.total !== nodes) {
    throw new Error(
      `The run did not check every node: ${run.error ?? JSON.stringify([result?.summary, result?.errors])}`,
    );
  }
  return {
    nodes,
    seconds: Number((run.elapsedMs / SECOND).toFixed(1)),
    "import ms": run.importMs,
    "CPU s": Number((run.cpuMs / SECOND).toFixed(1)),
    "peak MB": Math.round(run.peakBytes / 1e6),
    "SSM calls": ssmCallsOf(simulator).accepted,
    Node: run.nodeVersion,
  };
}
