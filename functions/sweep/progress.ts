import type { Aws } from "../aws/clients.js";
import { BATCH_SIZE, listProgress, type SentCommand } from "../aws/ssm-commands.js";
import { Deadline, SECOND, sleep } from "../time.js";

/**
 * Why a command should be read now. `unlisted`: ListCommands does not show it, so only a read can tell.
 * `slow`: it is time to see whether every node has been sent it.
 * `overdue`: its nodes have had their time. `out-of-time`: the run cannot wait any longer.
 */
export type Cue = "finished" | "unlisted" | "slow" | "overdue" | "out-of-time";

interface Tracked {
  command: SentCommand;
  sentAt: number;
  slowAt: number;
  listedAt: number;
  notBefore: number;
  finished: boolean;
  wake: (cue: Cue) => void;
}

const TICK_MS = 100;
/** Time between polls, for each page that the last one took. */
const POLL_MS = 1200;
const UNLISTED_MS = 8 * SECOND;
/** Time kept for reading each open command before the deadline. Enough at two calls a second. */
const READ_MS = 500;

/** Follows all open commands of a region through ListCommands, so that each is read only once. */
export class ProgressWatcher {
  private readonly commands = new Set<Tracked>();
  private loop: Promise<void> | undefined;
  private poll: Promise<void> | undefined;
  private nextPollAt = 0;

  constructor(
    private readonly aws: Aws,
    private readonly deadline: Deadline,
    private readonly answerTimeoutMs: number,
  ) {}

  /** The time left for nodes to answer, once the reading of every open command is allowed for. */
  get slackMs(): number {
    return this.deadline.remainingMs - Math.max(0, this.commands.size - 1) * READ_MS;
  }

  get openCommands(): number {
    return this.commands.size;
  }

  get isBusy(): boolean {
    return this.commands.size > 0;
  }

  /** `reads` is how often the command was read in vain. Each such read lengthens the next wait. */
  until(command: SentCommand, sentAt: number, slowAt: number, reads: number): Promise<Cue> {
    return new Promise((wake) => {
      const notBefore = Date.now() + (reads ? SECOND * 2 ** (reads - 1) : 0);
      this.commands.add({ command, sentAt, slowAt, listedAt: Date.now(), notBefore, finished: false, wake });
      this.loop ??= this.run();
    });
  }

  /** Resolves when no call is under way. */
  async idle(): Promise<void> {
    await this.loop;
    await this.poll;
  }

  private async run(): Promise<void> {
    this.nextPollAt = Date.now() + POLL_MS;
    while (this.isBusy) {
      await sleep(TICK_MS);
      // Oldest first, so that a lack of time ends the longest waits.
      for (const tracked of this.commands) {
        const cue = this.cueFor(tracked);
        if (!cue) continue;
        this.commands.delete(tracked);
        tracked.wake(cue);
      }
      // Not awaited: a listing that hangs must not hold up the cues.
      if (this.isBusy && Date.now() >= this.nextPollAt) this.poll ??= this.list();
    }
    this.loop = undefined;
  }

  private cueFor({ sentAt, slowAt, listedAt, notBefore, finished }: Tracked): Cue | undefined {
    const now = Date.now();
    if (now - sentAt >= this.answerTimeoutMs) return "overdue";
    if (this.slackMs <= 0) return "out-of-time";
    if (now < notBefore) return undefined;
    if (finished) return "finished";
    if (now >= slowAt) return "slow";
    return now - listedAt >= UNLISTED_MS ? "unlisted" : undefined;
  }

  private async list(): Promise<void> {
    const startedAt = Date.now();
    const commands = [...this.commands];
    const unseen = new Map(commands.map((tracked) => [tracked.command.id, tracked]));
    const since = Math.min(...commands.map(({ command }) => command.requestedAt));
    // The account's other commands are listed too. Beyond this, reading ours directly is cheaper.
    const pageLimit = commands.length + 1;
    let pageCount = 0;
    try {
      const deadline = Deadline.in(Math.min(UNLISTED_MS, this.deadline.remainingMs));
      for await (const page of listProgress(this.aws, deadline, since)) {
        for (const { id, finished } of page) {
          const tracked = unseen.get(id);
          if (tracked) Object.assign(tracked, { listedAt: Date.now(), finished });
          unseen.delete(id);
        }
        if (++pageCount >= pageLimit || !unseen.size) break;
      }
    } catch {
      // The listing only saves calls: its commands become unlisted, and are read directly.
      pageCount = Math.ceil(commands.length / BATCH_SIZE);
    }
    // When only stragglers are left, there is less to gain from asking often.
    const quietMs = startedAt - Math.max(...commands.map(({ sentAt }) => sentAt));
    this.nextPollAt = startedAt + Math.min(UNLISTED_MS * 0.6, Math.max(POLL_MS * pageCount, quietMs / 10));
    this.poll = undefined;
  }
}
