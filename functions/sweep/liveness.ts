import { spread } from "../collections.js";

/** Fewer nodes can all be hung by chance. */
export const MANY_NODES = 10;
const SCOUTS_OF_BATCH = 5;
const BATCHES_SCOUTED = 4;

/** Whether SSM reaches any node of a region. While it reaches none, splitting a batch only multiplies the calls. */
export class Liveness {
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

  get hasAnswered(): boolean {
    return this.isBeating;
  }

  /** Which of a batch's held-up nodes to try alone, before the rest are sent anything. */
  scoutsAmong(ids: string[]): string[] {
    return this.isBeating || this.scoutings.length >= BATCHES_SCOUTED ? [] : spread(ids, SCOUTS_OF_BATCH);
  }

  /** Resolves at the region's first answer, or once every scout has had its time. */
  awaitScouts(scouting: Promise<void> | undefined): Promise<boolean> {
    if (scouting) this.scoutings.push(scouting);
    return this.beatsDuring(this.scoutings);
  }

  /** Whether any node has answered before this work is done. */
  async beatsDuring(work: Promise<void>[]): Promise<boolean> {
    await Promise.race([this.firstBeat, Promise.all(work)]);
    return this.isBeating;
  }
}
