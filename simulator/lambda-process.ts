import { execFile } from "node:child_process";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import type { WatchdogResult } from "../functions/checks/result.js";
import { FUNCTION_ARN } from "./account.js";

export interface ProcessOutcome {
  result?: WatchdogResult;
  error?: string;
  /** What the function wrote to its log. */
  logLines: string[];
  nodeVersion: string;
  importMs: number;
  elapsedMs: number;
  cpuMs: number;
  peakBytes: number;
}

const RUNTIME = `
const [url, event, timeoutMs] = process.argv.slice(1);
const importedAt = Date.now();
const { handler } = await import(url);
const startedAt = Date.now();
const context = {
  awsRequestId: "simulated",
  invokedFunctionArn: ${JSON.stringify(FUNCTION_ARN)},
  getRemainingTimeInMillis: () => startedAt + Number(timeoutMs) - Date.now(),
};
const outcome = await handler(JSON.parse(event), context).then((result) => ({ result }), (error) => ({ error: error.message }));
const payload = JSON.stringify(outcome);
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
// On Linux, maxRSS starts from the parent's size.
const status = await import("node:fs/promises").then((fs) => fs.readFile("/proc/self/status", "utf8")).catch(() => "");
const peakKb = Number(/VmHWM:(.*)kB/.exec(status)?.[1] ?? maxRSS);
const usage = { nodeVersion: process.version, importMs: startedAt - importedAt, elapsedMs: Date.now() - startedAt, cpuMs: (userCPUTime + systemCPUTime) / 1000, peakBytes: peakKb * 1024 };
console.log(payload + "\\n" + JSON.stringify(usage));
`;

/** Runs a built handler once in a process of its own, on the Node that LAMBDA_NODE names, or else this one. */
export async function runBundle(
  bundle: string,
  env: Record<string, string>,
  event: object,
  timeoutMs: number,
): Promise<ProcessOutcome> {
  const { stdout } = await promisify(execFile)(
    process.env.LAMBDA_NODE ?? process.execPath,
    [
      "--input-type=module",
      "--eval",
      RUNTIME,
      pathToFileURL(bundle).href,
      JSON.stringify(event),
      String(timeoutMs),
    ],
    { env, maxBuffer: 2 ** 26, timeout: timeoutMs },
  );
  const lines = stdout.trimEnd().split("\n");
  const [outcome, usage] = lines.slice(-2).map((line) => JSON.parse(line));
  return { ...outcome, ...usage, logLines: lines.slice(0, -2) };
}
