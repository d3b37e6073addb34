import { HistoryStore } from "../aws/history-store.js";
import type { History, Place } from "../history/schema.js";
import { SECOND } from "../time.js";
import type { RunContext } from "./context.js";

/** What a sweep takes from earlier runs, for each account's region. */
export type Recalled = Record<string, Pick<Place, "backlog" | "memory">>;

export function storeOf({ connections, homeRegion }: RunContext, bucket: string): HistoryStore {
  return new HistoryStore(connections.in(homeRegion), bucket);
}

/** The history, for a step that can do without it. Undefined on the command line, and when it cannot be read. */
export async function recall(context: RunContext): Promise<History | undefined> {
  if (!context.bucket) return undefined;
  const loading = storeOf(context, context.bucket).load(context.deadline.allowing(15 * SECOND, 0.05));
  return (await loading.catch(() => undefined))?.history;
}
