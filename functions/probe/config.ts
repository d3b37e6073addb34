import { HOUR, MINUTE, SECOND } from "../time.js";
import { REGION_NAME } from "../validation.js";
import { describesTargets } from "./older-formats.js";
import { linesOf, type Probe, valuesIn } from "./sections.js";

// The `telemetry` section: what the agent's configuration collects, and where it sends it.

export const TELEMETRY_KINDS = ["metrics", "logs", "traces", "application_signals"] as const;
export type TelemetryKind = (typeof TELEMETRY_KINDS)[number];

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
  /** The interval of the fastest polled input. */
  polledMs: number | undefined;
  flushMs: number | undefined;
  /** Only devices are polled, and the node may never have had one. */
  mayLackDevices: boolean;
}

/** Where the `opentelemetry` section sends metrics. */
export interface OtlpTarget {
  /** Undefined for an endpoint that is not CloudWatch's. */
  region: string | undefined;
  /** The account of the role that it assumes. */
  account: string | undefined;
  /** A profile, a credentials file or a role that cannot be read may lead to any account. */
  mayLeave: boolean;
  /** Whether it reads the host's own metrics, and so always has some to send. */
  isPolled: boolean;
}

export interface AgentConfig {
  kinds: TelemetryKind[];
  slowestIntervalMs: number;
  /** Undefined when no metric goes where ListMetrics would show it, and when the probe does not say. */
  target: MetricTarget | undefined;
  /** The probe says that no metric goes where ListMetrics would show it. */
  isUnlisted: boolean;
  /** Undefined when no metric is known to go over OTLP. */
  otlp: OtlpTarget | undefined;
  /** All its metrics travel as log events. */
  isEmfOnly: boolean;
  hasEventLogs: boolean;
  /** Logs that leave no state files. */
  hasOtherLogs: boolean;
  /** It runs as a user other than root. */
  hasOwnUser: boolean;
  hasBinary: boolean;
  /** When the configuration last changed, and when it was last loaded, by the node's clock. */
  changedAt: number | undefined;
  loadedAt: number | undefined;
}

type Facts = ReadonlyMap<string, string>;

function factIn(facts: Facts, name: string, form: RegExp): string | undefined {
  return form.exec(facts.get(name) ?? "")?.[0];
}

function timeIn(facts: Facts, name: string): number | undefined {
  return Number(factIn(facts, name, /^\d{1,11}$/)) * SECOND || undefined;
}

function readOtlp(facts: Facts): OtlpTarget | undefined {
  if (!facts.has("otlp")) return undefined;
  return {
    region: factIn(facts, "otlp", REGION_NAME),
    account: factIn(facts, "otlp-role", /^\d{12}$/),
    mayLeave: facts.has("profile") || facts.get("otlp-role") === "unknown",
    isPolled: facts.has("otlp-polled"),
  };
}

function readTarget(facts: Facts, slowestIntervalMs: number): MetricTarget {
  const fact = (name: string, form: RegExp): string | undefined => factIn(facts, name, form);
  const fixedHost = fact("hostname", /^[ -~]+$/);
  const taggerKey = facts.has("instance-id") ? "InstanceId" : "none";
  const usualMs = timeIn(facts, "polled");
  // The probe gives these inputs no interval of their own.
  const pollsOthers = facts.has("pid-count") || facts.has("devices");
  const polledMs = usualMs ?? (pollsOthers ? Math.max(slowestIntervalMs, MINUTE) : undefined);
  return {
    namespace: fact("namespace", /^[\w./#-][\w./#: -]*$/),
    region: fact("region", REGION_NAME),
    key: facts.has("tagger") ? taggerKey : facts.has("no-host") ? "none" : "host",
    host: { name: fixedHost ?? fact("host", /^[!-~]+$/) ?? "", isFixed: fixedHost !== undefined },
    account: fact("role", /^\d{12}$/),
    mayLeave: facts.has("profile") || facts.has("endpoint") || facts.get("role") === "unknown",
    dropsSeries: facts.has("drops"),
    paceMs: polledMs && Math.max(polledMs, timeIn(facts, "flush") ?? 0),
    polledMs: usualMs,
    flushMs: timeIn(facts, "flush"),
    mayLackDevices: !usualMs && !facts.has("pid-count"),
  };
}

export function readConfig(probe: Probe): AgentConfig | undefined {
  const lines = linesOf(probe, "telemetry");
  // A shell that cannot start a process may print nothing and still report success.
  if (!lines?.some(Boolean)) return undefined;
  const facts = valuesIn(lines);
  const intervals = lines.map((line) => {
    const [, hours = 0, minutes = 0, seconds = 0] =
      /^interval (?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?$/.exec(line) ?? [];
    return Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND;
  });
  const slowestIntervalMs = Math.max(0, ...intervals);
  const saysWhere = describesTargets(facts);
  // Agents from before the YAML keep the namespace in the TOML.
  const hasExporter = facts.has("exporter") || facts.has("namespace");
  const isUnlisted = saysWhere && !hasExporter && (facts.has("yaml") || facts.has("emf"));
  return {
    kinds: TELEMETRY_KINDS.filter((kind) => lines.includes(kind) || (kind === "metrics" && facts.has("emf"))),
    slowestIntervalMs,
    target: saysWhere && hasExporter ? readTarget(facts, slowestIntervalMs) : undefined,
    isUnlisted,
    otlp: readOtlp(facts),
    isEmfOnly: facts.has("emf") && isUnlisted && !facts.has("otlp"),
    hasEventLogs: facts.has("event-logs"),
    hasOtherLogs: facts.has("other-logs"),
    hasOwnUser: facts.has("user"),
    hasBinary: facts.has("binary"),
    changedAt: timeIn(facts, "changed"),
    loadedAt: timeIn(facts, "loaded"),
  };
}
