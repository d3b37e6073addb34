import type { Cause } from "../model/cause.js";
import type { Platform } from "../model/verdict.js";

/** What to do about a cause on nodes of these platforms. */
export function adviceFor({ fix, fixOnWindows }: Cause, platforms: Platform[]): string {
  if (!fixOnWindows || !platforms.includes("windows")) return fix;
  return platforms.every((platform) => platform === "windows")
    ? fixOnWindows
    : `${fix} On Windows: ${fixOnWindows}`;
}
