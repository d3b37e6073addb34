import { BATCH_SIZE, manageAgent, probe, type Script } from "../aws/ssm-commands.js";
import { backoffEndsAt, getsOnlyProbe, type Unanswered, unansweredIn } from "../checks/agent/backoff.js";
import { chunk } from "../collections.js";
import type { FleetNode } from "../model/node.js";
import { MANY_NODES } from "../model/quiet-together.js";
import { failure, isUnanswered } from "../probe/answer.js";
import type { Answers } from "../probe/facts.js";
import { type CommandRunner, OUT_OF_TIME } from "./commands.js";
import type { SweepPlan } from "./plan.js";

/** A node that did not answer an earlier run. `isDue`: its backoff has ended. */
type BackedOff = Unanswered & { node: FleetNode; isDue: boolean };

/** How many nodes are tried in a region where none answered. */
const TRIAL_NODES = 3;

const UNDELIVERED = failure("ssm-undelivered", "SSM took the commands, and no node of the region answered.");
const LEFT_ALONE = failure(
  "no-answer",
  "It did not answer earlier runs. This one sent it nothing, so as not to fill SSM Agent's queue.",
);

/** Sends a batch as soon as it is full, while discovery goes on. Nodes that did not answer before come last, and get
 * only the probe. */
export class Questioner {
  /** The nodes of the batches that have not ended. */
  awaited = 0;
  private readonly answers = new Map<string, Answers>();
  private readonly batches: Promise<void>[] = [];
  private readonly filling: FleetNode[] = [];
  private readonly withProbeOnly: FleetNode[] = [];
  private readonly backedOff: BackedOff[] = [];

  constructor(
    private readonly runner: CommandRunner,
    private readonly plan: SweepPlan,
  ) {}

  add(node: FleetNode): void {
    const { onProgress, scope, earlier } = this.plan;
    const memory = earlier?.memory[node.instanceId] ?? {};
    onProgress?.("found", 1);
    const unanswered = unansweredIn(memory);
    const now = Date.now();
    // A node that was asked for by its id gets a command even during its backoff. A poll has applied that already.
    const isNamed = scope.instanceIds !== undefined;
    if (unanswered)
      this.backedOff.push({
        ...unanswered,
        node,
        isDue: isNamed || backoffEndsAt(unanswered, node, now) <= now,
      });
    else if (getsOnlyProbe(memory)) this.withProbeOnly.push(node);
    else if (this.filling.push(node) === BATCH_SIZE) this.askInFull();
  }

  async finish(): Promise<ReadonlyMap<string, Answers>> {
    if (this.filling.length) this.askInFull();
    this.askProbeAlone(this.withProbeOnly, BATCH_SIZE);
    const ofRegion = this.backedOff.filter(({ isOfRegion }) => isOfRegion);
    const regionWasDown = ofRegion.length >= MANY_NODES;
    const lone = this.backedOff.filter(({ isOfRegion }) => !(regionWasDown && isOfRegion));
    const due = lone.filter(({ isDue }) => isDue).map(({ node }) => node);
    // Alone, no node holds up another, and none is sent anything twice. Too many would use up the run.
    this.askProbeAlone(due, due.length > BATCH_SIZE ? BATCH_SIZE : 1);
    if (regionWasDown) await this.tryRegion(ofRegion);
    await Promise.all(this.batches);
    await this.runner.close();

    this.blameRegion();
    for (const { node, isDue } of lone) if (!isDue) this.leaveAlone(node, { probe: LEFT_ALONE });
    return this.answers;
  }

  /** Hands over some answers early, which `finish` then lacks. None is final before some node of the region has answered. */
  take(amount: number): [string, Answers][] {
    const taken: [string, Answers][] = [];
    for (const entry of this.runner.liveness.hasAnswered ? this.answers : []) {
      this.answers.delete(entry[0]);
      if (taken.push(entry) === amount) break;
    }
    return taken;
  }

  /** Asks a few, and the rest as soon as any node of the region answers. */
  private async tryRegion(backedOff: BackedOff[]): Promise<void> {
    const tried = backedOff
      .filter(({ isDue }) => isDue)
      .sort((a, b) => a.commands - b.commands)
      .slice(0, TRIAL_NODES)
      .map(({ node }) => node);
    this.askProbeAlone(tried, 1);
    const rest = backedOff.map(({ node }) => node).filter((node) => !tried.includes(node));
    if (await this.runner.liveness.answersDuring(this.batches)) this.askProbeAlone(rest, BATCH_SIZE);
    else for (const node of rest) this.leaveAlone(node, { probe: UNDELIVERED });
  }

  /** Where many nodes are silent and none answered, no one of them is to blame. */
  private blameRegion(): void {
    // A poll has not asked the healthy nodes.
    if (this.runner.liveness.hasAnswered || this.plan.scope.kind === "poll") return;
    const silent = [...this.answers].filter(
      ([, { probe, status }]) => isUnanswered(probe.failure) || isUnanswered(status?.failure),
    );
    if (silent.length < MANY_NODES) return;
    for (const [id, { commandsSent }] of silent) this.answers.set(id, { probe: UNDELIVERED, commandsSent });
  }

  private leaveAlone({ instanceId }: FleetNode, answers: Answers): void {
    this.answers.set(instanceId, answers);
    this.plan.onProgress?.("answered", 1);
  }

  private askInFull(): void {
    const { settings, probeDocument } = this.plan;
    const scripts = [probe(probeDocument), ...(settings.readOnly ? [] : [manageAgent("status")])];
    this.batches.push(this.ask(this.filling.splice(0), scripts));
  }

  private askProbeAlone(nodes: FleetNode[], batchSize: number): void {
    const { settings, probeDocument } = this.plan;
    const fallback = settings.readOnly ? undefined : manageAgent("status");
    for (const batch of chunk(nodes, batchSize))
      this.batches.push(this.ask(batch, [probe(probeDocument)], fallback));
  }

  /** `fallback` is sent where the region lacks the probe. */
  private async ask(nodes: FleetNode[], scripts: Script[], fallback?: Script): Promise<void> {
    const { onProgress } = this.plan;
    const awaitedScripts = new Map(nodes.map(({ instanceId }) => [instanceId, scripts.length]));
    const onAnswer = (id: string): void => {
      const left = (awaitedScripts.get(id) ?? 0) - 1;
      if (left > 0) awaitedScripts.set(id, left);
      else if (awaitedScripts.delete(id)) onProgress?.("answered", 1);
    };
    this.awaited += nodes.length;
    const sheets = await this.runner.ask(nodes, scripts, onProgress && onAnswer);
    if (fallback && this.runner.missingDocuments.size)
      sheets.push(...(await this.runner.ask(nodes, [fallback])));
    const [probes, statuses] = sheets;
    for (const { instanceId: id } of nodes) {
      const commandsSent = this.runner.commandsSent.get(id);
      this.answers.set(id, {
        probe: probes?.get(id) ?? OUT_OF_TIME,
        status: statuses?.get(id),
        commandsSent,
      });
    }
    this.awaited -= nodes.length;
    onProgress?.("answered", awaitedScripts.size);
  }
}
