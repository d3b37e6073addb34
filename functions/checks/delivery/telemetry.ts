import { HOUR, MINUTE, SECOND } from "../../time.js";
import { REGION_NAME } from "../../validation.js";
import type { TelemetryKind } from "../agent/schema.js";
import { TELEMETRY_KINDS } from "../agent/schema.js";
import type { Probe } from "../probe.js";
import { factsIn, linesOf } from "../probe.js";

/** Where the `metrics` section of the configuration sends its data. */
export interface MetricTarget {
  /** Undefined when the configuration does not say. */
  namespace: string | undefined;
  region: string | undefined;
  /** The dimension that names the node. */
  key: "InstanceId" | "host" | "none";
  /** The value of `host`: the configured one, or else the node's name as it is now. */
  host: { name: string; isFixed: boolean };
  /** The account of the role that it assumes. */
  account: string | undefined;
  /** A profile, a credentials file or an endpoint may lead anywhere. */
  mayLeave: boolean;
  /** Some series are replaced by rollups, which may not name the node. */
  dropsSeries: boolean;
  /** The time between two sends of a polled metric. Undefined when nothing is polled. */
  paceMs: number | undefined;
  /** When the configuration last changed, by the node's clock. */
  changedAt: number | undefined;
}

export interface Telemetry {
  kinds: TelemetryKind[];
  slowestIntervalMs: number;
  /** `unlisted`: no metric goes where ListMetrics would show it. Undefined when the probe is too old to say. */
  target: MetricTarget | "unlisted" | undefined;
}

function readTarget(facts: ReadonlyMap<string, string>): Telemetry["target"] {
  const fact = (name: string, form: RegExp): string | undefined => form.exec(facts.get(name) ?? "")?.[0];
  const time = (name: string): number | undefined => Number(fact(name, /^\d{1,11}$/)) * SECOND || undefined;
  if (!facts.has("host")) return undefined;
  // Agents from before the YAML keep the namespace in the TOML.
  if (!facts.has("exporter") && !facts.has("namespace")) return facts.has("yaml") ? "unlisted" : undefined;

  const fixedHost = fact("hostname", /^[ -~]+$/);
  const taggerKey = facts.has("instance-id") ? "InstanceId" : "none";
  const polledMs = time("polled");
  return {
    namespace: fact("namespace", /^[\w./#-][\w./#: -]*$/),
    region: fact("region", REGION_NAME),
    key: facts.has("tagger") ? taggerKey : facts.has("no-host") ? "none" : "host",
    host: { name: fixedHost ?? fact("host", /^[!-~]+$/) ?? "", isFixed: fixedHost !== undefined },
    account: fact("role", /^\d{12}$/),
    mayLeave: facts.has("profile") || facts.has("endpoint") || facts.get("role") === "unknown",
    dropsSeries: facts.has("drops"),
    paceMs: polledMs && Math.max(polledMs, time("flush") ?? 0),
    changedAt: time("changed"),
  };
}

export function readTelemetry(probe: Probe): Telemetry | undefined {
  const lines = linesOf(probe, "telemetry");
  if (!lines) return undefined;
  const intervals = lines.map((line) => {
    const [, hours = 0, minutes = 0, seconds = 0] =
      /^interval (?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?$/.exec(line) ?? [];
    return Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
  });
  return {
    kinds: TELEMETRY_KINDS.filter((kind) => lines.includes(kind)),
    slowestIntervalMs: Math.max(0, ...intervals),
    target: readTarget(factsIn(lines)),
  };
}
