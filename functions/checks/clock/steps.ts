import { type Batch, type Command, openShell, setTag } from "../../model/next-steps.js";
import type { Platform } from "../../model/verdict.js";
import type { ClockResult } from "./schema.js";
import { THRESHOLD_TAG } from "./threshold-tag.js";

/** A clock that needs more is wrong, and no limit is advised for it. */
const LIMITS_MS = [5, 20, 100, 500, 1000];
const HEADROOM = 1.5;

/** The time service, and after a space the least limit that the clock would keep with room to spare. */
export function variantOf(clock: ClockResult, platform: Platform): string | undefined {
  const { state, source, offsetMs, boundMs } = clock;
  // A tag's limit holds the bound, except on Windows.
  const heldMs = platform === "windows" || source === "w32tm" ? offsetMs : boundMs;
  const limit = state === "drifting" && heldMs && LIMITS_MS.find((ms) => ms >= heldMs * HEADROOM);
  return limit ? `${source} ${limit}` : (source ?? undefined);
}

export function inspectClock(batch: Batch): Command {
  const [source] = batch.variant?.split(" ") ?? [];
  if (source === "ntpd") return openShell(batch, "ntpq -pn");
  if (batch.platform === "macos") return openShell(batch, "sudo systemsetup -getnetworktimeserver");
  if (batch.platform === "windows") return openShell(batch, "w32tm /query /peers");
  if (source === "timesyncd") return openShell(batch, "timedatectl timesync-status");
  return openShell(batch, source === "chrony" ? "chronyc -n sources -v" : "timedatectl status");
}

export function inspectOrTolerate(batch: Batch): Command {
  const limit = LIMITS_MS.find((ms) => batch.variant?.endsWith(` ${ms}`));
  const otherwise = limit && {
    ...setTag(batch, THRESHOLD_TAG.key, `${limit}ms`),
    warning: `If ${limit} ms is accurate enough, raise the limit.`,
  };
  return { ...inspectClock(batch), ...(otherwise && { otherwise }) };
}
