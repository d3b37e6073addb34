import { agentCheck } from "./agent/check.js";
import { clockCheck } from "./clock/check.js";
import { deliveryCheck } from "./delivery/check.js";
import { requirementsCheck } from "./requirements/check.js";

/** In the order in which they judge a node. It is also the order of their fields and columns: add at the end. */
export const CHECKS = [agentCheck, deliveryCheck, clockCheck, requirementsCheck] as const;

type Listed = (typeof CHECKS)[number];
/** Turns `A | B` into `A & B`. */
type AllOf<Union> = (Union extends unknown ? (one: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** The schema of each verdict, by its field of the result. */
export const VERDICTS = Object.fromEntries(CHECKS.map(({ field, verdict }) => [field, verdict])) as {
  [One in Listed as One["field"]]: One["verdict"];
};

/** The schema of each key that a check adds to the settings. Sorted, as their order enters a stored fingerprint. */
export const CHECK_SETTINGS = Object.fromEntries(
  CHECKS.flatMap(({ settings }) => Object.entries(settings)).sort(([a], [b]) => (a < b ? -1 : 1)),
) as AllOf<Listed["settings"]>;

export const CHECK_TAGS = CHECKS.flatMap(({ tags = [] }) => tags);
