import type { Tags } from "../model/tags.js";
import { matchesAll } from "../model/tags.js";
import type { Route } from "../settings/destination-schema.js";

/** An account's position in the organisation. `ous` is the path from the root to the account's own OU. */
export interface Standing {
  account: string;
  ous?: string[];
}

export function coversAccount({ accounts, ous }: Route, standing: Standing): boolean {
  return (
    (accounts?.includes(standing.account) ?? true) && (ous?.some((ou) => standing.ous?.includes(ou)) ?? true)
  );
}

/** The names of the routes that are notified about a node. A tag can only select a route that is in the settings. */
export function routesOf(tags: Tags | undefined, routes: Route[]): string[] {
  return routes.filter((route) => matchesAll(tags ?? new Map(), route.tags ?? {})).map(({ name }) => name);
}
