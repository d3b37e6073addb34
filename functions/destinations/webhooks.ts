import * as z from "zod";
import { withTimeout } from "../aws/caller.js";
import type { Connections } from "../aws/clients.js";
import { type Deadline, SECOND, sleep } from "../time.js";
import { type ChatService, misfitOf, readWebhookAddress } from "./webhook-address.js";
import { type Refusal, refusalIn } from "./webhook-answer.js";

const ATTEMPTS = 4;
const TIMEOUT_MS = 20 * SECOND;
/** Slack takes one message a second. */
const SPACING_MS = SECOND;
const NEVER_CONNECTED = ["ENOTFOUND", "EAI_AGAIN", "ECONNREFUSED", "UND_ERR_CONNECT_TIMEOUT"];

/**
 * Posts to the webhooks of one run. Each secret is read once, and routes that share a secret post one after another.
 */
export class Webhooks {
  private readonly addresses = new Map<string, Promise<URL>>();
  private readonly turns = new Map<string, Promise<unknown>>();

  constructor(
    private readonly connections: Connections,
    private readonly homeRegion: string,
  ) {}

  post(service: ChatService, secret: string, payload: object, deadline: Deadline): Promise<void> {
    const address =
      this.addresses.get(secret) ?? readWebhookAddress(this.connections, this.homeRegion, deadline, secret);
    const earlier = this.turns.get(secret)?.then(() => sleep(Math.min(SPACING_MS, deadline.remainingMs)));
    const posted = Promise.all([address, earlier]).then(async ([url]) => {
      const problem = misfitOf(service, url);
      const problemText = problem && `The secret ${secret} holds ${problem.what}`;
      if (problem?.isCertain) throw new Error(problemText);
      const refusal = await this.deliver(url, JSON.stringify(payload), deadline);
      if (!refusal) return;
      const failure = `The ${service} webhook in the secret ${secret} ${refusal.why}.`;
      throw new Error([failure, problemText ?? refusal.fix].filter(Boolean).join(" "));
    });
    this.addresses.set(secret, address);
    this.turns.set(
      secret,
      posted.catch(() => undefined),
    );
    return posted;
  }

  private async deliver(url: URL, body: string, deadline: Deadline): Promise<Refusal | undefined> {
    for (let attempt = 1; ; attempt++) {
      const refusal = await this.tryOnce(url, body, deadline, attempt);
      const waitMs = Math.max(refusal?.retryAfterMs ?? Number.POSITIVE_INFINITY, attempt * SECOND);
      if (attempt === ATTEMPTS || waitMs >= deadline.remainingMs) return refusal;
      await sleep(waitMs);
    }
  }

  private async tryOnce(
    url: URL,
    body: string,
    deadline: Deadline,
    attempt: number,
  ): Promise<Refusal | undefined> {
    if (deadline.expired) return { why: "was not reached before time ran out" };
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
      redirect: "manual",
    } as const;
    try {
      const send = ({ abortSignal: signal }: { abortSignal: AbortSignal }): Promise<Refusal | undefined> =>
        this.connections.fetch(url, { ...request, signal }).then((response) => refusalIn(response, url));
      return await withTimeout(send, Math.min(TIMEOUT_MS, deadline.remainingMs));
    } catch (error) {
      if (error instanceof Error && error.name === "TimeoutError") return { why: "gave no answer in time" };
      // Only the code: the message may name the host.
      const code = z.object({ cause: z.object({ code: z.string().regex(/^[A-Z_]+$/) }) }).safeParse(error)
        .data?.cause.code;
      // A connection that broke may have delivered the message, so it is repeated only once.
      const mayRetry = attempt === 1 || NEVER_CONNECTED.includes(code ?? "");
      return {
        why: `could not be reached${code ? ` (${code})` : ""}`,
        retryAfterMs: mayRetry ? SECOND : undefined,
      };
    }
  }
}
