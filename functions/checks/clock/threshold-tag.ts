import type { NodeTag } from "../../model/tags.js";

function readThresholdMs(value: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?|\.\d+) ?(us|µs|ms|s)?$/.exec(value.trim().toLowerCase()) ?? [];
  const ms = Number(amount) * (unit === "s" ? 1000 : unit === "us" || unit === "µs" ? 0.001 : 1);
  return ms > 0 ? ms : undefined;
}

export const THRESHOLD_TAG: NodeTag<number> = {
  key: "watchdog:clock-threshold",
  meaning:
    "Sets the node's largest error bound, or its largest offset on Windows. The units are `us`, `ms` and `s`, and a bare number is milliseconds.",
  usage: "takes a time such as `5ms`",
  parse: readThresholdMs,
};
