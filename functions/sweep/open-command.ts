import type { SentCommand } from "../aws/ssm-commands.js";
import type { FleetNode } from "../model/node.js";
import { type Answer, completenessOf, type Invocation, isTerminal, readInvocation } from "../probe/answer.js";
import { SECOND } from "../time.js";

export type Target = Pick<FleetNode, "instanceId" | "platform">;
export type AnswerSheet = Map<string, Answer>;

const LATE_OUTPUT_MS = 3 * SECOND;

/** The nodes that still owe one command an answer, and what SSM last said of them. */
export class OpenCommand {
  private readonly open: Map<string, Target>;
  private readonly latest = new Map<string, Invocation>();
  private readonly partialSince = new Map<string, number>();

  constructor(
    private readonly command: SentCommand,
    nodes: Target[],
    private readonly sheet: AnswerSheet,
  ) {
    this.open = new Map(
      nodes
        .filter(({ instanceId }) => command.instanceIds.includes(instanceId))
        .map((node) => [node.instanceId, node]),
    );
  }

  get ids(): string[] {
    return [...this.open.keys()];
  }

  /** The nodes that may only be waiting for their turn behind another. */
  get heldUp(): string[] {
    if (this.open.size < 2) return [];
    return this.ids.filter((id) => (this.latest.get(id)?.status ?? "Pending") === "Pending");
  }

  /** Writes down the answers that are whole, or at the last reading all that have ended. Returns whose. */
  record(invocations: Invocation[], isLast: boolean): string[] {
    const answered: string[] = [];
    for (const invocation of invocations) {
      const node = this.open.get(invocation.instanceId);
      if (!node) continue;
      this.latest.set(node.instanceId, invocation);
      if (!(isLast ? isTerminal(invocation.status) : this.isSettled(invocation, node))) continue;
      this.sheet.set(node.instanceId, this.read(invocation, node));
      this.open.delete(node.instanceId);
      this.latest.delete(node.instanceId);
      answered.push(node.instanceId);
    }
    return answered;
  }

  /** What an open node's finished steps said, if that is an answer. */
  answerSoFar(id: string): Answer | undefined {
    const [node, invocation] = [this.open.get(id), this.latest.get(id)];
    const answer = node && invocation && this.read(invocation, node);
    return answer?.failure ? undefined : answer;
  }

  /** Gives up the nodes that are held up, so that they can be asked again. */
  takeHeldUp(): string[] {
    const ids = this.heldUp;
    for (const id of ids) this.open.delete(id);
    return ids;
  }

  /** This machine's clock only measures how much time has passed, as a laptop's may be wrong. */
  private read(invocation: Invocation, { platform }: Target): Answer {
    const answer = readInvocation(invocation, platform);
    const { requestedAt, ssmAheadMs } = this.command;
    if (answer.failure || ssmAheadMs === undefined) return answer;
    return { ...answer, window: { from: requestedAt, to: Date.now() + ssmAheadMs } };
  }

  private isSettled(invocation: Invocation, { instanceId, platform }: Target): boolean {
    const completeness = completenessOf(invocation, platform);
    if (completeness !== "partial") return completeness === "whole";
    const since = this.partialSince.get(instanceId) ?? Date.now();
    this.partialSince.set(instanceId, since);
    return Date.now() - since >= LATE_OUTPUT_MS;
  }
}
