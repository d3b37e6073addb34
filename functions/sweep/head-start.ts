import type { FleetNode } from "../model/node.js";
import { type Answers, type NodeFacts, readFacts } from "../probe/facts.js";
import type { SeriesSearch } from "../series/plan.js";
import type { CloudWatchReader } from "../series/reader.js";
import { type Deadline, sleep } from "../time.js";
import type { Questioner } from "./questioner.js";
import type { RegionJudge } from "./region-judge.js";

/** With fewer nodes to wait for, the answers are in before a head start would pay. */
export const MANY_AWAITED = 1000;
/** Judging blocks the calls to SSM, so it is done a few nodes at a time. */
const NODES_AT_ONCE = 25;
const PAUSE_MS = 10;
const IDLE_MS = 200;

/**
 * Waits for the remaining answers, and meanwhile reads CloudWatch and judges each node whose metrics arrive. Returns
 * the answers of the nodes that are still to be judged.
 */
export async function finishWithHeadStart(
  deadline: Deadline,
  nodes: FleetNode[],
  { questioner, reader, judge }: { questioner: Questioner; reader: CloudWatchReader; judge: RegionJudge },
): Promise<ReadonlyMap<string, Answers>> {
  const aheadBy = deadline.reserving(0, 0);
  const asking = questioner.finish().finally(() => aheadBy.expire());
  const nodesById = new Map(nodes.map((node) => [node.instanceId, node]));
  const unjudged = new Map<string, Answers>();

  const next = async (): Promise<NodeFacts[]> => {
    const taken = questioner.take(NODES_AT_ONCE);
    await Promise.race([asking, sleep(taken.length ? PAUSE_MS : IDLE_MS)]);
    return taken.flatMap(([id, answers]) => {
      unjudged.set(id, answers);
      const node = nodesById.get(id);
      return node ? readFacts(node, answers) : [];
    });
  };

  let quiet: SeriesSearch[] | undefined;
  while (!quiet && !aheadBy.expired) quiet = await reader.readAhead(aheadBy, await next(), nodes);
  const listing = reader.listAhead(aheadBy, quiet ?? []);
  while (!aheadBy.expired) {
    for (const facts of await next()) {
      const cloudWatch = reader.takeReadAhead(facts);
      if (!cloudWatch) continue;
      judge.judge(facts, cloudWatch);
      unjudged.delete(facts.node.instanceId);
    }
  }
  const [rest] = await Promise.all([asking, listing]);
  return new Map([...unjudged, ...rest]);
}
