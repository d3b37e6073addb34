import type { Connections } from "../../aws/clients.js";
import { type Deadline, SECOND } from "../../time.js";
import type { RunContext } from "../context.js";
import { enter } from "./member-sweep.js";

/** Lets work in several regions of an account share one session, and closes the sockets of each when it ends. */
export class AccountSessions {
  private readonly sessions = new Map<string, Promise<Connections>>();

  constructor(
    private readonly context: RunContext,
    private readonly deadline: Deadline,
  ) {}

  async within<T>(account: string, work: (connections: Connections) => Promise<T>): Promise<T> {
    const { context } = this;
    const { members } = context;
    if (!members || account === context.account) return work(context.connections);
    const session =
      this.sessions.get(account) ??
      enter({ ...context, members }, this.deadline.allowing(20 * SECOND, 0.4), account);
    this.sessions.set(account, session);
    const connections = (await session).fork();
    try {
      return await work(connections);
    } finally {
      connections.close();
    }
  }
}
