import { isDeepStrictEqual } from "node:util";
import type { Aws } from "../aws/clients.js";
import type { Series, SeriesQuery } from "../aws/cloudwatch.js";
import { listSeries } from "../aws/cloudwatch.js";
import { groupBy } from "../collections.js";
import { NODE_METRICS } from "../findings/metrics.js";
import type { Deadline } from "../time.js";
import { type SeriesSearch, seriesOwners } from "./plan.js";
import { isLongLived } from "./samples.js";

type Place = SeriesSearch["places"][number];

/** All recent series that name a node by these keys in these places. */
export interface Listing extends Pick<SeriesSearch, "keys" | "places"> {
  series: Series[];
}

/** How many nodes are asked for singly to learn which metrics similar nodes publish. */
const SAMPLE_NODES = 3;
/** Below this many single calls, a listing is not worth trying. */
const FEW_CALLS = 3;
const OWN_METRICS = NODE_METRICS.map(({ name }) => name);

/**
 * Lists the series of live nodes in one place. A namespace also holds two weeks of dead instances, so every
 * listing stops once it has cost as many calls as asking for each node would. Its methods throw when CloudWatch
 * fails, and what was found until then stays.
 */
export class SeriesFinder {
  /** A series is here once for each listing that had it. */
  private readonly found = new Map<SeriesSearch, Series[]>();
  /** The nodes that may have further series here. */
  private readonly open: Set<SeriesSearch>;
  private readonly ownersOf: ReturnType<typeof seriesOwners>;

  constructor(
    private readonly aws: Aws,
    private readonly deadline: Deadline,
    private readonly query: Place & Pick<SeriesQuery, "RecentlyActive">,
    readonly searches: SeriesSearch[],
  ) {
    this.open = new Set(searches);
    this.ownersOf = seriesOwners(searches);
  }

  seriesOf(search: SeriesSearch): Series[] {
    const found = this.found.get(search) ?? [];
    if (found.length < 2) return found;
    return [...groupBy(found, (series) => JSON.stringify(series)).values()].flatMap(([first]) => first ?? []);
  }

  hasListed(search: SeriesSearch): boolean {
    return !this.open.has(search);
  }

  /** Takes an earlier listing for a node's own, if that looked wherever this one would. */
  adopt(search: SeriesSearch, { keys, places, series }: Listing): void {
    const { Namespace } = this.query;
    const covers =
      places.some((place) => place.Namespace === Namespace) &&
      search.keys.every((key) => keys.some((known) => isDeepStrictEqual(known, key)));
    if (!covers || !this.open.delete(search)) return;
    const here = series.filter((one) => one.Namespace === Namespace);
    this.keep(here, new Set([search]));
  }

  /** Finds at least one series of each node that has any. Nodes alike share a metric, which lists quickly. */
  async findSome(): Promise<void> {
    const missing = (): SeriesSearch[] =>
      this.searches.filter((search) => !this.found.has(search) && !this.hasListed(search));
    const listed = new Set([this.query.MetricName]);
    for (let sampled = 0; sampled < SAMPLE_NODES && !this.query.MetricName; sampled++) {
      // From different places of the list, as neighbours tend to be alike.
      const example = missing().at(Math.floor((missing().length * sampled) / SAMPLE_NODES));
      if (!example) return;
      await this.askFor(example);
      const [{ MetricName } = {}] = longLivedFirst(this.seriesOf(example));
      if (!MetricName || listed.has(MetricName) || missing().length < FEW_CALLS) continue;
      listed.add(MetricName);
      await this.list({ MetricName }, missing().length);
    }
    await this.findAll(missing());
  }

  async findAll(wanted: SeriesSearch[]): Promise<void> {
    const open = wanted.filter((search) => !this.hasListed(search));
    const singleCalls = open.reduce((calls, { keys }) => calls + keys.length, 0);
    if (singleCalls >= FEW_CALLS && (await this.list({}, singleCalls, new Set(open)))) {
      for (const search of open) this.open.delete(search);
    } else for (const search of open) await this.askFor(search);
  }

  private async askFor(search: SeriesSearch): Promise<void> {
    for (const key of search.keys) {
      await this.list({ Dimensions: [key] }, Number.POSITIVE_INFINITY);
      // A node that has changed its key has series under both, so only a known one ends the asking.
      if (this.found.has(search) && search.pastIsFor === "dating") break;
    }
    this.open.delete(search);
  }

  /** Whether the listing ended within `maxPages`. With `only`, other nodes' series are not kept in memory. */
  private async list(filter: SeriesQuery, maxPages: number, only?: Set<SeriesSearch>): Promise<boolean> {
    let pages = 0;
    for await (const { series: page, isLast } of listSeries(this.aws, this.deadline, {
      ...this.query,
      ...filter,
    })) {
      this.keep(page, only);
      if (!isLast && ++pages >= maxPages) return false;
    }
    return true;
  }

  private keep(page: Series[], only?: Set<SeriesSearch>): void {
    // The watchdog may share a namespace with the agents, and its own series prove nothing about them.
    for (const series of page.filter(({ MetricName = "" }) => !OWN_METRICS.includes(MetricName))) {
      for (const owner of this.ownersOf(series.Dimensions).filter((search) => only?.has(search) ?? true)) {
        // A copy, as a series can have two owners, and is identified by its object. The SDK's own is also twice as large.
        const { Namespace, MetricName, Dimensions } = series;
        const copy = {
          Namespace,
          MetricName,
          Dimensions: Dimensions?.map(({ Name, Value }) => ({ Name, Value })),
        };
        if (!this.found.get(owner)?.push(copy)) this.found.set(owner, [copy]);
      }
    }
  }
}

export function longLivedFirst(series: Series[]): Series[] {
  return series.toSorted((a, b) => Number(isLongLived(b.MetricName)) - Number(isLongLived(a.MetricName)));
}
