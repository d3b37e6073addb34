import type { Aws } from "../aws/clients.js";
import type { Point, Series, Span } from "../aws/cloudwatch.js";
import { readSampleCounts } from "../aws/cloudwatch.js";
import type { Problems } from "../aws/problems.js";
import { groupBy, spread } from "../collections.js";
import type { MetricEvidence } from "../model/series.js";
import { type Deadline, HOUR, MINUTE } from "../time.js";
import { type Listing, longLivedFirst, SeriesFinder } from "./finder.js";
import { LISTED_MS, RECENT_MS, type SeriesSearch } from "./plan.js";
import { freshEvidence, type LatestSample, latestSampleOf, predatesStart, staleEvidence } from "./samples.js";

// GetMetricData is billed per series and listing is nearly free. So one series is read for each node,
// and the others only for a node whose first one has no fresh data.

/** Dating a silence can cost a call for each node. It is done for all only if one of this many ever had data. */
const SILENCES_SAMPLED = 10;
const FEW_SERIES = 3;
/** A series that ended more than a day ago has been dated by an earlier run. */
const DATED_MS = 25 * HOUR;

/** Reads what CloudWatch holds of some nodes in one region. A failure costs only what had not been read yet. */
export class AgentMetrics {
  /** Of the nodes without fresh data. */
  private readonly evidence = new Map<SeriesSearch, MetricEvidence>();
  /** Series that CloudWatch failed to read, or was not reached for. */
  private readonly unread = new Set<Series>();
  private readonly tried = new Set<Series>();
  private readonly latestSamples = new Map<string, LatestSample>();

  constructor(
    private readonly aws: Aws,
    private readonly deadline: Deadline,
    private readonly windowMs: number,
    private readonly problems: Problems,
    private readonly isWatched = false,
  ) {}

  /** Reads one series of each node. Gives those with fresh data by instance id, and the other searches. */
  async readFirstSeries(
    searches: SeriesSearch[],
  ): Promise<{ latestSamples: Map<string, LatestSample>; rest: SeriesSearch[] }> {
    const recent = this.findersFor(searches, this.lookedBackMs);
    await this.each(recent, (finder) => finder.findSome());
    await this.readFresh(recent, searches, 1);
    return { latestSamples: this.latestSamples, rest: searches.filter((search) => !this.latestFor(search)) };
  }

  /** By instance id, for the nodes whose listing has ended. */
  async listAll(searches: SeriesSearch[]): Promise<Map<string, Listing>> {
    const recent = this.findersFor(searches, this.lookedBackMs);
    await this.each(recent, (finder) => finder.findAll(finder.searches));
    return new Map(
      searches
        .filter((search) => this.isFullyRead(recent, search))
        .map((search) => [search.node.instanceId, { ...search, series: seriesIn(recent, search) }]),
    );
  }

  /** By instance id. Call it once. `listingOf` gives a node's series where they have been listed before. */
  async evidenceFor(
    searches: SeriesSearch[],
    listingOf?: (search: SeriesSearch) => Listing | undefined,
  ): Promise<Map<string, MetricEvidence>> {
    const { lookedBackMs } = this;
    const recent = this.findersFor(searches, lookedBackMs);
    for (const search of searches) {
      const listing = listingOf?.(search);
      if (listing) for (const finder of recent) finder.adopt(search, listing);
    }
    const withoutData = (among = searches): SeriesSearch[] =>
      among.filter((search) => !this.latestFor(search) && !this.evidence.has(search));
    // The watch needs a series that goes on, and a new configuration may have renamed them all.
    const needMore = (among = searches): SeriesSearch[] =>
      among.filter((search) => {
        const latest = this.latestFor(search);
        return !latest || (this.isWatched && predatesStart(latest.ageMs, search.agentAgeMs));
      });

    await this.each(recent, (finder) => finder.findSome());
    await this.readFresh(recent, searches, 1);
    await this.each(recent, (finder) => finder.findAll(needMore(finder.searches)));
    await this.readFresh(recent, needMore(), 1 + FEW_SERIES);
    await this.readFresh(recent, needMore(), Number.POSITIVE_INFINITY);

    const quiet = withoutData().filter((search) => this.isFullyRead(recent, search));
    const lost = quiet.filter((search) => !seriesIn(recent, search).length);
    const undated = lost.filter(({ pastIsFor }) => pastIsFor === "dating");
    const sample = spread(undated, SILENCES_SAMPLED);
    const sought = new Set([
      ...lost.filter(({ pastIsFor }) => pastIsFor === "proof"),
      ...quiet.filter(({ pastIsFor }) => pastIsFor === "pace"),
      ...sample,
    ]);
    const past = this.findersFor(lookedBackMs < LISTED_MS ? [...sought] : [], LISTED_MS);
    await this.each(past, async (finder) => {
      await finder.findSome();
      await finder.findAll(finder.searches.filter(({ pastIsFor }) => pastIsFor === "pace"));
    });
    if (sample.some((search) => seriesIn(past, search).length)) {
      const others = undated.filter((search) => !sought.has(search));
      const finders = this.findersFor(others, LISTED_MS);
      await this.each(finders, (finder) => finder.findSome());
      past.push(...finders);
      for (const search of others) sought.add(search);
    }
    await this.readStale([...recent, ...past], quiet);

    for (const search of withoutData(quiet)) {
      const hasSeenAll = this.isFullyRead(past, search) && this.isFullyRead(recent, search);
      if (hasSeenAll || (search.pastIsFor === "dating" && lost.includes(search)))
        this.evidence.set(search, {
          kind: "no-series",
          lookedBackMs: hasSeenAll && sought.has(search) ? LISTED_MS : lookedBackMs,
        });
    }
    return new Map(
      searches.map((search) => {
        const latest = this.latestFor(search);
        const evidence = latest ? freshEvidence(latest, search, this.isWatched) : this.evidence.get(search);
        return [search.node.instanceId, evidence ?? { kind: "unread" }];
      }),
    );
  }

  private latestFor({ node }: SeriesSearch): LatestSample | undefined {
    return this.latestSamples.get(node.instanceId);
  }

  private get lookedBackMs(): number {
    return this.windowMs <= RECENT_MS ? RECENT_MS : LISTED_MS;
  }

  private findersFor(searches: SeriesSearch[], lookedBackMs: number): SeriesFinder[] {
    const RecentlyActive = lookedBackMs === RECENT_MS ? "PT3H" : undefined;
    const wishes = searches.flatMap((search) => search.places.map((place) => ({ search, place })));
    return [...groupBy(wishes, ({ place }) => JSON.stringify(place)).values()].flatMap((group) =>
      group[0]
        ? new SeriesFinder(
            this.aws,
            this.deadline,
            { ...group[0].place, RecentlyActive },
            group.map(({ search }) => search),
          )
        : [],
    );
  }

  private async each(finders: SeriesFinder[], work: (finder: SeriesFinder) => Promise<void>): Promise<void> {
    await Promise.all(
      finders.map((finder) => work(finder).catch((error) => this.problems.caught(error, "delivery"))),
    );
  }

  private isFullyRead(finders: SeriesFinder[], search: SeriesSearch): boolean {
    return (
      finders.every((finder) => finder.hasListed(search)) &&
      !seriesIn(finders, search).some((series) => this.unread.has(series))
    );
  }

  private async read(
    wanted: [Series, SeriesSearch][],
    span: Span,
    use: (search: SeriesSearch, series: Series, points: Point[]) => void,
  ): Promise<void> {
    const owners = new Map(wanted);
    for (const series of owners.keys()) this.unread.add(series);
    try {
      for await (const [series, points] of readSampleCounts(
        this.aws,
        this.deadline,
        [...owners.keys()],
        span,
      )) {
        const search = owners.get(series);
        this.unread.delete(series);
        if (search) use(search, series, points);
      }
    } catch (error) {
      this.problems.caught(error, "delivery");
    }
  }

  private readFresh(finders: SeriesFinder[], searches: SeriesSearch[], seriesEach: number): Promise<void> {
    const now = Date.now();
    const span = {
      from: now - this.windowMs,
      to: now + MINUTE,
      periodMs: this.windowMs <= HOUR ? MINUTE : 5 * MINUTE,
    };
    const wanted = firstSeries(finders, searches, () => seriesEach).filter(
      ([series]) => !this.tried.has(series),
    );
    for (const [series] of wanted) this.tried.add(series);
    return this.read(wanted, span, (search, series, periods) => {
      const latest = latestSampleOf(series, periods, now);
      if (latest && latest.lastSampleAt > (this.latestFor(search)?.lastSampleAt ?? 0))
        this.latestSamples.set(search.node.instanceId, latest);
    });
  }

  private async readStale(finders: SeriesFinder[], searches: SeriesSearch[]): Promise<void> {
    const now = Date.now();
    const span = { from: now - (now % HOUR) - LISTED_MS, to: now, periodMs: HOUR };
    const wanted = firstSeries(finders, searches, ({ pastIsFor }) =>
      pastIsFor === "pace" ? Number.POSITIVE_INFINITY : 1,
    );
    const ended: { series: Series; hour: number; stale: { lastSampleAt?: number } }[] = [];
    await this.read(wanted, span, (search, series, hours) => {
      const stale = staleEvidence(hours, search.node, series.MetricName, now);
      if (!stale) return;
      this.keepNewer(search, stale);
      if (stale.ageMs < DATED_MS) ended.push({ series, hour: hours[0]?.at ?? now, stale });
    });
    for (const [from, some] of groupBy(ended, ({ hour }) => hour))
      await this.dateEnds(from, new Map(some.map(({ series, stale }) => [series, stale])));
  }

  /** Finds the minute in which each series ended within this hour. No verdict depends on it, so it may fail. */
  private async dateEnds(from: number, ends: Map<Series, { lastSampleAt?: number }>): Promise<void> {
    const span = { from, to: from + HOUR, periodMs: MINUTE };
    try {
      for await (const [series, [last]] of readSampleCounts(this.aws, this.deadline, [...ends.keys()], span))
        Object.assign(ends.get(series) ?? {}, { lastSampleAt: last?.at });
    } catch {
      // The record then has the time of the first run that saw the fault.
    }
  }

  private keepNewer(search: SeriesSearch, found: MetricEvidence & { ageMs: number }): void {
    const known = this.evidence.get(search);
    if (!known || !("ageMs" in known) || found.ageMs < known.ageMs) this.evidence.set(search, found);
  }
}

function seriesIn(finders: SeriesFinder[], search: SeriesSearch): Series[] {
  return finders.flatMap((finder) => finder.seriesOf(search));
}

function firstSeries(
  finders: SeriesFinder[],
  searches: SeriesSearch[],
  amount: (search: SeriesSearch) => number,
): [Series, SeriesSearch][] {
  return searches.flatMap((search) =>
    longLivedFirst(seriesIn(finders, search))
      .slice(0, amount(search))
      .map((series): [Series, SeriesSearch] => [series, search]),
  );
}
