/** .ci/run sets LONG_TESTS. Mark a test that takes seconds with `it.runIf(LONG)`. */
export const LONG = Boolean(process.env.LONG_TESTS);

/** All rows of a costly table in a long run, and otherwise the first and every nth after it. */
export const sample = (rows, nth) => rows.filter((_, index) => LONG || index % nth === 0);
