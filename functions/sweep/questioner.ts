import { BATCH_SIZE, manageAgent, probe } from "../aws/ssm-commands.js";
import type { Answers } from "../checks/judge.js";
import type { FleetNode } from "../fleet/node.js";
import type { Settings } from "../settings/schema.js";
import { type CommandRunner, OUT_OF_TIME } from "./commands.js";

export interface Questions {
  settings: Settings;
  probeDocument: string;
  /** For an account of an organisation: its units, and whether its probe comes from the member template. */
  ous?: string[];
  isMember?: boolean;
  onProgress?: (step: "found" | "answered", nodes: number) => void;
}

/** Sends a batch as soon as it is full, while discovery goes on. */
export class Questioner {
  readonly asked: FleetNode[] = [];
  private readonly answers = new Map<string, Answers>();
  private readonly batches: Promise<void>[] = [];

  constructor(
    private readonly runner: CommandRunner,
    private readonly plan: Questions,
  ) {}

  add(node: FleetNode): void {
    this.plan.onProgress?.("found", 1);
    if (this.asked.push(node) % BATCH_SIZE === 0) this.sendBatch();
  }

  async finish(): Promise<ReadonlyMap<string, Answers>> {
    if (this.asked.length % BATCH_SIZE) this.sendBatch();
    await Promise.all(this.batches);
    await this.runner.close();
    return this.runner.pulse.reassign(this.answers);
  }

  private sendBatch(): void {
    const { settings, probeDocument, onProgress } = this.plan;
    const nodes = this.asked.slice(this.batches.length * BATCH_SIZE);
    const scripts = [probe(probeDocument), ...(settings.readOnly ? [] : [manageAgent("status")])];
    const owed = new Map(nodes.map(({ instanceId }) => [instanceId, scripts.length]));
    const onAnswer = (id: string): void => {
      const left = (owed.get(id) ?? 0) - 1;
      if (left > 0) owed.set(id, left);
      else if (owed.delete(id)) onProgress?.("answered", 1);
    };
    this.batches.push(
      this.runner.ask(nodes, scripts, onProgress && onAnswer).then(([probes, statuses]) => {
        for (const { instanceId: id } of nodes) {
          this.answers.set(id, { probe: probes?.get(id) ?? OUT_OF_TIME, status: statuses?.get(id) });
        }
        onProgress?.("answered", owed.size);
      }),
    );
  }
}
