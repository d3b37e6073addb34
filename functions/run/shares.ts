import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { InstanceResult, WatchdogResult } from "../checks/result.js";
import { groupBy, unique } from "../collections.js";
import { summarize } from "../findings/findings.js";
import { filtersOf, remarksOn } from "../fleet/remarks.js";
import { coversAccount } from "../fleet/routes.js";
import { placeKeyOf } from "../history/keys.js";
import type { History } from "../history/schema.js";
import type { Route } from "../settings/destination-schema.js";
import { parseSettings, type Settings } from "../settings/schema.js";
import type { RegionSweep } from "../sweep/region.js";
import { errorsOf, isComplete, tallyAccounts, tallyResting } from "./check.js";

/** The part of a run that one route covers, or all of it. */
export interface Share {
  route: Route | undefined;
  result: WatchdogResult;
}

/** Settings that a later release has added. While they keep their defaults, an upgrade is no reason for a summary. */
const { watch, incidents } = parseSettings({});
const ADDED = new Map<string, unknown>(Object.entries({ watch, incidents }));

export function fingerprintOf(settings: object): string {
  const given = Object.entries(settings).filter(([key, value]) => !isDeepStrictEqual(value, ADDED.get(key)));
  return createHash("sha256")
    .update(JSON.stringify(Object.fromEntries(given)))
    .digest("hex")
    .slice(0, 16);
}

/** A notification log's id is this and its destination's kind. */
export function logPrefixOf(route: Route | undefined): string {
  return route ? `routes/${route.name.replaceAll("/", "%2F")}/` : "";
}

/** Names the routes that each region concerns: those with nodes there, and where the listing failed, those that may have. */
export function withRoutes({ routes }: Settings, sweeps: RegionSweep[], history?: History): RegionSweep[] {
  const logs = Object.keys(history?.destinations ?? {});
  // A route that has never had a run may have nodes anywhere that it covers. So may one that takes whole accounts.
  const anywhere = routes.filter(
    (route) =>
      !logs.some((id) => id.startsWith(logPrefixOf(route))) || (!route.tags && (route.accounts ?? route.ous)),
  );
  const places = groupBy(Object.entries(history?.places ?? {}), ([key]) => key.split("/")[0]);
  const possibleIn = (sweep: RegionSweep): string[] => {
    if (sweep.standsFor === "organization") return routes.map(({ name }) => name);
    if (sweep.discovered && sweep.errors.every(({ affects }) => affects !== "checks")) return [];
    const before = (places.get(sweep.account) ?? []).filter(
      ([key]) => sweep.standsFor || key === placeKeyOf(sweep),
    );
    return [
      ...before.flatMap(([, place]) => place.routes),
      ...anywhere.filter((route) => coversAccount(route, sweep)).map(({ name }) => name),
    ];
  };
  return sweeps.map((sweep) => ({
    ...sweep,
    routes: unique([
      ...[...sweep.instances, ...sweep.resting].flatMap((node) => node.routes ?? []),
      ...possibleIn(sweep),
    ]),
  }));
}

function resultOfRoute(
  { name }: Route,
  instances: InstanceResult[],
  whole: WatchdogResult,
  sweeps: RegionSweep[],
  isPoll: boolean,
): WatchdogResult {
  const concerning = sweeps.filter(({ routes }) => routes?.includes(name));
  const accounts = new Set(concerning.map(({ account }) => account));
  const { schemaVersion, partial, checkedAt, account, regions, organization } = whole;
  const errors = errorsOf(concerning, organization !== undefined);
  return {
    schemaVersion,
    complete: isComplete(instances, errors),
    ...(partial && { partial }),
    checkedAt,
    account,
    regions,
    summary: summarize(instances),
    instances,
    errors,
    ...tallyResting(
      concerning.flatMap(({ resting }) => resting.filter(({ routes }) => routes?.includes(name))),
    ),
    ...(organization && {
      organization: {
        accounts: tallyAccounts(
          // A poll lists no accounts, and needs the name of any that its notification mentions.
          organization.accounts.filter(({ id }) => isPoll || accounts.has(id)),
          instances,
          errors,
        ),
        notCovered: organization.notCovered.filter((place) => accounts.has(place.account)),
      },
    }),
  };
}

/** The whole run first, and then each route's part. The sweeps must be `withRoutes`. */
export function sharesOf(
  settings: Settings,
  result: WatchdogResult,
  sweeps: RegionSweep[],
  isPoll = false,
): Share[] {
  const { routes } = settings;
  const remarks = routes.length ? remarksOn(settings, sweeps, result.partial === true) : [];
  const byRoute = groupBy(
    result.instances.flatMap((node) => (node.routes ?? []).map((name) => ({ name, node }))),
    ({ name }) => name,
  );
  const nodesOf = ({ name }: Route): InstanceResult[] => (byRoute.get(name) ?? []).map(({ node }) => node);
  return [
    { route: undefined, result },
    ...routes.map((route) => ({
      route,
      result: {
        ...resultOfRoute(route, nodesOf(route), result, sweeps, isPoll),
        ...filtersOf(remarks, 0, route.name),
      },
    })),
  ];
}
