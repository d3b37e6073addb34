import { Connections } from "../functions/aws/clients.js";
import { createHandler } from "../functions/handler.js";
import { MINUTE, SECOND } from "../functions/time.js";
import { lambdaContext } from "../simulator/account.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { inProcess, inVirtualTime } from "../simulator/in-process.js";
import { ACCOUNT, HOME_REGION } from "../simulator/node.js";
import { runBaseline } from "./baseline.js";
import { benchmarkAccount, ssmCallsOf } from "./fleet.js";

const NODES = 2400;
/** The fewest SSM calls possible: one listing, two sends and two reads for each 50 nodes. */
const MIN_CALLS = (NODES / 50) * 5;
/** Enough nodes in flight to keep the rate limit busy. */
const BASELINE_NODES_PER_CALL_A_SECOND = 20;

function timed(work: () => Promise<number>): Promise<{ seconds: number; answered: number }> {
  return inVirtualTime(Date.now(), async () => {
    const startedAt = Date.now();
    const answered = await work();
    return { seconds: (Date.now() - startedAt) / SECOND, answered };
  });
}

/** Runs the watchdog and the baseline on identical fleets, in virtual time: waiting counts, and CPU time does not. */
export async function compare(rate: number, hungShare: number): Promise<Record<string, string | number>> {
  const ours = benchmarkAccount(NODES, rate, hungShare);
  const watchdog = await timed(async () => {
    const handler = createHandler(deployedEnvironment(), inProcess(ours));
    const { summary } = await handler({ source: "aws.events" }, lambdaContext(10 * MINUTE));
    return summary.total - summary.unknown;
  });

  const theirs = benchmarkAccount(NODES, rate, hungShare);
  const aws = new Connections(ACCOUNT, 20, inProcess(theirs)).in(HOME_REGION);
  const baseline = await timed(() => runBaseline(aws, rate * BASELINE_NODES_PER_CALL_A_SECOND));
  if (watchdog.answered !== baseline.answered) {
    throw new Error(
      `The watchdog heard from ${watchdog.answered} nodes, and the baseline from ${baseline.answered}.`,
    );
  }

  const { accepted, throttledShare } = ssmCallsOf(ours);
  return {
    "calls/s": rate,
    hung: NODES - watchdog.answered,
    "baseline s": Math.round(baseline.seconds),
    "baseline calls": ssmCallsOf(theirs).accepted,
    "watchdog s": Number(watchdog.seconds.toFixed(1)),
    "watchdog calls": accepted,
    "x floor": Number((accepted / MIN_CALLS).toFixed(2)),
    "throttled %": Number((throttledShare * 100).toFixed(1)),
    "x faster": Number((baseline.seconds / watchdog.seconds).toFixed(1)),
  };
}
