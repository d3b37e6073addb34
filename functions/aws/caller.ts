import { Deadline, MINUTE, SECOND, sleep } from "../time.js";
import { AwsError, classify } from "./errors.js";
import { Pacer } from "./pacer.js";

export type Send<T> = (options: { abortSignal: AbortSignal }) => Promise<T>;

export interface CallLimits {
  /** For one attempt. */
  timeoutMs?: number;
  /** How often a call that failed for any reason but throttling is made in all. */
  attempts?: number;
}

const MAX_THROTTLES = 12;
const TIMEOUT_MS = 10 * SECOND;

/** For a call that AWS would carry out twice: a slow reply must not pass for a lost one. */
export function patiently(deadline: Deadline): CallLimits {
  // The last third is for another try, or for finding out what became of this one.
  return { timeoutMs: Math.max(TIMEOUT_MS, deadline.allowing(MINUTE, 2 / 3).remainingMs) };
}

/** What an upload of this size may take beyond a plain call, at a megabyte a second. */
export function uploadMs(bytes: number): number {
  return Math.floor(bytes / 1e6) * SECOND;
}

export function forUpload(bytes: number): CallLimits {
  return { timeoutMs: TIMEOUT_MS + uploadMs(bytes) };
}

/** S3 allows thousands. The bucket is the watchdog's own, and `history` reads a file for every run. */
const S3_RATE = 1000;

/** SSM's limits are unknown and shared with the user's automation. The other services allow 20 or more. */
function pacerFor(operation: string, maxRate: number): Pacer {
  if (operation.startsWith("s3:")) return new Pacer(S3_RATE, S3_RATE);
  return new Pacer(maxRate, operation.startsWith("ssm:") ? 8 : 20);
}

/**
 * The SDK's request timeout stops at the response headers, and does not cover fetching credentials. Time is
 * counted a second at a time, so that a long computation of our own, during which no answer can be read, counts as
 * one. The deadline holds all the same.
 */
export async function withTimeout<T>(send: Send<T>, ms: number, deadline = Deadline.in(ms)): Promise<T> {
  const controller = new AbortController();
  const seconds = (Math.min(ms, deadline.remainingMs) / SECOND).toFixed(1);
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    const giveUp = (): void => {
      reject(Object.assign(new Error(`no answer within ${seconds} s`), { name: "TimeoutError" }));
      controller.abort();
    };
    const wait = (owedMs: number): void => {
      const leftMs = Math.min(owedMs, deadline.remainingMs);
      timer = leftMs > SECOND ? setTimeout(wait, SECOND, owedMs - SECOND) : setTimeout(giveUp, leftMs);
    };
    wait(ms);
  });
  try {
    return await Promise.race([send({ abortSignal: controller.signal }), timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** Makes every AWS call of one region: paced, timed out, and retried within a deadline. */
export class Caller {
  private readonly pacers = new Map<string, Pacer>();

  constructor(
    private readonly region: string,
    private readonly maxCallsPerSecond: number,
  ) {}

  /** `operation` is the call's IAM name. Throws AwsError only. */
  async call<T>(operation: string, deadline: Deadline, send: Send<T>, limits: CallLimits = {}): Promise<T> {
    const { timeoutMs = TIMEOUT_MS, attempts = 4 } = limits;
    const pacer = this.pacers.get(operation) ?? pacerFor(operation, this.maxCallsPerSecond);
    this.pacers.set(operation, pacer);
    let last = new AwsError(operation, this.region, "out-of-time");

    for (let throttles = 0, failures = 0; ; ) {
      await pacer.turn(deadline);
      if (deadline.expired) throw last;
      const startedAt = Date.now();
      try {
        const response = await withTimeout(send, timeoutMs, deadline);
        pacer.accepted();
        return response;
      } catch (error) {
        // An attempt that the deadline cut short says less than the failure before it.
        if (deadline.expired && last.kind !== "out-of-time") throw last;
        const hadNoChance = deadline.expired && Date.now() - startedAt < 2 * SECOND;
        last = new AwsError(operation, this.region, hadNoChance ? "out-of-time" : classify(error), error);
      }

      if (last.kind === "throttled") pacer.throttled(startedAt);
      const mayRetry =
        (last.kind === "throttled" && ++throttles < MAX_THROTTLES) ||
        (last.kind === "transient" && ++failures < attempts);
      const backoffMs =
        Math.min(5 * SECOND, 50 * 2 ** (throttles + 2 * failures)) * (0.5 + Math.random() / 2);
      if (!mayRetry || backoffMs >= deadline.remainingMs) throw last;
      await sleep(backoffMs);
    }
  }
}

/** Follows NextToken to the end. An empty page with a token is not the end. */
export async function* pages<Page extends { NextToken?: string }>(
  fetchPage: (token: string | undefined) => Promise<Page>,
): AsyncGenerator<Page> {
  let token: string | undefined;
  do {
    const page = await fetchPage(token);
    yield page;
    token = page.NextToken;
  } while (token);
}
