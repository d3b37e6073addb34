import { type Deadline, SECOND, sleep } from "../time.js";

// AWS publishes no rate limits for Run Command, so each operation's rate adapts. Throttling cuts it to 70%, and
// about 25 accepted calls restore it. At the limit, about 4% of calls are therefore throttled.
const LOWEST_RATE = 1;
const CUT = 0.7;
const GROWTH = 1.015;

/** Spaces the calls to one operation in one region. */
export class Pacer {
  private rate: number;
  private lastTurnAt = 0;
  private lastCutAt = 0;
  private queue: Promise<void> = Promise.resolve();

  constructor(
    private readonly maxRate: number,
    firstRate: number,
  ) {
    this.rate = Math.min(firstRate, maxRate);
  }

  /** Resolves when the next call may start, or at the deadline. */
  turn(deadline: Deadline): Promise<void> {
    this.queue = this.queue.then(async () => {
      const waitMs = Math.min(this.lastTurnAt + SECOND / this.rate - Date.now(), deadline.remainingMs);
      if (waitMs > 0) await sleep(waitMs);
      if (!deadline.expired) this.lastTurnAt = Date.now();
    });
    return this.queue;
  }

  accepted(): void {
    // Until the first throttle, the limit may be far above the rate.
    this.rate = Math.min(this.maxRate, this.rate * (this.lastCutAt ? GROWTH : GROWTH ** 3));
  }

  throttled(startedAt: number): void {
    // Ignore calls that started before the last cut, because they were sent at the old rate.
    if (startedAt < this.lastCutAt) return;
    this.rate = Math.max(LOWEST_RATE, this.rate * CUT);
    this.lastCutAt = Date.now();
  }
}
