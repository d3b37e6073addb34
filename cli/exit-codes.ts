import type { WatchdogResult } from "../functions/checks/result.js";

export const EXIT = { healthy: 0, findings: 1, couldNotCheck: 2 } as const;
export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

export const EXIT_MEANINGS: Record<ExitCode, string> = {
  [EXIT.healthy]: "Healthy, or done.",
  [EXIT.findings]: "A node fails a check, or the doctor found a problem.",
  [EXIT.couldNotCheck]:
    "Bad usage; an incomplete run; a refused output or a full disk; no nodes; or nothing wrong but a node, or a check of the doctor, that is `unknown`.",
};

export function exitCodeOf({ complete, summary }: WatchdogResult): ExitCode {
  if (!complete) return EXIT.couldNotCheck;
  if (summary.failing) return EXIT.findings;
  return summary.unknown || !summary.total ? EXIT.couldNotCheck : EXIT.healthy;
}
