import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";

const { WINE, WINEPREFIX } = process.env;
if (!WINE || !WINEPREFIX) throw new Error("These tests need Wine. Run .ci/windows.sh.");

export const DRIVE = join(WINEPREFIX, "drive_c");
export const SHARES = join(WINEPREFIX, "dosdevices/unc");
/** A copy of the host in this folder stands in for the program whose name it has. */
export const HOST_FOLDER = join(DRIVE, "windows/host");

const ANSWER_MS = 90_000;
let host: ReturnType<typeof start> | undefined;

function start() {
  // Node's pipes are sockets, and Wine needs real ones.
  const child = spawn("bash", ["-c", 'exec "$WINE" "$0" < <(cat) > >(cat)', "C:\\windows\\host\\Host.exe"], {
    cwd: DRIVE,
    env: { ...process.env, PSExecutionPolicyPreference: "Bypass" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  child.stdin.on("error", () => {});
  return { child, lines: createInterface({ input: child.stdout })[Symbol.asyncIterator]() };
}

function stopPowerShell() {
  host?.child.stdin.end();
  host?.child.kill("SIGKILL");
  host = undefined;
}

/** What the script at this Windows path wrote. Undefined if the host crashed or hung. */
export async function runPowerShell(path) {
  host ??= start();
  host.child.stdin.write(`${path}\n`);
  const answer = await Promise.race([host.lines.next(), setTimeout(ANSWER_MS, {}, { ref: false })]);
  if (answer.value?.startsWith("{")) return JSON.parse(answer.value);
  stopPowerShell();
  return undefined;
}
