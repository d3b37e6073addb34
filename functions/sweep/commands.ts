import pLimit from "p-limit";
import type { Aws } from "../aws/clients.js";
import { AwsError, hasCode } from "../aws/errors.js";
import type { Problems } from "../aws/problems.js";
import {
  cancelCommand,
  isRepeatable,
  listInvocations,
  type Script,
  type SentCommand,
  sendCommand,
} from "../aws/ssm-commands.js";
import { chunk, groupBy } from "../collections.js";
import type { NodeCommands } from "../history/watch.js";
import { MANY_NODES } from "../model/quiet-together.js";
import { type Answer, failure, type Invocation } from "../probe/answer.js";
import { MANAGE_AGENT_DOCUMENT } from "../settings/deployment.js";
import { type Deadline, SECOND, sleep } from "../time.js";
import type { Handover } from "./handover.js";
import { Liveness } from "./liveness.js";
import { type AnswerSheet, OpenCommand, type Target } from "./open-command.js";
import { type Cue, ProgressWatcher } from "./progress.js";

/** One script for one batch, however many commands that takes. */
interface Question {
  script: Script;
  nodes: Target[];
  sheet: AnswerSheet;
  askedAt: number;
  /** How often its nodes have been sent it before. */
  round: number;
  /** Set where an earlier script gives the agent's status too, so that this one is not worth sending again. */
  isSpare: boolean;
  /** One for each command sent in this round. */
  collections: Promise<void>[];
  /** Set when someone is watching the progress. */
  onAnswer?: (id: string) => void;
}

/** SSM delivers in waves, and may keep the later ones waiting for a node that never acknowledges. */
const RESEND_AFTER_MS = 20 * SECOND;
/** The square root of a full batch: the fewest commands that find one stuck node in two rounds. */
const SMALL_BATCH = 7;
/** For someone watching, unfinished commands are read this often, while they are few enough to cost little. */
const PEEK_MS = 3 * SECOND;
const COMMANDS_PEEKED = 4;
const BATCHES_SENDING = 4;
/** After this many nodes were denied one by one and none accepted, the denial is not about single nodes. */
const LONE_DENIALS = 25;

export const OUT_OF_TIME = failure("out-of-time", "The run's time was up before the node had answered.");
const AWS_ERROR = failure("aws-error", "A call to SSM failed.");
const PROBE_MISSING = failure("probe-missing", "The probe document is missing in this region.");

/** Runs documents on the nodes of one region. It never throws: every node gets an answer or a cause. */
export class CommandRunner {
  readonly missingDocuments = new Set<string | undefined>();
  /** By node, with those that were sent again or cancelled. */
  readonly commandsSent = new Map<string, number>();
  readonly liveness = new Liveness();
  private readonly watcher: ProgressWatcher;
  private readonly sending = pLimit(BATCHES_SENDING);

  /** Nodes in a state in which SSM takes no command. Knowing them spares splitting a batch twice. */
  private readonly invalidNodes = new Map<string, Answer>();
  private readonly readDeadline: Deadline;
  private readonly shortestWaitMs: number;
  private readonly patienceSeconds: number;
  private readonly resendAfterMs: number;
  private readonly loneDenials: AwsError[] = [];
  private accepted = 0;

  constructor(
    private readonly aws: Aws,
    private readonly deadline: Deadline,
    private readonly answerTimeoutSeconds: number,
    private readonly problems: Problems,
    /** A member role may not, as the permission would cover everyone's commands. */
    private readonly mayCancel = true,
    private readonly handover?: Handover,
  ) {
    this.readDeadline = deadline.reserving(4 * SECOND, 0.1);
    const waitDeadline = this.readDeadline.reserving(4 * SECOND, 0.15);
    this.shortestWaitMs = Math.min(12 * SECOND, waitDeadline.remainingMs / 2);
    // With a wait longer than the run, a hung node would always pass for a lack of time, and never be named.
    const longestSeconds = Math.min(
      answerTimeoutSeconds,
      Math.floor((0.75 * waitDeadline.remainingMs) / SECOND),
    );
    this.patienceSeconds = handover ? answerTimeoutSeconds : longestSeconds;
    this.resendAfterMs = Math.min(RESEND_AFTER_MS, (longestSeconds * SECOND) / 4);
    this.watcher = new ProgressWatcher(aws, waitDeadline, this.patienceSeconds * SECOND);
  }

  /** Runs each script on one batch, and returns a sheet for each. */
  async ask(nodes: Target[], scripts: Script[], onAnswer?: Question["onAnswer"]): Promise<AnswerSheet[]> {
    const collections: Promise<void>[] = [];
    const sheets = await this.sending(async () => {
      const hasTime = await this.waitForTime();
      const filled: AnswerSheet[] = [];
      for (const script of scripts) {
        const sheet: AnswerSheet = new Map(
          nodes.map(({ instanceId: id }) => [id, this.invalidNodes.get(id) ?? OUT_OF_TIME]),
        );
        const ids = [...sheet.keys()].filter((id) => !this.invalidNodes.has(id));
        const isSpare = collections.length > 0;
        const askedAt = Date.now();
        const question = { script, nodes, sheet, askedAt, round: 0, isSpare, collections, onAnswer };
        const unsent = this.resume(question, ids);
        // What cannot be sent again goes to each node alone, where no other can hold it up.
        const batches = chunk(unsent, isRepeatable(script) ? nodes.length : 1);
        if (hasTime) await Promise.all(batches.map((batch) => this.send(question, batch)));
        filled.push(sheet);
      }
      return filled;
    });
    await Promise.all(collections);
    return sheets;
  }

  /** Call once, after the last answer. */
  async close(): Promise<void> {
    await this.watcher.idle();
    if (!this.accepted && this.loneDenials.length) this.problems.caught(this.loneDenials[0], "checks");
  }

  /** A command that could not be read before the deadline would load the nodes for nothing. */
  private async waitForTime(): Promise<boolean> {
    while (this.watcher.slackMs < this.shortestWaitMs && this.watcher.isBusy) await sleep(250);
    return this.watcher.slackMs >= this.shortestWaitMs;
  }

  /** Follows the commands that an earlier poll has sent. Returns the nodes that have none. */
  private resume(question: Question, ids: string[]): string[] {
    const sentTo = (id: string): NodeCommands[string] | undefined =>
      this.handover?.commandsOf(id)?.[question.script.DocumentName ?? ""];
    for (const [id, instanceIds] of groupBy(ids, (node) => sentTo(node)?.id)) {
      const { sentAt = 0 } = sentTo(instanceIds[0] ?? "") ?? {};
      if (id) this.follow(question, { id, instanceIds, requestedAt: sentAt }, sentAt);
    }
    return ids.filter((id) => !sentTo(id));
  }

  private follow(question: Question, command: SentCommand, sentAt: number): void {
    question.collections.push(this.collect(question, command, sentAt));
    this.accepted++;
    for (const id of command.instanceIds) this.commandsSent.set(id, (this.commandsSent.get(id) ?? 0) + 1);
  }

  private async send(question: Question, ids: string[]): Promise<void> {
    const { script, sheet } = question;
    const fill = (answer: Answer): void => {
      for (const id of ids) sheet.set(id, answer);
    };
    if (this.missingDocuments.has(script.DocumentName)) return fill(PROBE_MISSING);
    try {
      const command = await sendCommand(this.aws, this.readDeadline, script, ids, this.answerTimeoutSeconds);
      this.handover?.add(ids, script.DocumentName ?? "", { id: command.id, sentAt: Date.now() });
      this.follow(question, command, Date.now());
    } catch (error) {
      if (!this.mayBlameNodes(error)) return fill(this.explain(error, script));
      if (ids.length === 1) return fill(this.blame(ids[0] ?? "", error));
      // The error does not reliably name the culprit.
      await Promise.all(chunk(ids, Math.ceil(ids.length / 2)).map((half) => this.send(question, half)));
    }
  }

  private mayBlameNodes(error: unknown): error is AwsError {
    if (error instanceof AwsError && error.kind === "denied") {
      return (
        !error.message.includes(":document/") && (this.accepted > 0 || this.loneDenials.length < LONE_DENIALS)
      );
    }
    return hasCode(error, "InvalidInstanceId", "UnsupportedPlatformType");
  }

  private blame(id: string, error: AwsError): Answer {
    const answer = failure("refused", "SSM refused to send the command to this node.", error.message);
    if (error.code === "InvalidInstanceId") this.invalidNodes.set(id, answer);
    if (error.kind === "denied") this.loneDenials.push(error);
    return answer;
  }

  private explain(error: unknown, script?: Script): Answer {
    if (error instanceof AwsError && error.kind === "out-of-time") return OUT_OF_TIME;
    const document = script?.DocumentName;
    if (document !== MANAGE_AGENT_DOCUMENT && hasCode(error, "InvalidDocument")) {
      this.missingDocuments.add(document);
      return PROBE_MISSING;
    }
    this.problems.caught(error, "checks");
    return AWS_ERROR;
  }

  private async collect(question: Question, command: SentCommand, sentAt: number): Promise<void> {
    const { nodes, sheet, askedAt, round, onAnswer } = question;
    const open = new OpenCommand(command, nodes, sheet);
    let slowAt = command.instanceIds.length > 1 ? sentAt + this.resendAfterMs : Number.POSITIVE_INFINITY;
    let resent: Promise<void> | undefined;

    for (let reads = 0; open.ids.length; ) {
      const mayPeek = onAnswer && Number.isFinite(slowAt) && this.watcher.openCommands < COMMANDS_PEEKED;
      const readAt = mayPeek ? Math.min(slowAt, Date.now() + PEEK_MS) : slowAt;
      const cue = await this.watcher.until(command, sentAt, readAt, reads);
      // A peek must not lengthen the next wait.
      if (cue !== "slow" || Date.now() >= slowAt) reads++;
      const { invocations, error } = await this.read(command);
      if (invocations.some(({ steps }) => steps.some(({ output }) => output))) this.liveness.noteAnswer();
      const isLast =
        cue === "overdue" || cue === "out-of-time" || (error instanceof AwsError && error.kind === "denied");
      for (const id of open.record(invocations, isLast)) onAnswer?.(id);
      if (cue === "out-of-time" && this.handover) {
        const isNotWorthWaiting = new Set(question.isSpare ? open.heldUp : []);
        for (const id of open.ids) if (!isNotWorthWaiting.has(id)) this.handover.unfinished.add(id);
        break;
      }
      if (isLast) {
        const silence = this.silence(cue, round ? askedAt : sentAt, sentAt);
        // A node that never had its turn is not to blame.
        const heldUp = new Set(open.heldUp);
        for (const id of open.ids)
          sheet.set(
            id,
            open.answerSoFar(id) ?? (error ? this.explain(error) : heldUp.has(id) ? OUT_OF_TIME : silence),
          );
        await this.cancel(command, open.ids);
        break;
      }
      if (!error && Date.now() >= slowAt) {
        slowAt = Number.POSITIVE_INFINITY;
        if (this.watcher.slackMs > 0 && !question.isSpare)
          resent = this.resend(question, command, open.takeHeldUp());
      }
    }
    await resent;
  }

  /** In sevens, and then alone. While no node of the region has answered, only a few are tried. */
  private async resend(earlier: Question, superseded: SentCommand, ids: string[]): Promise<void> {
    const sendIn = async (size: number, some: string[]): Promise<void> => {
      const question: Question = { ...earlier, round: earlier.round + 1, collections: [] };
      await Promise.all(chunk(some, size).map((batch) => this.send(question, batch)));
      await Promise.all(question.collections);
    };
    const cancelled = this.cancel(superseded, ids);
    if (ids.length < MANY_NODES) {
      await Promise.all([cancelled, sendIn(1, ids)]);
      return;
    }
    const tried = this.liveness.pickForTrial(ids);
    const trial = tried.length ? sendIn(1, tried) : undefined;
    const isAlive = await this.liveness.awaitTrials(trial);
    const rest = ids.filter((id) => !tried.includes(id));
    const silence = this.silence("out-of-time", earlier.askedAt, earlier.askedAt);
    if (!isAlive && silence !== OUT_OF_TIME) for (const id of rest) earlier.sheet.set(id, silence);
    else if (this.watcher.slackMs > 0) await sendIn(SMALL_BATCH, rest);
    await Promise.all([cancelled, trial]);
  }

  private async read(command: SentCommand): Promise<{ invocations: Invocation[]; error?: unknown }> {
    try {
      return { invocations: await listInvocations(this.aws, this.readDeadline, command) };
    } catch (error) {
      // Also covers a command that SSM does not know yet: the next read may succeed.
      return { invocations: [], error };
    }
  }

  /** A short run cannot wait in full after sending again, and must still name a hung node. */
  private silence(cue: Cue, askedAt: number, sentAt: number): Answer {
    const now = Date.now();
    const hadItsTime = now - askedAt >= this.patienceSeconds * SECOND && now - sentAt >= this.resendAfterMs;
    return cue === "overdue" || hadItsTime
      ? failure("no-answer", `No answer within ${this.patienceSeconds} s.`)
      : OUT_OF_TIME;
  }

  /** Best effort: an undelivered command also expires by its own TimeoutSeconds. */
  private async cancel(command: SentCommand, ids: string[]): Promise<void> {
    // With no ids, SSM would cancel it on every node.
    if (this.mayCancel && ids.length)
      await cancelCommand(this.aws, this.deadline, command.id, ids).catch(() => undefined);
  }
}
