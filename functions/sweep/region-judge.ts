import type { RegionView } from "../alerts/run.js";
import type { NodeAnswers } from "../checks/check.js";
import { markSilentTogether } from "../checks/delivery/region.js";
import type { InstanceResult } from "../checks/result.js";
import { type Answers, judgeNode, rememberNode } from "../findings/judge.js";
import { coversAccount, routesOf } from "../fleet/routes.js";
import type { FleetNode } from "../model/node.js";
import type { MetricEvidence } from "../model/series.js";
import type { CloudWatchView } from "../series/reader.js";
import type { Settings } from "../settings/schema.js";
import { watchOf } from "../watch/coverage.js";
import { doubtStopsWhileLate } from "../watch/lateness.js";
import type { Questions } from "./questioner.js";

/** Judges a region's nodes in any order, and keeps only what came of it. */
export class RegionJudge {
  private readonly judged = new Map<string, { result: InstanceResult; metrics: MetricEvidence }>();
  private readonly memory: RegionView["memory"] = {};
  private readonly routes: Settings["routes"];

  constructor(
    account: string,
    private readonly plan: Questions,
    private readonly kept: RegionView["memory"],
  ) {
    this.routes = plan.settings.routes.filter((route) => coversAccount(route, { account, ous: plan.ous }));
  }

  routesOf({ tags }: FleetNode): string[] {
    return routesOf(tags, this.routes);
  }

  hasJudged({ instanceId }: FleetNode): boolean {
    return this.judged.has(instanceId);
  }

  judge(answered: NodeAnswers, answers: Answers, view: CloudWatchView): void {
    const { node } = answered;
    const { settings } = this.plan;
    const seen = {
      ...answered,
      ...view,
      settings,
      now: Date.now(),
      memory: this.kept[node.instanceId] ?? {},
    };
    this.plan.onSeen?.(seen, answers);
    const alone = judgeNode(seen);
    const facts = rememberNode(seen, alone);
    if (Object.keys(facts).length) this.memory[node.instanceId] = facts;
    const routes = this.routesOf(node);
    const result = routes.length ? { ...alone, routes } : alone;
    this.judged.set(node.instanceId, { result, metrics: view.metrics });
  }

  /** The verdicts in the order of `nodes`, with what shows only across the region. */
  conclude(nodes: FleetNode[]): Pick<RegionView, "instances" | "memory" | "watch"> {
    const metricsOf = (id: string): MetricEvidence => this.judged.get(id)?.metrics ?? { kind: "unsought" };
    const judgedAlone = nodes.flatMap(({ instanceId }) => this.judged.get(instanceId)?.result ?? []);
    const marked = markSilentTogether(judgedAlone, metricsOf);
    // A pass sees only nodes whose series has ended, and has its sample for this.
    const instances = this.plan.isPoll ? marked : doubtStopsWhileLate(marked, metricsOf);
    const watch = this.plan.settings.watch.enabled ? watchOf(instances, metricsOf) : undefined;
    return { instances, memory: this.memory, watch };
  }
}
