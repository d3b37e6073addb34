import { spread } from "../collections.js";

const TRIALS_PER_BATCH = 5;
const BATCHES_TRIED = 4;

/** Whether SSM reaches any node of a region. While it reaches none, splitting a batch only multiplies the calls. */
export class Liveness {
  hasAnswered = false;
  private readonly trials: Promise<void>[] = [];
  private onFirstAnswer = (): void => {};
  private readonly firstAnswer = new Promise<void>((resolve) => {
    this.onFirstAnswer = resolve;
  });

  /** Some node has printed something. */
  noteAnswer(): void {
    this.hasAnswered = true;
    this.onFirstAnswer();
  }

  /** Which of a batch's waiting nodes to try one by one, before the rest are sent anything. */
  pickForTrial(ids: string[]): string[] {
    return this.hasAnswered || this.trials.length >= BATCHES_TRIED ? [] : spread(ids, TRIALS_PER_BATCH);
  }

  /** Resolves at the region's first answer, or once every trial has had its time. */
  awaitTrials(trial: Promise<void> | undefined): Promise<boolean> {
    if (trial) this.trials.push(trial);
    return this.answersDuring(this.trials);
  }

  /** Whether any node answers before this work is done. */
  async answersDuring(work: Promise<void>[]): Promise<boolean> {
    await Promise.race([this.firstAnswer, Promise.all(work)]);
    return this.hasAnswered;
  }
}
