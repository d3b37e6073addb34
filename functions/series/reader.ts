import type { Aws } from "../aws/clients.js";
import { Problems } from "../aws/problems.js";
import type { CheckInput, NodeAnswers } from "../checks/check.js";
import { otlpSenders } from "../checks/delivery/otlp.js";
import type { FleetNode } from "../model/node.js";
import { type MetricEvidence, type SeriesSearch, seriesOwners } from "../model/series.js";
import type { Settings } from "../settings/schema.js";
import { type Deadline, MINUTE } from "../time.js";
import { AgentMetrics } from "./agent-metrics.js";
import type { Listing } from "./finder.js";
import { readOtlpMetrics } from "./otlp.js";
import { guessSearches, planSearches } from "./plan.js";
import { freshEvidence, type LatestSample, predatesStart } from "./samples.js";

export type CloudWatchView = Pick<CheckInput, "metrics" | "containerInsights">;

const UNSOUGHT = { kind: "unsought" } as const;

/**
 * Reads what CloudWatch holds of one region's nodes. It may read ahead of their answers, but that can only show a
 * running agent to deliver: a silence is always listed and read after the answer.
 */
export class CloudWatchReader {
  private latestSamples = new Map<string, LatestSample>();
  private listings = new Map<string, Listing>();

  constructor(
    private readonly aws: Aws,
    private readonly settings: Settings,
  ) {}

  /**
   * Looks for fresh data of all `nodes` where those of the sample publish. Gives the searches that found none, or
   * undefined if the sample does not tell. Failures go untold, as `read` makes up for whatever is missing.
   */
  async readAhead(
    deadline: Deadline,
    sample: NodeAnswers[],
    nodes: FleetNode[],
  ): Promise<SeriesSearch[] | undefined> {
    const guesses = guessSearches(this.plan(sample).agents, nodes);
    if (!guesses.length) return undefined;
    const { latestSamples, rest } = await this.agentMetrics(deadline).glance(guesses);
    this.latestSamples = latestSamples;
    return rest;
  }

  async listAhead(deadline: Deadline, searches: SeriesSearch[]): Promise<void> {
    this.listings = await this.agentMetrics(deadline).listAll(searches);
  }

  /** What was read ahead, if no later answer can change it. One could claim the same host name. */
  settled(answered: NodeAnswers): CloudWatchView | undefined {
    const [search] = this.plan([answered]).agents;
    const metrics = search?.keys.length === 1 ? this.freshFromReadAhead(search) : undefined;
    if (metrics) this.latestSamples.delete(answered.node.instanceId);
    return metrics && { metrics, containerInsights: UNSOUGHT };
  }

  /** `others` are the region's further nodes, which may share a host name. */
  async read(
    deadline: Deadline,
    problems: Problems,
    answered: NodeAnswers[],
    others: FleetNode[],
  ): Promise<(id: string) => CloudWatchView> {
    const checked = this.settings.delivery.enabled ? answered : [];
    const { agents, containers } = this.plan(checked, others);
    const known = new Map(agents.map((search) => [search.node.instanceId, this.freshFromReadAhead(search)]));
    const [listed, insights, overOtlp] = await Promise.all([
      this.agentMetrics(deadline, problems).evidenceFor(
        agents.filter(({ node }) => !known.get(node.instanceId)),
        ({ node, pastIsFor }) => (pastIsFor === "nothing" ? this.listings.get(node.instanceId) : undefined),
      ),
      this.agentMetrics(deadline, problems).evidenceFor(containers),
      readOtlpMetrics(this.aws, deadline, otlpSenders(checked), this.windowMs, problems),
    ]);
    return (id) => ({
      metrics: overOtlp.get(id) ?? listed.get(id) ?? known.get(id) ?? UNSOUGHT,
      containerInsights: insights.get(id) ?? UNSOUGHT,
    });
  }

  /** The fresh data that was read ahead, if this search would have found it and made the same of it. */
  private freshFromReadAhead(search: SeriesSearch): MetricEvidence | undefined {
    const latest = this.latestSamples.get(search.node.instanceId);
    if (!latest || search.pastIsFor === "nothing") return undefined;
    const { series } = latest;
    const isSought =
      search.places.some(({ Namespace }) => Namespace === series.Namespace) &&
      seriesOwners([search])(series.Dimensions).length > 0;
    const isWatched = this.settings.watch.enabled;
    const mayBeRenamed = isWatched && predatesStart(latest.ageMs, search.agentAgeMs);
    return isSought && !mayBeRenamed ? freshEvidence(latest, search, isWatched) : undefined;
  }

  private get windowMs(): number {
    return this.settings.delivery.silentAfterMinutes * MINUTE;
  }

  private plan(checked: NodeAnswers[], others: FleetNode[] = []): ReturnType<typeof planSearches> {
    return planSearches(checked, others, this.settings.delivery.namespaces, Date.now());
  }

  private agentMetrics(deadline: Deadline, problems = new Problems(this.aws.region)): AgentMetrics {
    return new AgentMetrics(this.aws, deadline, this.windowMs, problems, this.settings.watch.enabled);
  }
}
