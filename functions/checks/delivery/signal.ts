import type { AgentLog } from "../../probe/agent-log.js";
import type { AgentConfig } from "../../probe/config.js";
import type { Probe } from "../../probe/sections.js";
import type { DeliveryCause } from "./causes.js";

export interface Fault {
  cause: DeliveryCause;
  /** A sentence. */
  what: string;
  /** The file or the channel. Untrusted text. */
  output?: string | undefined;
}

export interface SourceContext {
  probe: Probe;
  telemetry: AgentConfig;
  /** Undefined when it was not read. */
  log: AgentLog | undefined;
  agentAgeMs: number;
  /** The time since the configuration changed, where the probe says. */
  configAgeMs?: number | undefined;
  /** The time since a configuration was loaded that the running agent has not read. */
  unappliedMs?: number | undefined;
  silentAfterMs: number;
  now: number;
  memory: Record<string, unknown>;
}

/** How one kind of log source fares. */
export interface LogSource {
  /** The time since any offset last moved. Infinite when none has. */
  sentAgeMs: number;
  /** Lines are being lost. */
  fault?: Fault;
  /** None of this kind exists. That is a fault only when every kind says so. */
  absent?: Fault;
  /** Why it cannot be judged. Completes "Its logs are unverified: …". */
  unknown?: string;
  /** The same, for a doubt that lines being sent outweigh. */
  unasked?: string;
  /** Lines wait for an agent that has only just started. */
  isCatchingUp?: true;
  /** What the next look needs. `undefined` removes a key. */
  memory?: Record<string, unknown>;
}
