import { readFileSync } from "node:fs";
import * as z from "zod";
import { createHandler } from "../functions/handler.js";
import { MINUTE, SECOND } from "../functions/time.js";
import { lambdaContext } from "../simulator/account.js";
import { deployedEnvironment } from "../simulator/deployment.js";
import { inProcess, inVirtualTime } from "../simulator/in-process.js";
import { simulatedNode } from "../simulator/node.js";
import { Simulator } from "../simulator/simulator.js";

// Replays what a real SSM Agent answered through whole runs, and compares the verdicts with the expected ones.

const replySchema = z.object({
  status: z.string(),
  steps: z.array(
    z
      .object({ name: z.string(), code: z.int(), output: z.string() })
      .transform(({ code, ...step }) => ({ ...step, exitCode: code })),
  ),
});
const entrySchema = z.object({
  id: z.string(),
  readOnly: z.boolean(),
  probe: replySchema,
  manageAgent: replySchema.optional(),
  expect: z.record(z.string(), z.string()),
  reasonHolds: z.string().default(""),
});

async function agentOf(entry: z.output<typeof entrySchema>): Promise<Record<string, unknown>> {
  const { probe, manageAgent, readOnly, expect } = entry;
  const capturedAt = Number(/^@@ now 0\n(\d+)/m.exec(probe.steps[0]?.output ?? "")?.[1]) * SECOND;
  const sendsNothing = expect.state === "stopped" || expect.state === "not-installed";
  const node = simulatedNode(0, {
    replies: { probe, manageAgent },
    ...(sendsNothing && { metrics: { names: [] } }),
  });
  const handler = createHandler(deployedEnvironment({ readOnly }), inProcess(new Simulator([node])));
  const { instances } = await inVirtualTime(capturedAt || Date.now(), () =>
    handler({ notify: false }, lambdaContext(10 * MINUTE)),
  );
  return instances[0]?.agent ?? {};
}

const entries = z
  .array(entrySchema)
  .min(1)
  .parse(JSON.parse(readFileSync(process.argv[2] ?? "", "utf8")));
let wrong = 0;
for (const entry of entries) {
  const agent = await agentOf(entry);
  const fieldsAreRight = Object.entries(entry.expect).every(([field, value]) => agent[field] === value);
  if (fieldsAreRight && String(agent.reason).includes(entry.reasonHolds)) continue;
  wrong++;
  console.error(
    `${entry.id}: gave ${JSON.stringify(agent)}, not ${JSON.stringify(entry.expect)} ${entry.reasonHolds}`,
  );
}
console.log(`${entries.length - wrong} passed, ${wrong} failed`);
process.exitCode = wrong ? 1 : 0;
