import { Deadline, MINUTE, SECOND, sleep } from "../time.js";
import { AwsError, classify } from "./errors.js";
import { Pacer } from "./pacer.js";

export type Send<T> = (options: { abortSignal: AbortSignal }) => Promise<T>;

export interface CallLimits {
  /** For one attempt. */
  timeoutMs?: number;
  /** The total number of attempts, not counting those that were throttled. */
  attempts?: number;
}

const MAX_THROTTLES = 12;
const TIMEOUT_MS = 10 * SECOND;

/** A longer timeout for calls that are not idempotent, so that a slow reply does not cause a duplicate. */
export function patiently(deadline: Deadline): CallLimits {
  // Keep the last third of the time for a retry, or to find out whether this attempt succeeded.
  return { timeoutMs: Math.max(TIMEOUT_MS, deadline.allowing(MINUTE, 2 / 3).remainingMs) };
}

/** The extra time allowed for an upload of this size, at one megabyte a second. */
export function uploadMs(bytes: number): number {
  return Math.floor(bytes / 1e6) * SECOND;
}

export function forUpload(bytes: number): CallLimits {
  return { timeoutMs: TIMEOUT_MS + uploadMs(bytes) };
}

/** S3 allows thousands of calls a second. Only the watchdog uses the bucket, and `history` reads one file per run. */
const S3_RATE = 1000;

/**
 * SSM's limits are unpublished and shared with the user's automation. Other services allow 20 or more calls a
 * second.
 */
function pacerFor(operation: string, maxRate: number): Pacer {
  if (operation.startsWith("s3:")) return new Pacer(S3_RATE, S3_RATE);
  return new Pacer(maxRate, operation.startsWith("ssm:") ? 8 : 20);
}

/**
 * The SDK's request timeout covers neither the response body nor fetching credentials, so this one replaces it.
 * It counts in steps of one second: if our own code blocks the event loop, no reply can be read, and that time
 * counts as only one step. The deadline still applies.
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
    const wait = (timeoutLeftMs: number): void => {
      const leftMs = Math.min(timeoutLeftMs, deadline.remainingMs);
      timer = leftMs > SECOND ? setTimeout(wait, SECOND, timeoutLeftMs - SECOND) : setTimeout(giveUp, leftMs);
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
        // If the deadline interrupted this attempt, the previous failure is the more useful error.
        if (deadline.expired && last.kind !== "out-of-time") throw last;
        const startedTooLate = deadline.expired && Date.now() - startedAt < 2 * SECOND;
        last = new AwsError(operation, this.region, startedTooLate ? "out-of-time" : classify(error), error);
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
