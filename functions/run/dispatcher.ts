import pLimit from "p-limit";
import type { Change } from "../alerts/changes.js";
import type { Notification } from "../alerts/notification.js";
import { logAfter, NOTHING, withOutcome } from "../alerts/notification-log.js";
import type { Run } from "../alerts/run.js";
import type { Destination } from "../destinations/destination.js";
import { configuredDestinations } from "../destinations/list.js";
import { sesFix } from "../destinations/mail.js";
import { topicDestination } from "../destinations/topic.js";
import { MAIL, TOPIC } from "../history/keys.js";
import type { History, NotificationLog } from "../history/schema.js";
import { errorText } from "../report/inline.js";
import type { Report } from "../report/report.js";
import { folderOfRoute } from "../settings/destination-schema.js";
import { messageOf } from "../text.js";
import { type Deadline, MINUTE, SECOND } from "../time.js";
import type { RunContext } from "./context.js";
import { type Outbox, withNotification } from "./outboxes.js";
import type { Outputs } from "./outputs.js";
import type { Share } from "./shares.js";

type ReportOf = (notification: Notification | undefined) => Promise<Report>;

const SAVES_AT_ONCE = 4;
/** Routes that share a webhook, or a sandboxed SES, get one message a second between them. */
const MS_PER_ROUTE = 1.5 * SECOND;

/** Sends one run's reports. Every destination goes its own way, so one that hangs holds up no other. */
export class Dispatcher {
  private readonly saves = pLimit(SAVES_AT_ONCE);
  private savedBy: Deadline | undefined;
  private isBucketDown = false;
  /** Why SES refused the top-level mail. */
  private mailFailure: string | undefined;

  constructor(
    private readonly context: RunContext,
    private readonly outputs: Outputs,
  ) {}

  /** Sends what is due, and returns the notification logs that this changes. */
  async notify(
    shares: Share[],
    outboxes: Outbox[],
    history: History,
    run: Run,
  ): Promise<Record<string, NotificationLog>> {
    const logs: Record<string, NotificationLog> = {};
    const notifyShare = async (share: Share): Promise<void> => {
      const reportOf = this.reporter(share, run.kind === "poll" ? "watch" : "latest");
      const own = outboxes.filter((outbox) => outbox.share === share);
      const notifyOne = async (outbox: Outbox): Promise<void> => {
        if (outbox.isDue) logs[outbox.id] = await this.deliver(outbox, reportOf, run);
      };
      // The whole report is saved whether or not a notification is due.
      if (!share.route && run.kind === "full") await reportOf(own[0]?.notification);
      await Promise.all(own.map(notifyOne));

      const mail = own.find(({ id }) => id === MAIL);
      const destination = this.standInFor(
        own.map((outbox) => outbox.destination),
        share,
      );
      if (!mail || !destination) return;
      // It takes over from where the mail stopped.
      const receiver = { ...mail.receiver, log: history.destinations[TOPIC] ?? mail.receiver.log };
      await notifyOne(withNotification({ id: TOPIC, destination, share, receiver }, history, run));
    };
    await Promise.all(shares.map(notifyShare));
    return logs;
  }

  /** Sends the current findings, compared with nothing, to the destinations that `wanted` picks. */
  async broadcast(
    shares: Share[],
    name: string,
    wanted: (share: Share, destination: Destination) => boolean,
  ): Promise<void> {
    const destinationsOf = configuredDestinations(this.context);
    await Promise.all(
      shares.map(async (share) => {
        const reportOf = this.reporter(share, name);
        const destinations = destinationsOf(share.route);
        const send = async (destination: Destination): Promise<boolean> =>
          this.send(destination, share, await reportOf(undefined));
        await Promise.all(destinations.filter((destination) => wanted(share, destination)).map(send));
        const standIn = this.standInFor(destinations, share);
        if (standIn) await send(standIn);
      }),
    );
  }

  /** The topic, when SES has refused the top-level mail and the topic does not get every report anyway. */
  private standInFor(destinations: Destination[], { route }: Share): Destination | undefined {
    const { topicArn, connections, homeRegion } = this.context;
    const failure = this.mailFailure;
    if (route || !topicArn || !failure || destinations.some(({ kind }) => kind === "topic")) return undefined;
    const preface = `This report could not be mailed: ${errorText(failure)}\n\n${sesFix(failure)}\n\n`;
    return topicDestination(connections.in(homeRegion), topicArn, preface);
  }

  /** Saves a share's files once, when a report of it is first needed. */
  private reporter({ route, result }: Share, name: string): ReportOf {
    const base: Report = { result, route: route?.name };
    let saved: Promise<Report> | undefined;
    return async (notification) => {
      saved ??= route
        ? this.saveInTurn({ ...base, notification }, `${folderOfRoute(route.name)}/${name}`)
        : this.outputs.saveReport({ ...base, notification }, name);
      return { ...(await saved), notification };
    };
  }

  /** Each save's time starts with its turn. Once the bucket has failed one, messages go out without a link. */
  private saveInTurn(report: Report, name: string): Promise<Report> {
    return this.saves(async () => {
      if (this.isBucketDown || this.savedBy?.expired) return report;
      this.savedBy ??= this.context.deadline.allowing(3 * MINUTE, 0.4);
      const saved = await this.outputs.saveReport(report, name);
      if (saved.saved?.length === 0) this.isBucketDown = true;
      return saved;
    });
  }

  /** Returns the destination's log, updated with what it accepted. */
  private async deliver(
    { destination, share, receiver, notification }: Outbox,
    reportOf: ReportOf,
    run: Run,
  ): Promise<NotificationLog> {
    if (await destination.reachesNobody?.(this.context.deadline.allowing(10 * SECOND, 0.1)))
      return withOutcome(logAfter(receiver, notification, NOTHING, run), true, run.at);
    const taken = new Set<Change>();
    const isSent = await this.send(destination, share, await reportOf(notification), (change) =>
      taken.add(change),
    );
    const log = logAfter(receiver, notification, isSent && receiver.people ? "message" : taken, run);
    return withOutcome(log, !isSent, run.at);
  }

  /** Whether the destination took the report. */
  private async send(
    destination: Destination,
    { route }: Share,
    report: Report,
    onTaken?: (change: Change) => void,
  ): Promise<boolean> {
    const trend =
      !route && ["mail", "topic"].includes(destination.kind) ? await this.outputs.readTrend() : undefined;
    const { deadline, settings } = this.context;
    const sentBy = deadline.allowing(1.5 * MINUTE + settings.routes.length * MS_PER_ROUTE, 0.5);
    try {
      await destination.send({ ...report, trend }, sentBy, onTaken);
      return true;
    } catch (error) {
      const failure = messageOf(error);
      const isMail = destination.kind === "mail";
      if (isMail && !route) this.mailFailure = failure;
      const cause = isMail ? `${failure}. ${sesFix(failure)}` : failure;
      this.outputs.fail(
        error,
        undefined,
        `Not sent to ${destination.kind}${route ? ` of the route ${route.name}` : ""}: ${cause}`,
      );
      return false;
    }
  }
}
