import { SECOND } from "../../functions/time.js";
import type { SsmAssumptions } from "../account.js";
import { runDocument, type StepResult } from "../documents.js";
import type { SimulatedNode } from "../node.js";
import { type Job, type SsmAgent, ssmAgentOf } from "./ssm-agent.js";

// How a command reaches its nodes over time.

/** Run Command is eventually consistent. This and the time between waves are assumptions. */
export const VISIBLE_AFTER_MS = 400;
/** Delivery ramps up: one node, then two, then four. */
const WAVE_MS = 50;
const EXECUTION_TIMEOUT_MS = 3600 * SECOND;

export interface Invocation {
  instanceId: string;
  visibleAt: number;
  endsAt: number;
  statusUntilEnd: string;
  status: string;
  details: string;
  /** Each step is reported as soon as it ends, while the next one runs. */
  steps: (StepResult & { endsAt: number })[];
  /** Set once the node has acknowledged it. */
  taken?: { agent: SsmAgent; job: Job };
}

function run(node: SimulatedNode, action: string | undefined, at: number): Partial<Invocation> {
  let endsAt = at + node.answerMs;
  const recorded = node.replies?.[action ? "manageAgent" : "probe"];
  const steps = (recorded?.steps ?? runDocument(node, action)).map((step) => {
    endsAt += node.stepMs?.[step.name] ?? 0;
    return { ...step, endsAt };
  });
  const status = recorded?.status ?? (steps.some(({ exitCode }) => exitCode) ? "Failed" : "Success");
  if (status === "InProgress") return { steps };
  return { steps, endsAt, status, details: status === "TimedOut" ? "ExecutionTimedOut" : status };
}

export function deliver(
  nodes: SimulatedNode[],
  action: string | undefined,
  limits: { MaxErrors: string; TimeoutSeconds: number },
  { wavesWait, unacknowledged, deliversInOrder }: SsmAssumptions,
): Invocation[] {
  const now = Date.now();
  const maxErrors =
    Number.parseInt(limits.MaxErrors, 10) * (limits.MaxErrors.endsWith("%") ? nodes.length / 100 : 1);
  const failedWaves: number[] = [];
  let stuckWave = Number.POSITIVE_INFINITY;

  return (deliversInOrder ? nodes : [...nodes].reverse()).map((node, index): Invocation => {
    const wave = Math.floor(Math.log2(index + 1));
    const invocation: Invocation = {
      instanceId: node.id,
      visibleAt: now + VISIBLE_AFTER_MS + wave * WAVE_MS,
      endsAt: now + limits.TimeoutSeconds * SECOND + EXECUTION_TIMEOUT_MS,
      statusUntilEnd: "InProgress",
      status: "TimedOut",
      details: "DeliveryTimedOut",
      steps: [],
    };
    const failed = { ...invocation, endsAt: now + wave * WAVE_MS + node.answerMs, status: "Failed" };
    if (failedWaves.filter((earlier) => earlier < wave).length > maxErrors)
      return { ...failed, details: "Terminated" };
    if (wavesWait && wave > stuckWave) return { ...invocation, statusUntilEnd: "Pending" };
    if (node.commands === "undeliverable") return { ...failed, details: "Undeliverable" };
    const agent = ssmAgentOf(node);
    agent.advance();
    if (
      node.commands === "hangs" ||
      node.ssm !== "Online" ||
      node.state !== "running" ||
      !agent.isListening
    ) {
      stuckWave = wave;
      return { ...invocation, statusUntilEnd: unacknowledged };
    }
    const job: Job = {
      start: () => {
        Object.assign(invocation, run(node, action, Math.max(Date.now(), now + wave * WAVE_MS)));
        return () => Date.now() < invocation.endsAt;
      },
    };
    invocation.taken = { agent, job };
    agent.take(job);
    if (invocation.status === "Failed") failedWaves.push(wave);
    return invocation;
  });
}

export function cancel(invocation: Invocation): void {
  const { taken, steps } = invocation;
  if (taken && !taken.agent.isListening) {
    invocation.statusUntilEnd = "Cancelling";
    return;
  }
  if (taken) taken.job.isCancelled = true;
  const now = Date.now();
  const ended = steps.filter(({ endsAt }) => endsAt <= now);
  Object.assign(invocation, { endsAt: now, status: "Cancelled", details: "Cancelled", steps: ended });
}

export function hasEnded(invocation: Invocation): boolean {
  // A worker may have become free since the last call.
  invocation.taken?.agent.advance();
  return Date.now() >= Math.max(invocation.endsAt, invocation.visibleAt);
}

export function stateOf(invocation: Invocation): { Status: string; StatusDetails: string } {
  return hasEnded(invocation)
    ? { Status: invocation.status, StatusDetails: invocation.details }
    : { Status: invocation.statusUntilEnd, StatusDetails: invocation.statusUntilEnd };
}
