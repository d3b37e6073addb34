import { createHash } from "node:crypto";
import { parseHistory } from "../history/parse.js";
import { emptyHistory, type History } from "../history/schema.js";
import { HISTORY_KEY } from "../settings/deployment.js";
import type { Deadline } from "../time.js";
import type { Aws } from "./clients.js";
import { getObject, putObject, replaceObject } from "./s3.js";

export interface LoadedHistory {
  history: History;
  /** Undefined before the first save. */
  etag: string | undefined;
  /** Content that could not be parsed, and the key to which it is copied before it is overwritten. */
  unreadable?: { bytes: Uint8Array; key: string };
}

export class HistoryStore {
  constructor(
    private readonly aws: Aws,
    private readonly bucket: string,
  ) {}

  async load(deadline: Deadline): Promise<LoadedHistory> {
    const stored = await getObject(this.aws, deadline, this.bucket, HISTORY_KEY);
    if (!stored) return { history: emptyHistory(), etag: undefined };
    const { bytes, etag } = stored;
    const parsed = parseHistory(new TextDecoder().decode(bytes), this.aws.account);
    if ("history" in parsed) return { history: parsed.history, etag };

    const key = `set-aside/history-${createHash("sha256").update(bytes).digest("hex").slice(0, 16)}.json`;
    const notice = `The alert history ${parsed.problem}. It is kept as s3://${this.bucket}/${key}, and a new one starts with this run. No event will close a page or ticket that was open until now, unless this message lists its finding. Close the others by hand.`;
    return {
      history: { ...emptyHistory(), notices: [{ text: notice, at: new Date().toISOString() }] },
      etag,
      unreadable: { bytes, key },
    };
  }

  /** Replaces the loaded history and returns the new one. Returns false if another run has saved since the load. */
  async save(
    deadline: Deadline,
    { etag, unreadable }: LoadedHistory,
    history: History,
  ): Promise<LoadedHistory | false> {
    const Bucket = this.bucket;
    if (unreadable)
      await putObject(this.aws, deadline, { Bucket, Key: unreadable.key, Body: unreadable.bytes });
    const object = {
      Bucket,
      Key: HISTORY_KEY,
      Body: JSON.stringify(history),
      ContentType: "application/json",
    };
    const written = await replaceObject(this.aws, deadline, object, etag);
    return written && { history, etag: written.etag };
  }
}
