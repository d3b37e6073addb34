import type { NodeCommands } from "../history/watch.js";

/**
 * A poll is shorter than the time that a node has to answer. So it hands the commands that have not finished over to
 * the next poll, which reads them and does not send them again.
 */
export class Handover {
  /** The nodes whose answer is still due. */
  readonly unfinished = new Set<string>();

  /** `sent` has the latest commands of each node, from earlier polls and then from this one. */
  constructor(private readonly sent: Map<string, NodeCommands>) {}

  commandsOf(instanceId: string): NodeCommands | undefined {
    return this.sent.get(instanceId);
  }

  add(instanceIds: string[], document: string, command: NodeCommands[string]): void {
    for (const id of instanceIds) this.sent.set(id, { ...this.sent.get(id), [document]: command });
  }
}
