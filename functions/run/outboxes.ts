import { type History, type Ledger, MAIL, TOPIC } from "../alerts/history.js";
import { emptyLedger, ledgerAfter, NOTHING } from "../alerts/ledger.js";
import type { Look } from "../alerts/look.js";
import { type Audience, isDue, type News, newsFor } from "../alerts/news.js";
import type { Destination } from "../destinations/destination.js";
import type { DestinationsOf } from "../destinations/list.js";
import type { Settings } from "../settings/schema.js";
import { fingerprintOf, ledgerPrefixOf, type Share } from "./audiences.js";

/** One destination, and its news in this run. */
export interface Outbox {
  /** The key of its ledger. */
  id: string;
  destination: Destination;
  share: Share;
  audience: Audience;
  news: News;
  isDue: boolean;
}

export function withNews(outbox: Omit<Outbox, "news" | "isDue">, history: History, look: Look): Outbox {
  const news = newsFor(history, look, outbox.audience);
  return { ...outbox, news, isDue: isDue(news, outbox.audience, look.at) };
}

export function outboxesOf(
  shares: Share[],
  destinationsOf: DestinationsOf,
  settings: Settings,
  history: History,
  look: Look,
): Outbox[] {
  return shares.flatMap((share) => {
    const { route, result } = share;
    const people = { fingerprint: fingerprintOf(route ?? settings), reminderHours: settings.reminderHours };
    return destinationsOf(route).map((destination) => {
      const id = ledgerPrefixOf(route) + [destination.kind, destination.target].filter(Boolean).join("/");
      const audience = {
        ledger: history.destinations[id] ?? emptyLedger(),
        route: route?.name,
        nodes: result.instances,
        people: destination.takesChanges ? undefined : people,
      };
      return withNews({ id, destination, share, audience }, history, look);
    });
  });
}

/** The ledgers if nothing goes out, without those of removed destinations. The topic has one as the mail's stand-in only while the mail is behind. */
export function unsentLedgers(
  outboxes: Outbox[],
  { destinations }: History,
  at: string,
): Record<string, Ledger> {
  const standIn = outboxes.some(({ id, isDue }) => id === MAIL && isDue) && destinations[TOPIC];
  return {
    ...(standIn && { [TOPIC]: standIn }),
    ...Object.fromEntries(
      outboxes.map(({ id, audience, news }) => [id, ledgerAfter(audience, news, NOTHING, at)]),
    ),
  };
}
