import { HOUR, MINUTE } from "../../time.js";
import type { AgentResult } from "../agent/schema.js";
import type { Observations } from "../check.js";
import { epochOf } from "../probe.js";
import { targetOf } from "./expectation.js";
import type { Shipping } from "./files.js";
import { readShipping } from "./files.js";
import type { LoggedFailure } from "./log.js";
import { isFailing, readLoggedFailures } from "./log.js";
import type { Unverified } from "./silence.js";
import { assessSilence } from "./silence.js";
import { readTelemetry } from "./telemetry.js";

/** Long enough for an agent that has just started to work off its backlog. */
export const CATCH_UP_MS = 10 * MINUTE;

/** The least time for which the agent can have been running. */
function ageOfAgent({ node, probe, now }: DeliveryContext, startTime = ""): number {
  const hasZone = /(Z|[+-]\d\d:?\d\d)$/.test(startTime);
  // A local time with no zone can be up to 12 hours behind UTC.
  const latestStart =
    epochOf(probe, "started") ?? (hasZone ? Date.parse(startTime) : Date.parse(`${startTime}Z`) + 12 * HOUR);
  return Math.min((epochOf(probe, "now") ?? now) - (latestStart || 0), now - (node.launchedAt ?? 0));
}

export type DeliveryContext = Pick<Observations, "node" | "metrics" | "probe" | "now"> & {
  silentAfterMs: number;
};

/** The three witnesses: CloudWatch, the agent's log, and its state files. */
export function weigh(context: DeliveryContext, startTime: string | undefined): Weighed {
  const { metrics, probe, silentAfterMs } = context;
  const telemetry = readTelemetry(probe);
  const { changedAt, paceMs = telemetry?.slowestIntervalMs ?? 0 } = targetOf(telemetry) ?? {};
  const agentAgeMs = ageOfAgent(context, startTime);
  const configAgeMs = changedAt && (epochOf(probe, "now") ?? context.now) - changedAt;
  const silence = assessSilence({ ...context, telemetry, agentAgeMs, configAgeMs });

  const log = readLoggedFailures(probe);
  const recent = (log ?? []).filter(({ minutes }) => minutes > 0);
  // Offsets that cannot be saved say nothing.
  const shipping = recent.some(({ stream }) => stream === "state") ? undefined : readShipping(probe);
  const logsAreShipping = shipping !== undefined && !shipping.stuck && shipping.sentAgeMs <= silentAfterMs;
  const metricsAgeMs = metrics.kind === "fresh" ? metrics.ageMs : Number.POSITIVE_INFINITY;
  const failing = (log ?? []).filter((failure) =>
    isFailing(failure, { paceMs, metricsAgeMs, logsAreShipping, agentAgeMs }),
  );
  const stuck = agentAgeMs > CATCH_UP_MS ? shipping?.stuck : undefined;

  const isOfLogs = ({ stream }: LoggedFailure): boolean =>
    stream === "logs" || stream === "tail" || stream === "discard";
  // Once data is known to be missing, even a few logged failures are the best hint at the cause.
  const hints = recent.filter(
    (failure) => failure.stream !== "state" && (isOfLogs(failure) ? stuck : silence.silentForMs),
  );
  // A batch that is dropped moves the offset too, so only a clean log makes it proof.
  const isClean = log !== undefined && !recent.some(isOfLogs);
  const logsFail = stuck || failing.some(isOfLogs);
  const logs = logsFail
    ? "failing"
    : !shipping || shipping.stuck || !isClean
      ? "unverified"
      : logsAreShipping
        ? "shipping"
        : "idle";
  // A fault of the logs must not pass for the cause of missing metrics.
  const logged = [...failing, ...hints].find(
    (failure) => !silence.silentForMs || failure.stream === "logs" || !isOfLogs(failure),
  );
  return {
    ...silence,
    logged,
    stuck,
    agentAgeMs,
    logs: telemetry?.kinds.includes("logs") ? logs : undefined,
  };
}

export interface Weighed {
  silentForMs?: number;
  unverified?: Unverified;
  logged: LoggedFailure | undefined;
  stuck: Shipping["stuck"];
  logs: AgentResult["logs"];
  agentAgeMs: number;
}
