import { MINUTE } from "../../time.js";
import type { CheckInput } from "../check.js";

const SETTLING_MS = 10 * MINUTE;

/** Each start is measured on the clock that gave it, as the node's may be far off. */
export function hasJustStarted({ node, times, now }: CheckInput): boolean {
  const isRecent = (start?: number, end?: number): boolean =>
    start !== undefined && end !== undefined && Math.abs(end - start) <= SETTLING_MS;
  return (
    isRecent(node.launchedAt, now) ||
    isRecent(times.booted, times.now) ||
    isRecent(times.timeServiceStarted, times.now)
  );
}
