import { BaseSequencer } from "vitest/node";

const isLongest = ({ moduleId }) => /(soak|faults|watch\/properties)\.test\.ts$/.test(moduleId);

/** Vitest guesses a file's time from its size. A short file that runs for minutes would end the run on one core. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((one, other) => isLongest(other) - isLongest(one));
  }
}
