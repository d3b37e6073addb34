import type { NodeAnswers } from "../checks/check.js";
import { type Answers, readAnswers } from "../findings/judge.js";
import type { FleetNode } from "../model/node.js";
import type { SeriesSearch } from "../model/series.js";
import type { CloudWatchReader } from "../series/reader.js";
import { type Deadline, sleep } from "../time.js";
import type { Questioner } from "./questioner.js";
import type { RegionJudge } from "./region-judge.js";

/** With fewer nodes to wait for, the asking ends before a head start pays. */
export const MANY_AWAITED = 1000;
/** Judging blocks the calls to SSM, so it is done a few nodes at a time. */
const NODES_AT_ONCE = 25;
const BREATH_MS = 10;
const IDLE_MS = 200;

/**
 * Finishes the asking, and uses the wait: it reads CloudWatch ahead, and judges each node that this settles. Returns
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
  const unsettled = new Map<string, Answers>();

  const next = async (): Promise<[NodeAnswers, Answers][]> => {
    const taken = questioner.take(NODES_AT_ONCE);
    await Promise.race([asking, sleep(taken.length ? BREATH_MS : IDLE_MS)]);
    return taken.flatMap(([id, answers]) => {
      unsettled.set(id, answers);
      const node = nodesById.get(id);
      return node ? [[readAnswers(node, answers), answers]] : [];
    });
  };

  let quiet: SeriesSearch[] | undefined;
  while (!quiet && !aheadBy.expired) {
    const sample = (await next()).map(([answered]) => answered);
    quiet = await reader.readAhead(aheadBy, sample, nodes);
  }
  const listing = reader.listAhead(aheadBy, quiet ?? []);
  while (!aheadBy.expired) {
    for (const [answered, answers] of await next()) {
      const view = reader.settled(answered);
      if (!view) continue;
      judge.judge(answered, answers, view);
      unsettled.delete(answered.node.instanceId);
    }
  }
  const [rest] = await Promise.all([asking, listing]);
  return new Map([...unsettled, ...rest]);
}
