import type { SimulatedNode } from "../node.js";

// SSM Agent's limits, as seen on one that polls ec2messages.

const WORKERS = 5;
const QUEUE_PLACES = 5;

/** One command, as far as a node's SSM Agent knows it. */
export interface Job {
  /** Starts the job. Returns a function that tests whether the job still occupies its worker. */
  start: () => () => boolean;
  isCancelled?: true;
}

/** The workers and the queue of one node. The user's own long commands take workers too. */
export class SsmAgent {
  private running: (() => boolean)[] = [];
  private readonly queue: Job[] = [];

  constructor(private readonly node: SimulatedNode) {}

  get queued(): number {
    return this.queue.length;
  }

  /** With a full queue, the agent stops polling, and receives neither commands nor cancellations. */
  get isListening(): boolean {
    return this.queue.length < QUEUE_PLACES;
  }

  get busyWorkers(): number {
    this.running = this.running.filter((isRunning) => isRunning());
    return this.running.length + (this.node.longCommands ?? 0);
  }

  take(job: Job): void {
    this.queue.push(job);
    this.advance();
  }

  /** A cancelled command keeps its place until a worker is free. */
  advance(): void {
    while (this.queue.length && this.busyWorkers < WORKERS) {
      const job = this.queue.shift();
      if (job && !job.isCancelled) this.running.push(job.start());
    }
  }
}

const AGENTS = new WeakMap<SimulatedNode, SsmAgent>();

export function ssmAgentOf(node: SimulatedNode): SsmAgent {
  const agent = AGENTS.get(node) ?? new SsmAgent(node);
  AGENTS.set(node, agent);
  return agent;
}
