import type { Connections } from "../aws/clients.js";
import { regionOfArn } from "../model/names.js";
import { sesRegionOf } from "../settings/deployment.js";
import type { Route } from "../settings/destination-schema.js";
import type { Settings } from "../settings/schema.js";
import type { Destination } from "./destination.js";
import { eventsDestination } from "./events.js";
import { mailDestination } from "./mail.js";
import { slackDestination } from "./slack.js";
import { teamsDestination } from "./teams.js";
import { topicDestination } from "./topic.js";
import { Webhooks } from "./webhooks.js";

export interface Wiring {
  settings: Settings;
  connections: Connections;
  homeRegion: string;
  /** Only in a deployment. */
  topicArn?: string;
}

/** The destinations of a route, or the top-level destinations if `route` is undefined. */
export type DestinationsOf = (route: Route | undefined) => Destination[];

export function configuredDestinations({
  settings,
  connections,
  homeRegion,
  topicArn,
}: Wiring): DestinationsOf {
  const { from, sns, events } = settings;
  const webhooks = new Webhooks(connections, homeRegion);
  return (route) => {
    const { to, slack, teams } = route ?? settings;
    return [
      from &&
        to &&
        mailDestination(connections.in(sesRegionOf(settings, homeRegion)), { from, to }, settings.ses),
      !route &&
        topicArn &&
        (!from || !to || sns.everyReport) &&
        topicDestination(connections.in(homeRegion), topicArn),
      slack?.secret && slackDestination(webhooks, slack.secret),
      teams?.secret && teamsDestination(webhooks, teams.secret),
      !route &&
        events.enabled &&
        eventsDestination(connections.in(regionOfArn(events.bus) ?? homeRegion), events.bus),
    ].filter((destination) => typeof destination === "object");
  };
}
