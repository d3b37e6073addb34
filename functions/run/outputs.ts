import { uploadMs } from "../aws/caller.js";
import type { Aws } from "../aws/clients.js";
import { putMetrics, readMaxima } from "../aws/cloudwatch.js";
import { toRunError } from "../aws/errors.js";
import { putObject } from "../aws/s3.js";
import type { RunError, WatchdogResult } from "../checks/result.js";
import { groupBy } from "../collections.js";
import {
  type Datum,
  fleetMetrics,
  heartbeats,
  METRIC,
  nodeMetrics,
  pollHeartbeat,
} from "../findings/metrics.js";
import { filesOf } from "../report/files.js";
import type { Report } from "../report/report.js";
import { sparkline, trendSpan } from "../report/sparkline.js";
import { type Deadline, MINUTE, SECOND } from "../time.js";
import type { RunContext } from "./context.js";

export interface RunOutcome {
  result: WatchdogResult;
  /** The outputs that were refused. Any of them fails the run. */
  failures: RunError[];
}

/** The run's metrics and files, and the failures of all its outputs. Each gets only a share of the time left, and none can stop another. */
export class Outputs {
  readonly failures: RunError[] = [];
  private readonly home: Aws;

  constructor(private readonly context: RunContext) {
    this.home = context.connections.in(context.homeRegion);
  }

  fail(error: unknown, region = this.home.region, message?: string): void {
    this.failures.push({ ...toRunError(error, region, "output"), ...(message && { message }) });
  }

  /** Records a failure, and resolves to undefined instead of throwing. */
  async attempt<T>(work: Promise<T>, region?: string): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      this.fail(error, region);
      return undefined;
    }
  }

  /**
   * A node's series go to its own region, where its other alarms are. The fleet's go to the home region, and
   * so do all of an organisation's.
   */
  async publishMetrics(result: WatchdogResult, isWholeFleet: boolean): Promise<void> {
    const { metrics } = this.context.settings;
    const deadline = this.step(MINUTE, 0.7);
    const put = (region: string, data: Datum[]): Promise<unknown> =>
      this.attempt(putMetrics(this.context.connections.in(region), deadline, data), region);
    await Promise.all([
      put(this.home.region, isWholeFleet ? fleetMetrics(result, metrics) : []),
      ...[
        ...groupBy(result.instances, ({ region }) => (result.organization ? this.home.region : region)),
      ].map(([region, nodes]) =>
        put(
          region,
          nodes.flatMap((node) => nodeMetrics(node, metrics)),
        ),
      ),
    ]);
  }

  async publishHeartbeat(): Promise<void> {
    const { settings, stackName } = this.context;
    await this.attempt(
      putMetrics(this.home, this.step(30 * SECOND, 0.8), heartbeats(settings.metrics, stackName)),
    );
  }

  async publishPollHeartbeat(): Promise<void> {
    const { settings, stackName } = this.context;
    await this.attempt(
      putMetrics(this.home, this.step(10 * SECOND, 0.8), [pollHeartbeat(settings.metrics, stackName)]),
    );
  }

  /** Saves the whole report in each format. Returns the report with the files that were saved. */
  async saveReport(report: Report, name: string): Promise<Report> {
    const { bucket } = this.context;
    if (!bucket) return report;
    const files = filesOf(report);
    const bytes = files.reduce((sum, { body }) => sum + body.length, 0);
    const deadline = this.step(30 * SECOND + uploadMs(bytes), 0.3);
    const saves = await Promise.allSettled(
      files.map(async ({ format, body, contentType }) => {
        const key = `reports/${name}.${format}`;
        await putObject(this.home, deadline, {
          Bucket: bucket,
          Key: key,
          Body: body,
          ContentType: contentType,
        });
        return { format, bucket, key, region: this.home.region };
      }),
    );
    // They fail for one reason, which is said once.
    const refused = saves.find((save) => save.status === "rejected");
    if (refused) this.fail(refused.reason);
    return { ...report, saved: saves.flatMap((save) => (save.status === "fulfilled" ? save.value : [])) };
  }

  /** The trend is an ornament: without it, the mail goes out all the same. */
  async readTrend(): Promise<Report["trend"]> {
    const now = Date.now();
    const { namespace } = this.context.settings.metrics;
    const points = await readMaxima(
      this.home,
      this.step(3 * SECOND, 0.1),
      namespace,
      METRIC.instancesFailing,
      trendSpan(now),
    ).catch(() => []);
    return sparkline(points, now);
  }

  private step(ms: number, maxShare: number): Deadline {
    return this.context.deadline.allowing(ms, maxShare);
  }
}
