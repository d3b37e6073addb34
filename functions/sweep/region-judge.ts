import type { RegionView } from "../alerts/run.js";
import { blameRegionForSilence, doubtStopsWhileDelayed } from "../checks/delivery/region.js";
import type { InstanceResult } from "../checks/result.js";
import { statusOf } from "../findings/findings.js";
import { judgeNode } from "../findings/judge.js";
import { coversAccount, routesOf } from "../fleet/routes.js";
import type { FleetNode } from "../model/node.js";
import type { CloudWatchFacts, MetricEvidence } from "../model/series.js";
import type { NodeFacts } from "../probe/facts.js";
import type { Settings } from "../settings/schema.js";
import { isSelected, watchOf } from "../watch/coverage.js";
import type { SweepPlan } from "./plan.js";

/** Judges a region's nodes in any order, and keeps only the outcome. */
export class RegionJudge {
  private readonly judged = new Map<string, { result: InstanceResult; metrics: MetricEvidence }>();
  private readonly memory: RegionView["memory"] = {};
  private readonly routes: Settings["routes"];

  constructor(
    account: string,
    private readonly plan: SweepPlan,
  ) {
    this.routes = plan.settings.routes.filter((route) => coversAccount(route, { account, ous: plan.ous }));
  }

  routesOf({ tags }: FleetNode): string[] {
    return routesOf(tags, this.routes);
  }

  hasJudged({ instanceId }: FleetNode): boolean {
    return this.judged.has(instanceId);
  }

  judge(facts: NodeFacts, cloudWatch: CloudWatchFacts): void {
    const { instanceId } = facts.node;
    const { settings, scope, earlier, onInput } = this.plan;
    const input = {
      ...facts,
      ...cloudWatch,
      settings,
      runKind: scope.kind,
      now: Date.now(),
      memory: earlier?.memory[instanceId] ?? {},
    };
    onInput?.(input);
    const { result, memory } = judgeNode(input);
    if (Object.keys(memory).length) this.memory[instanceId] = memory;
    const routes = this.routesOf(facts.node);
    this.judged.set(instanceId, {
      result: routes.length ? { ...result, routes } : result,
      metrics: input.metrics,
    });
  }

  /** The verdicts in the order of `nodes`, with what shows only across the region. */
  conclude(nodes: FleetNode[]): Pick<RegionView, "instances" | "memory" | "watch"> {
    const { settings, scope } = this.plan;
    const judged = nodes.flatMap(({ instanceId }) => this.judged.get(instanceId) ?? []);
    const region = judged.map(({ result: { instanceId, group, agent }, metrics }) => ({
      instanceId,
      group,
      agent,
      metrics,
    }));
    const changed = new Map([
      ...blameRegionForSilence(region),
      // A poll checks only nodes whose series has ended, so it cannot compare them with the others.
      ...(scope.kind === "poll" ? [] : doubtStopsWhileDelayed(region)),
    ]);
    const instances = judged.map(({ result }) => {
      const agent = changed.get(result.instanceId);
      return agent ? { ...result, agent, status: statusOf({ ...result, agent }) } : result;
    });
    const metricsOf = (id: string): MetricEvidence => this.judged.get(id)?.metrics ?? { kind: "unsought" };
    const unselected = nodes
      .filter((node) => !isSelected(node, settings.watch))
      .map(({ instanceId }) => instanceId);
    const watch = settings.watch.enabled ? watchOf(instances, metricsOf, new Set(unselected)) : undefined;
    return { instances, memory: this.memory, watch };
  }
}
