import { isDue, type Notification, notificationFor, type Receiver } from "../alerts/notification.js";
import { logAfter, NOTHING } from "../alerts/notification-log.js";
import type { Run } from "../alerts/run.js";
import type { Destination } from "../destinations/destination.js";
import type { DestinationsOf } from "../destinations/list.js";
import { MAIL, TOPIC } from "../history/keys.js";
import { emptyLog, type History, type NotificationLog } from "../history/schema.js";
import type { Settings } from "../settings/schema.js";
import { fingerprintOf, logPrefixOf, type Share } from "./shares.js";

/** One destination, and its notification in this run. */
export interface Outbox {
  /** The key of its notification log. */
  id: string;
  destination: Destination;
  share: Share;
  receiver: Receiver;
  notification: Notification;
  isDue: boolean;
}

export function withNotification(
  outbox: Omit<Outbox, "notification" | "isDue">,
  history: History,
  run: Run,
): Outbox {
  const notification = notificationFor(history, run, outbox.receiver);
  return { ...outbox, notification, isDue: isDue(notification, outbox.receiver, run) };
}

export function outboxesOf(
  shares: Share[],
  destinationsOf: DestinationsOf,
  settings: Settings,
  history: History,
  run: Run,
): Outbox[] {
  return shares.flatMap((share) => {
    const { route, result } = share;
    const people = { fingerprint: fingerprintOf(route ?? settings), reminderHours: settings.reminderHours };
    return destinationsOf(route).map((destination) => {
      const id = logPrefixOf(route) + [destination.kind, destination.target].filter(Boolean).join("/");
      const receiver = {
        log: history.destinations[id] ?? emptyLog(),
        route: route?.name,
        nodes: result.instances,
        people: destination.takesChanges ? undefined : people,
      };
      return withNotification({ id, destination, share, receiver }, history, run);
    });
  });
}

/** The notification logs if nothing is sent, without those of removed destinations. A topic that only stands in for the
 * mail keeps its log until mail works again. */
export function unsentLogs(
  outboxes: Outbox[],
  { destinations }: History,
  run: Run,
): Record<string, NotificationLog> {
  const standIn =
    outboxes.some(({ id, isDue, receiver }) => id === MAIL && (isDue || receiver.log.failure)) &&
    destinations[TOPIC];
  return {
    ...(standIn && { [TOPIC]: standIn }),
    ...Object.fromEntries(
      outboxes.map(({ id, receiver, notification }) => [id, logAfter(receiver, notification, NOTHING, run)]),
    ),
  };
}
