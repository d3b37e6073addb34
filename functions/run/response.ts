import type { WatchdogResult } from "../checks/result.js";

// Lambda's limit is 6 MB. The rest is room for the runtime's own encoding.
const RESPONSE_BYTES = 5_500_000;

/** Drops nodes from the end of the list, where the healthy ones are, until Lambda can return the result. */
export function fitResponse(result: WatchdogResult): WatchdogResult {
  const sizeOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value)) + 1;
  let bytes = sizeOf({ ...result, instances: [] });
  const overflow = result.instances.findIndex((node) => {
    bytes += sizeOf(node);
    return bytes > RESPONSE_BYTES;
  });
  return overflow < 0
    ? result
    : { ...result, instances: result.instances.slice(0, overflow), truncated: true };
}
