import type { MetricEvidence, SeriesSearch } from "../../model/series.js";
import { type LoggedFailure, readLog } from "../../probe/agent-log.js";
import { type AgentConfig, readConfig } from "../../probe/config.js";
import { type Channel, readEventLogs } from "../../probe/event-logs.js";
import { targetOf } from "../../probe/expectation.js";
import { type BehindFile, readFileFacts } from "../../probe/files.js";
import type { Probe } from "../../probe/sections.js";
import { planSearches } from "../../series/plan.js";
import { count, figure, formatAge, formatTime } from "../../text.js";
import { MINUTE, SECOND } from "../../time.js";
import type { CheckInput, SettingsOf } from "../check.js";
import type { ExplainLine } from "../witness.js";
import { NODE_LABEL, OTLP_METRIC, otlpSenders } from "./otlp.js";
import type { deliverySchema } from "./schema.js";
import { whyUnread } from "./unread.js";

type Seen = CheckInput<SettingsOf<typeof deliverySchema>>;

const STREAMS: Record<string, string> = {
  tags: "Looking up its tags fails",
  metrics: "Sending metrics fails",
  logs: "Sending logs fails",
  lost: "Batches of lines are dropped",
  export: "Exporting fails",
  tail: "A file cannot be opened",
  discard: "Lines are discarded for their timestamps",
  slow_metrics: "Metrics are throttled",
  slow_logs: "Logs are throttled",
  state: "An offset cannot be saved",
  descriptors: "Too many files are open",
  locked: "A file is locked",
  skipped: "An event cannot be rendered",
};

function ago(ms: number): string {
  return ms < MINUTE ? "under a minute ago" : `${formatAge(ms)} ago`;
}

function describeConfiguration(telemetry: AgentConfig, { node }: Seen): string[] {
  const { kinds, otlp, changedAt, isEmfOnly } = telemetry;
  const place = ({ region = node.region, account }: { region?: string; account?: string }): string =>
    `${region}${account ? ` of account ${account}` : ""}`;
  const target = targetOf(telemetry);
  const pace = target?.paceMs ? `, every ${target.paceMs / SECOND} s` : "";
  const doubt = target?.mayLeave ? " A profile, role or endpoint may lead elsewhere." : "";
  return [
    `Collects ${kinds.join(", ") || "nothing"}.${changedAt ? ` Changed ${formatTime(changedAt)}.` : ""}`,
    target && `Metrics go to ${target.namespace ?? "a namespace"} in ${place(target)}${pace}.${doubt}`,
    otlp && `Metrics go over OTLP to ${otlp.region ? place(otlp) : "an endpoint that is not CloudWatch's"}.`,
    isEmfOnly && "Metrics travel as log events.",
  ].filter((text) => typeof text === "string");
}

function describeSample(evidence: MetricEvidence): string {
  switch (evidence.kind) {
    case "fresh":
      return `Last sample ${ago(evidence.ageMs)}.`;
    case "stale":
      return evidence.lastSampleAt
        ? `Last sample at ${formatTime(evidence.lastSampleAt)}.`
        : `No sample for ${formatAge(evidence.ageMs)} or more.`;
    case "no-series":
      return `No series has had data in the last ${formatAge(evidence.lookedBackMs)}.`;
    case "unread":
      return "CloudWatch could not be read.";
    default:
      return "No series could be told to be this node's.";
  }
}

function describeSearch({ places, keys }: SeriesSearch): string {
  const where = places.map(({ Namespace, MetricName }) => [Namespace, MetricName].filter(Boolean).join(" "));
  return `${where.join(" or ")}, with ${keys.map(({ Name, Value }) => `${Name}=${Value}`).join(" or ")}`;
}

function describeSeries(seen: Seen): string[] {
  const { metrics, containerInsights, settings } = seen;
  const { agents, containers } = planSearches([seen], [], settings.delivery.namespaces, seen.now);
  const sought = [
    ...agents.map(describeSearch),
    ...otlpSenders([seen]).map(({ instanceId }) => `${OTLP_METRIC}, with ${NODE_LABEL}=${instanceId}`),
  ];
  const ofAgent = metrics.kind === "unsought" ? [] : [...sought, describeSample(metrics)];
  const lines = [
    ...ofAgent,
    ...containers.flatMap((search) => [describeSearch(search), describeSample(containerInsights)]),
  ];
  return lines.length ? lines : ["None was looked for."];
}

function describeFailure({ stream = "", kind, minutes, latestAgeMs, path }: LoggedFailure): string {
  const what = `${STREAMS[stream] ?? "A call fails"}${kind === "other" ? "" : ` (${kind})`}`;
  return `${what} in ${minutes} of the last 30 minutes, last ${ago(latestAgeMs)}${path ? `: ${path}` : "."}`;
}

function describeLog(probe: Probe): string[] {
  const log = readLog(probe);
  if (!log) return [`Not read: ${whyUnread(probe, "log", "the agent's own log")}.`];
  const others = ["state", "descriptors", "locked", "skipped"].flatMap(
    (stream) => log.streams.get(stream) ?? [],
  );
  const complaints = [...log.failures, ...others].map(describeFailure);
  return complaints.length ? complaints : ["No complaint since the agent started."];
}

function describeFile({ path, size, offset, writtenAgeMs, savedAgeMs, isSettled }: BehindFile): string {
  const moved = Number.isFinite(savedAgeMs) ? `last sent ${ago(savedAgeMs)}` : "never sent";
  // An older probe gives no sizes.
  if (isSettled) return `${path}: lines wait, ${moved}.`;
  const sent = figure(offset ?? 0);
  return `${path}: sent to byte ${sent} of ${figure(size)}, written ${ago(writtenAgeMs)}, ${moved}.`;
}

function describeFiles(probe: Probe, { kinds, hasEventLogs, hasOtherLogs }: AgentConfig): string[] {
  if (!kinds.includes("logs")) return [];
  const facts = readFileFacts(probe);
  if (!facts)
    return !probe.sections.has("files") && (hasEventLogs || hasOtherLogs)
      ? ["It follows none."]
      : [`Not read: ${whyUnread(probe, "files", "its log files")}.`];
  const { entries, files, more, sentAgeMs } = facts;
  if (entries && !entries.matched && !entries.unsure)
    return [`None exists. The first in its configuration is ${entries.firstPattern ?? "not named"}`];
  const behind = files.length || more ? count(files.length + more, "file") : "No file";
  const sent = Number.isFinite(sentAgeMs)
    ? `A line was last sent ${ago(sentAgeMs)}.`
    : "No line was ever sent.";
  return [`${behind} behind${more ? `, ${more} of them not read` : ""}. ${sent}`, ...files.map(describeFile)];
}

function describeChannel({ name, exists, offset, sentAgeMs, waiting, wasRefused, retries }: Channel): string {
  if (exists === false) return `${name}: does not exist.`;
  const facts = [
    offset && Number.isFinite(sentAgeMs) ? `sent to record ${offset}, ${ago(sentAgeMs)}` : "never sent",
    ["no event waits", "an event waits", "events wait"][waiting ?? -1] ?? "not known whether events wait",
    (wasRefused || retries > 0) && "subscribing has failed",
  ];
  return `${name}: ${facts.filter(Boolean).join("; ")}.`;
}

/** Those that are being sent, or are merely quiet, are only counted. */
function describeEventLogs({ probe, now }: Seen): string[] {
  const logs = readEventLogs(probe, now);
  if (!logs) return [`Not read: ${whyUnread(probe, "events", "its event logs")}.`];
  const { configured, unlisted, channels, sentAgeMs } = logs;
  const sent = Number.isFinite(sentAgeMs)
    ? `An event was last sent ${ago(sentAgeMs)}.`
    : "None was ever sent.";
  const notable = channels.filter(
    ({ waiting, wasRefused, retries }) => waiting !== 0 || wasRefused || retries,
  );
  const unread = unlisted ? `, ${unlisted} of them not read` : "";
  return [`${configured} configured${unread}. ${sent}`, ...notable.map(describeChannel)];
}

/** The configuration, and the three witnesses of its delivery. */
export function explainDelivery(seen: Seen): ExplainLine[] {
  const { probe, probeFailure, settings } = seen;
  if (!settings.delivery.enabled) return [{ label: "Delivery", text: "Delivery checks are turned off." }];
  const telemetry = readConfig(probe);
  const unread = probeFailure?.reason ?? "The probe gave none.";
  const lines = {
    Config: telemetry ? describeConfiguration(telemetry, seen) : [`Not read. ${unread}`],
    Series: describeSeries(seen),
    "Agent's log": telemetry ? describeLog(probe) : [],
    "Log files": telemetry ? describeFiles(probe, telemetry) : [],
    "Event logs": telemetry?.hasEventLogs ? describeEventLogs(seen) : [],
  };
  return Object.entries(lines).flatMap(([label, texts]) => texts.map((text) => ({ label, text })));
}
