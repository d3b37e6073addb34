import type { Aws } from "../aws/clients.js";
import { Problems } from "../aws/problems.js";
import type { FleetNode } from "../model/node.js";
import type { CloudWatchFacts, MetricEvidence } from "../model/series.js";
import type { NodeFacts } from "../probe/facts.js";
import type { Settings } from "../settings/schema.js";
import { type Deadline, MINUTE } from "../time.js";
import { AgentMetrics } from "./agent-metrics.js";
import type { Listing } from "./finder.js";
import { otlpFilterOf, readOtlpMetrics } from "./otlp.js";
import {
  guessSearches,
  otlpSenders,
  planAgentSearches,
  planContainerSearches,
  type SeriesSearch,
  seriesOwners,
} from "./plan.js";
import { freshEvidence, type LatestSample, predatesStart } from "./samples.js";

const UNSOUGHT = { kind: "unsought" } as const;

/**
 * Reads what CloudWatch holds of one region's nodes. It may read before they have answered, but only to show that a
 * running agent delivers. A silence is always listed and read after the answer.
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
   * undefined if no agent of the sample publishes. Failures are ignored, as `read` makes up for whatever is missing.
   */
  async readAhead(
    deadline: Deadline,
    sample: NodeFacts[],
    nodes: FleetNode[],
  ): Promise<SeriesSearch[] | undefined> {
    const guesses = guessSearches(this.plan(sample), nodes);
    if (!guesses.length) return undefined;
    const { latestSamples, rest } = await this.agentMetrics(deadline).readFirstSeries(guesses);
    this.latestSamples = latestSamples;
    return rest;
  }

  async listAhead(deadline: Deadline, searches: SeriesSearch[]): Promise<void> {
    this.listings = await this.agentMetrics(deadline).listAll(searches);
  }

  /** What was read ahead, unless the node is found by its host name, which a later answer could also claim. */
  takeReadAhead(answered: NodeFacts): CloudWatchFacts | undefined {
    const [search] = this.plan([answered]);
    const metrics = search?.keys.length === 1 ? this.freshFromReadAhead(search) : undefined;
    if (metrics) this.latestSamples.delete(answered.node.instanceId);
    return metrics && { metrics, containerInsights: UNSOUGHT };
  }

  /** `others` are the region's further nodes, which may share a host name. */
  async read(
    deadline: Deadline,
    problems: Problems,
    answered: NodeFacts[],
    others: FleetNode[],
  ): Promise<(id: string) => CloudWatchFacts> {
    const checked = this.settings.delivery.enabled ? answered : [];
    const agents = this.plan(checked, others);
    const containers = planContainerSearches(checked);
    const known = new Map(agents.map((search) => [search.node.instanceId, this.freshFromReadAhead(search)]));
    const [listed, insights, overOtlp] = await Promise.all([
      this.agentMetrics(deadline, problems).evidenceFor(
        agents.filter(({ node }) => !known.get(node.instanceId)),
        ({ node, pastIsFor }) => (pastIsFor === "nothing" ? this.listings.get(node.instanceId) : undefined),
      ),
      this.agentMetrics(deadline, problems).evidenceFor(containers),
      readOtlpMetrics(this.aws, deadline, otlpSenders(checked), this.windowMs, problems),
    ]);
    const [ofAgent, ofContainer] = [agents, containers].map(
      (searches) => new Map(searches.map((search) => [search.node.instanceId, search])),
    );
    return (id) => ({
      metrics: overOtlp.get(id) ?? listed.get(id) ?? known.get(id) ?? UNSOUGHT,
      containerInsights: insights.get(id) ?? UNSOUGHT,
      searched: {
        metrics: overOtlp.has(id) ? otlpFilterOf(id) : ofAgent?.get(id),
        containerInsights: ofContainer?.get(id),
      },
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

  private plan(checked: NodeFacts[], others: FleetNode[] = []): SeriesSearch[] {
    return planAgentSearches(checked, others, this.settings.delivery.namespaces, Date.now());
  }

  private agentMetrics(deadline: Deadline, problems = new Problems(this.aws.region)): AgentMetrics {
    return new AgentMetrics(this.aws, deadline, this.windowMs, problems, this.settings.watch.enabled);
  }
}
