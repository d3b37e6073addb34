import type { Aws } from "../aws/clients.js";
import { listSubscriptions, publishText } from "../aws/sns.js";
import type { Destination } from "./destination.js";
import { composeMail } from "./mail.js";

/** The mail's text, through SNS. `preface` is Markdown to put before it. */
export function topicDestination(aws: Aws, topicArn: string, preface = ""): Destination {
  return {
    kind: "topic",
    reachesNobody: async (deadline) => {
      // The owner of a topic may not allow the listing.
      const subscriptions = await listSubscriptions(aws, deadline, topicArn).catch(() => undefined);
      return subscriptions?.every(({ isConfirmed }) => !isConfirmed) ?? false;
    },
    send: (report, deadline) => {
      const { subject, text } = composeMail(report);
      return publishText(aws, deadline, topicArn, subject, preface + text);
    },
  };
}
