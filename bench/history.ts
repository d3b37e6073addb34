import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Line, RecordedFault } from "../functions/history/record.js";
import { fileOf } from "../functions/record/lines.js";
import { BUCKET_OUTPUT_DESCRIPTION, FUNCTION_OUTPUT_DESCRIPTION } from "../functions/settings/deployment.js";
import { HOUR, SECOND } from "../functions/time.js";
import { ROOT } from "../scripts/bundles.js";
import { BUCKET } from "../simulator/account.js";
import { ACCOUNT, HOME_REGION, simulatedNode } from "../simulator/node.js";
import { seededRandom } from "../simulator/random.js";
import { serve } from "../simulator/server.js";
import { Simulator } from "../simulator/simulator.js";

const NODES = 1000;
const HOURS = 365 * 24;
/** Prints the process's peak memory in kB as it ends. */
const PEAK = `data:text/javascript,import{readFileSync as read}from"node:fs";process.on("exit",()=>console.error(/VmHWM:(.*)kB/.exec(read("/proc/self/status"))[1]))`;

/** Two nodes break each hour, and each stays broken for about a day. */
function recordYear(objects: Map<string, Buffer>, now: number): void {
  const random = seededRandom(1);
  const open = new Map<number, RecordedFault>();
  for (let hour = HOURS; hour > 0; hour--) {
    const at = new Date(now - hour * HOUR).toISOString();
    const lines: Line[] = [];
    for (const [serial, fault] of open)
      if (random() < 1 / 24 && open.delete(serial))
        lines.push({ version: 1, type: "ended", at, ...fault, endedAt: at, resolution: "fixed" });
    for (const serial of [random(), random()].map((share) => Math.floor(share * NODES))) {
      if (open.has(serial)) continue;
      const node = {
        account: ACCOUNT,
        region: HOME_REGION,
        instanceId: simulatedNode(serial).id,
        name: `node-${serial}`,
      };
      const fault = {
        ...node,
        check: "agent",
        cause: "stopped",
        reason: "The agent is stopped.",
        startedAt: at,
        startedBy: "first-sighting",
      } as const;
      open.set(serial, fault);
      lines.push({ version: 1, type: "opened", at, ...fault });
    }
    const counts = { total: NODES, healthy: NODES - open.size, failing: open.size, unknown: 0, skipped: 0 };
    const nextDueAt = new Date(now - (hour - 1) * HOUR).toISOString();
    lines.push({
      version: 1,
      type: "run",
      at,
      nextDueAt,
      complete: true,
      ...counts,
      ...(at.includes("T00") && { open: [...open.values()] }),
    });
    objects.set(
      fileOf({ at, kind: "full" }, lines).key,
      Buffer.from(lines.map((line) => `${JSON.stringify(line)}\n`).join("")),
    );
  }
}

/** Times the built CLI in a separate process, over HTTP, with 30 ms of latency for each call. */
export async function timeHistory(): Promise<Record<string, string | number>[]> {
  const simulator = new Simulator([], { latencyMs: () => 30 });
  const outputs = [
    { OutputKey: "Function", OutputValue: "watchdog", Description: FUNCTION_OUTPUT_DESCRIPTION },
    { OutputKey: "Bucket", OutputValue: BUCKET, Description: BUCKET_OUTPUT_DESCRIPTION },
  ];
  simulator.account.stack = { name: "AgentWatchdog", outputs, environment: {}, invoke: async () => ({}) };
  recordYear(simulator.account.objects, Date.now());
  const endpoint = await serve(simulator);
  const rows = [];
  try {
    for (const since of ["7d", "365d"]) {
      simulator.calls.length = 0;
      const startedAt = Date.now();
      const args = ["--import", PEAK, join(ROOT, "dist/cli/main.mjs"), "history", "--since", since, "--json"];
      const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
        env: endpoint.env,
        maxBuffer: 2 ** 27,
      });
      rows.push({
        since,
        seconds: Number(((Date.now() - startedAt) / SECOND).toFixed(1)),
        "peak MB": Math.round(Number(stderr.trim().split("\n").at(-1)) * 0.001024),
        files: simulator.calls.filter(({ operation }) => operation === "s3:GetObject").length,
        incidents: JSON.parse(stdout).incidents.length,
      });
    }
  } finally {
    await endpoint.close();
  }
  return rows;
}
