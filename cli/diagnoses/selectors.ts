import { reviewFilters } from "../../functions/fleet/filters.js";
import { leftOutOf, type Reviewed, remarksOn } from "../../functions/fleet/remarks.js";
import type { FleetNode } from "../../functions/model/node.js";
import { FULL_RUN } from "../../functions/model/run.js";
import { isShutOut } from "../../functions/run/organization/roster.js";
import { type Caution, cautionsOf, muteCautionsOf } from "../../functions/settings/cautions.js";
import type { Settings } from "../../functions/settings/schema.js";
import { count } from "../../functions/text.js";
import { type LastRun, RUN_ONCE } from "./coverage.js";
import { type Line, ok, problem } from "./diagnosis.js";

const REMARKS_SHOWN = 20;

function lineOf(check: string, lead: string[], remarks: Caution[], fix: string): Line {
  const worstFirst = remarks.toSorted((a, b) => Number(b.isMistake) - Number(a.isMistake));
  const left = remarks.length - REMARKS_SHOWN;
  const detail = [
    ...lead,
    ...worstFirst.slice(0, REMARKS_SHOWN).map(({ text }) => text),
    ...(left > 0 ? [`And ${left} more.`] : []),
  ].join(" ");
  return { check, ...(worstFirst[0]?.isMistake ? problem(detail, fix) : ok(detail)) };
}

/** Problems that are visible in the settings alone. Returns no line if there are none. */
export function diagnoseSettings(settings: Settings, overruled: Caution[]): Line[] {
  const cautions = [...overruled, ...cautionsOf(settings), ...muteCautionsOf(settings, Date.now())];
  return cautions.length ? [lineOf("settings", [], cautions, "Correct the settings, and deploy.")] : [];
}

function diagnoseRegions(regions: Reviewed[], settings: Settings, afterwards = ""): Line[] {
  const remarks = remarksOn(settings, regions, false).filter(({ isCopy }) => !isCopy);
  const isWhole = regions.every(({ filters }) => filters.sawEveryNode);
  const caveat = isWhole
    ? []
    : ["Some nodes were not listed, so a selector that matches nothing may go unnamed."];
  const filters = lineOf(
    "filters",
    [`The tag filters leave out ${count(leftOutOf(regions), "running node")}.`, ...caveat],
    remarks.filter(({ route }) => !route),
    `Correct the filter or the tags, or remove the filter. Case matters.${afterwards}`,
  );
  const routes = lineOf(
    "routes",
    [`${count(settings.routes.length, "route")} checked.`, ...caveat],
    remarks.filter(({ route }) => route),
    `Correct the route or the nodes' tags, or remove the route. Case matters, and the tag filters come first.${afterwards}`,
  );
  return settings.routes.length ? [filters, routes] : [filters];
}

/** Checks the nodes of all regions together, because a selector only has to match in one region. */
export function diagnoseFleet(nodes: FleetNode[], settings: Settings, account: string): Line[] {
  return diagnoseRegions([{ account, filters: reviewFilters(nodes, settings) }], settings);
}

export function diagnoseLastRun({ members, swept }: LastRun, settings: Settings): Line[] {
  const unlisted = reviewFilters([], settings, FULL_RUN, false);
  const regions = members.flatMap((member): Reviewed[] => {
    const sweep = swept.get(member.account);
    return sweep && !isShutOut(sweep) ? sweep.sweeps : [{ ...member, filters: unlisted }];
  });
  return diagnoseRegions(regions, settings, `\nThis is what the last run found. ${RUN_ONCE}`);
}
