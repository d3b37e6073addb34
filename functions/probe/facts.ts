import type { FleetNode } from "../model/node.js";
import type { Evidence } from "../model/verdict.js";
import { formatTime } from "../text.js";
import { HOUR } from "../time.js";
import { type AgentLog, readLog } from "./agent-log.js";
import { type AgentStatus, agentAnswerIn, chooseStatus } from "./agent-status.js";
import { type Answer, failure, probeFailureIn, TAGS_UNREAD } from "./answer.js";
import { type ClockFacts, readClock } from "./clock/facts.js";
import { type AgentConfig, readConfig } from "./config.js";
import { type EventLogs, readEventLogs } from "./event-logs.js";
import { type FileFacts, readFiles } from "./files.js";
import { epochOf, type Gap, gapOf, parseProbe } from "./sections.js";

// A node's output is parsed here, once. Everything after this works with typed facts.

/** What one node printed for the two commands that a run sends it. */
export interface Answers {
  probe: Answer;
  /** ManageAgent's answer. Absent with `readOnly`. */
  status?: Answer;
  /** Absent for a node that was sent none. */
  commandsSent?: number;
}

/** The parts of the probe's delivery step. Each is undefined when it was not read, and `gaps` then says why. */
export interface DeliveryFacts {
  config: AgentConfig | undefined;
  log: AgentLog | undefined;
  files: FileFacts | undefined;
  eventLogs: EventLogs | undefined;
}

export interface NodeFacts extends DeliveryFacts {
  node: FleetNode;
  answers: Answers;
  /** Whether the probe printed at least one whole section. */
  hasProbeOutput: boolean;
  /** Why the probe's status step gave nothing. */
  probeFailure: Evidence | undefined;
  gaps: Record<keyof DeliveryFacts | "status", Gap>;
  status: AgentStatus;
  clock: ClockFacts;
  /** By the node's own clock, which may be far off. Compare them only with each other. */
  times: Partial<Record<"now" | "booted" | "agentStarted" | "timeServiceStarted", number>>;
}

/** Stands in for the answers of a node that is sent no command. */
export function answersWithoutCommand(node: FleetNode, isZoneOffline: boolean): Answers {
  // An offline node that EC2 has not confirmed may simply be stopped, or be one that a filter leaves out.
  if (!node.tags) return { probe: { failure: TAGS_UNREAD } };
  if (isZoneOffline)
    return {
      probe: failure(
        "offline-zone",
        `SSM lost contact with many nodes in ${node.zone} at about the same time.`,
      ),
    };
  if (node.ssm === "offline") {
    const since = node.lastPingAt ? ` It last heard from it at ${formatTime(node.lastPingAt)}.` : "";
    return { probe: failure("offline", `SSM has lost contact with the node.${since}`) };
  }
  const profile = node.hasInstanceProfile ? "" : " It has no instance profile.";
  return { probe: failure("unmanaged", `The instance is running, but SSM does not list it.${profile}`) };
}

export function readFacts(node: FleetNode, answers: Answers): NodeFacts {
  const probe = parseProbe(answers.probe.failure ? "" : answers.probe.text);
  const probeFailure = probeFailureIn(answers.probe);
  const probedStatus = probeFailure ? { failure: probeFailure } : agentAnswerIn(probe);
  return {
    node,
    answers,
    hasProbeOutput: probe.sections.size > 0,
    probeFailure,
    gaps: {
      status: gapOf(probe, "agent"),
      config: gapOf(probe, "telemetry"),
      log: gapOf(probe, "log"),
      files: gapOf(probe, "files"),
      eventLogs: gapOf(probe, "events"),
    },
    status: chooseStatus(answers.status, probedStatus, node.platform),
    clock: readClock(probe, answers.probe.failure ? undefined : answers.probe.window),
    times: {
      now: epochOf(probe, "now"),
      booted: epochOf(probe, "booted"),
      agentStarted: epochOf(probe, "started"),
      timeServiceStarted: epochOf(probe, "time-started"),
    },
    config: readConfig(probe),
    log: readLog(probe),
    files: readFiles(probe),
    eventLogs: readEventLogs(probe),
  };
}

/** The shortest time for which the agent can have been running. */
export function agentAgeOf({ node, status, times, log }: NodeFacts, now: number): number {
  const { startTime = "" } = status;
  const hasZone = /(Z|[+-]\d\d:?\d\d)$/.test(startTime);
  // A local time with no zone can be up to 12 hours behind UTC.
  const startedAt =
    times.agentStarted ?? (hasZone ? Date.parse(startTime) : Date.parse(`${startTime}Z`) + 12 * HOUR);
  const ageMs = startedAt ? (times.now ?? now) - startedAt : (log?.streams.get("starts")?.latestAgeMs ?? now);
  return Math.min(ageMs, now - (node.launchedAt ?? 0));
}
