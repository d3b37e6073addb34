import type { MetricEvidence, SeriesFilter } from "../../model/series.js";
import type { LogSummary } from "../../probe/agent-log.js";
import type { AgentConfig } from "../../probe/config.js";
import type { Channel } from "../../probe/event-logs.js";
import type { BehindFile } from "../../probe/files.js";
import { count, figure, formatAge, formatTime } from "../../text.js";
import { MINUTE, SECOND } from "../../time.js";
import type { ExplainLine } from "../explain-line.js";
import { followsNoFiles } from "./files.js";
import { type DeliveryInput, whyUnread } from "./signal.js";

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

function describeConfiguration(config: AgentConfig, { node }: DeliveryInput): string[] {
  const { kinds, target, otlp, changedAt, isEmfOnly } = config;
  const place = ({ region = node.region, account }: { region?: string; account?: string }): string =>
    `${region}${account ? ` of account ${account}` : ""}`;
  const pace = target?.paceMs ? `, every ${target.paceMs / SECOND} s` : "";
  const caveat = target?.mayLeave ? " A profile, role or endpoint may lead elsewhere." : "";
  return [
    `Collects ${kinds.join(", ") || "nothing"}.${changedAt ? ` Changed ${formatTime(changedAt)}.` : ""}`,
    target && `Metrics go to ${target.namespace ?? "a namespace"} in ${place(target)}${pace}.${caveat}`,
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

function describeSearch({ places, keys }: SeriesFilter): string {
  const where = places.map(({ Namespace, MetricName }) => [Namespace, MetricName].filter(Boolean).join(" "));
  return `${where.join(" or ")}, with ${keys.map(({ Name, Value }) => `${Name}=${Value}`).join(" or ")}`;
}

function describeSeries({ metrics, containerInsights, searched = {} }: DeliveryInput): string[] {
  const lines = [
    ...(searched.metrics ? [describeSearch(searched.metrics), describeSample(metrics)] : []),
    ...(searched.containerInsights
      ? [describeSearch(searched.containerInsights), describeSample(containerInsights)]
      : []),
  ];
  return lines.length ? lines : ["None was looked for."];
}

function describeFailure({ stream, kind, minutes, latestAgeMs, path }: LogSummary): string {
  const what = `${STREAMS[stream] ?? "A call fails"}${kind === "other" ? "" : ` (${kind})`}`;
  return `${what} in ${minutes} of the last 30 minutes, last ${ago(latestAgeMs)}${path ? `: ${path}` : "."}`;
}

function describeLog(input: DeliveryInput): string[] {
  const { log } = input;
  if (!log) return [`Not read: ${whyUnread(input, "log")}.`];
  const others = ["state", "descriptors", "locked", "skipped"].flatMap(
    (stream) => log.streams.get(stream) ?? [],
  );
  const complaints = [...log.failures, ...others].map(describeFailure);
  return complaints.length ? complaints : ["No complaint since the agent started."];
}

function describeFile({ path, size, offset, writtenAgeMs, savedAgeMs, isReportedStuck }: BehindFile): string {
  const moved = Number.isFinite(savedAgeMs) ? `last sent ${ago(savedAgeMs)}` : "never sent";
  if (isReportedStuck) return `${path}: lines wait, ${moved}.`;
  const sent = figure(offset ?? 0);
  return `${path}: sent to byte ${sent} of ${figure(size)}, written ${ago(writtenAgeMs)}, ${moved}.`;
}

function describeFiles(input: DeliveryInput): string[] {
  if (!input.files)
    return [followsNoFiles(input) ? "It follows none." : `Not read: ${whyUnread(input, "files")}.`];
  const { entries, files, more, sentAgeMs } = input.files;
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
function describeEventLogs(input: DeliveryInput): string[] {
  if (!input.eventLogs) return [`Not read: ${whyUnread(input, "eventLogs")}.`];
  const { configured, unlisted, channels, sentAgeMs } = input.eventLogs;
  const sent = Number.isFinite(sentAgeMs)
    ? `An event was last sent ${ago(sentAgeMs)}.`
    : "None was ever sent.";
  const notable = channels.filter(
    ({ waiting, wasRefused, retries }) => waiting !== 0 || wasRefused || retries,
  );
  const unread = unlisted ? `, ${unlisted} of them not read` : "";
  return [`${configured} configured${unread}. ${sent}`, ...notable.map(describeChannel)];
}

/** The configuration, and the facts behind each signal. */
export function explainDelivery(input: DeliveryInput): ExplainLine[] {
  const { config, probeFailure, settings } = input;
  if (!settings.delivery.enabled) return [{ label: "Delivery", text: "Delivery checks are turned off." }];
  const unread = probeFailure?.reason ?? "The probe gave none.";
  const lines = {
    Config: config ? describeConfiguration(config, input) : [`Not read. ${unread}`],
    Series: describeSeries(input),
    "Agent's log": config ? describeLog(input) : [],
    "Log files": config?.kinds.includes("logs") ? describeFiles(input) : [],
    "Event logs": config?.hasEventLogs ? describeEventLogs(input) : [],
  };
  return Object.entries(lines).flatMap(([label, texts]) => texts.map((text) => ({ label, text })));
}
