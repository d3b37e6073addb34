import type { Mute } from "../../functions/checks/result.js";
import { formatTime } from "../../functions/text.js";

/** The result includes the mute's reason, which is untrusted text. */
export function describeMute({ source, checks, until, reason }: Mute): string {
  const end = until ? `until ${formatTime(until)}` : "with no end";
  return `${checks.join(", ")} ${end}, by the ${source}${reason ? `: ${reason}` : ""}`;
}
