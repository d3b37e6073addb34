import type { Answer } from "../checks/answer.js";
import { failure } from "../checks/answer.js";
import type { Answers } from "../checks/judge.js";
import { spread } from "../collections.js";

/** Fewer nodes can all be hung by chance. */
export const MANY_NODES = 10;
const SCOUTS_OF_BATCH = 5;
const BATCHES_SCOUTED = 4;

const UNDELIVERED = failure("ssm-undelivered", "SSM took the commands, and no node of the region answered.");

/** Whether SSM reaches any node of a region. While it reaches none, splitting a batch only multiplies the calls. */
export class Pulse {
  private isBeating = false;
  private readonly scoutings: Promise<void>[] = [];
  private onFirstBeat = (): void => {};
  private readonly firstBeat = new Promise<void>((resolve) => {
    this.onFirstBeat = resolve;
  });

  /** Some node has printed something. */
  beat(): void {
    this.isBeating = true;
    this.onFirstBeat();
  }

  get isFelt(): boolean {
    return this.isBeating;
  }

  /** Which of a batch's held-up nodes to try alone, before the rest are sent anything. */
  scoutsAmong(ids: string[]): string[] {
    return this.isBeating || this.scoutings.length >= BATCHES_SCOUTED ? [] : spread(ids, SCOUTS_OF_BATCH);
  }

  /** Resolves at the region's first answer, or once every scout has had its time. */
  async awaitBeat(scouting: Promise<void> | undefined): Promise<void> {
    if (scouting) this.scoutings.push(scouting);
    await Promise.race([this.firstBeat, Promise.all(this.scoutings)]);
  }

  /** Where many nodes were asked and none answered, no one of them is to blame. */
  reassign(answers: ReadonlyMap<string, Answers>): ReadonlyMap<string, Answers> {
    const isUnanswered = (answer: Answer | undefined): boolean => answer?.failure?.cause === "no-answer";
    const quiet = [...answers].filter(([, { probe, status }]) => [probe, status].some(isUnanswered));
    if (this.isBeating || quiet.length < MANY_NODES) return answers;
    return new Map([...answers, ...quiet.map(([id]): [string, Answers] => [id, { probe: UNDELIVERED }])]);
  }
}
