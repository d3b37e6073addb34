import { CAUSES } from "../functions/checks/causes.js";
import type { Cause } from "../functions/checks/check.js";

export const URGENCIES_FILE = "docs/urgencies.md";

const MEANINGS: Record<Cause["urgency"], string> = {
  outage: "Data is being lost",
  fault: "Anything else that is broken",
  unchecked: "The node could not be checked",
  run: "The run is to blame, and says so once for the region",
  remark: "Nothing fails",
};

/** The page on which cause has which urgency. */
export function urgenciesPage(): string {
  return [
    "# Urgencies",
    "",
    "An [event](events.md) has the `urgency` of its `cause`. [States](states.md) explains each cause. `npm run schema` writes",
    "this page from the checks.",
    "",
    "| `urgency` | Meaning |",
    "|---|---|",
    ...Object.entries(MEANINGS).map(([urgency, meaning]) => `| \`${urgency}\` | ${meaning} |`),
    "",
    "| `cause` | `urgency` |",
    "|---|---|",
    ...[...CAUSES].map(([name, { urgency }]) => `| \`${name}\` | \`${urgency}\` |`),
    "",
  ].join("\n");
}
