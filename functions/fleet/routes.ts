import type { Tags } from "../model/tags.js";
import { matchesAll } from "../model/tags.js";
import type { Route } from "../settings/destination-schema.js";

/** Where a node's account stands. `ous` runs from the root down to its own unit. */
export interface Standing {
  account: string;
  ous?: string[];
}

export function coversAccount({ accounts, ous }: Route, standing: Standing): boolean {
  return (
    (accounts?.includes(standing.account) ?? true) && (ous?.some((ou) => standing.ous?.includes(ou)) ?? true)
  );
}

/** The names of the routes that hear of a node. A tag only ever selects a configured route. */
export function routesOf(tags: Tags | undefined, routes: Route[]): string[] {
  return routes.filter((route) => matchesAll(tags ?? new Map(), route.tags ?? {})).map(({ name }) => name);
}
