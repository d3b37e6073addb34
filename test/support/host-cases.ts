import { readFileSync } from "node:fs";
import pLimit from "p-limit";
import { expect } from "vitest";
import { MINUTE } from "../../functions/time.js";
import { simulatedNode } from "../../simulator/node.js";
import { World } from "./world.js";

// A case is a node's files, its data in CloudWatch, and the expected verdict. Any platform's script can run on it.

export const NODE_ID = simulatedNode(0).id;
export const NODE_HOST = simulatedNode(0).hostName;

export function readCases(path) {
  return JSON.parse(
    readFileSync(path, "utf8").replaceAll("{{ID}}", NODE_ID).replaceAll("{{HOST}}", NODE_HOST),
  );
}

/** Scripts run side by side, but the virtual clock is the whole process's. */
const inTurn = pLimit(1);

function nodeOf({ series = [], startedMinutesAgo = 9000, agent }, platform, printed) {
  const others = series.map(({ ageMinutes, ...rest }) => ({
    namespace: "CWAgent",
    ...rest,
    endedAgoMs: ageMinutes * MINUTE,
  }));
  return simulatedNode(0, {
    platform,
    probe: typeof printed === "string" ? { delivery: printed } : printed,
    agent: { startedAgoMs: startedMinutesAgo * MINUTE, ...agent },
    metrics: { names: [], others },
  });
}

/**
 * The real handler on what a real script printed. `runScript(host, at)` lays out the host's files as of the time `at`,
 * and returns the delivery step's output, or `{ status, delivery }`. With `before`, there are two scheduled runs.
 */
export async function judgeCase(entry, runScript) {
  const { before, platform = "Linux", settings, createHandler } = entry;
  // Date may be on another case's virtual clock.
  const now = entry.at ?? Math.floor(performance.timeOrigin + performance.now());
  const world = new World([{}], settings);
  if (createHandler) world.createHandler = createHandler;
  const judge = async (host, at) => {
    const stdout = await runScript(host, at);
    world.nodes[0] = nodeOf(host, platform, stdout);
    world.now = at;
    const { instances } = await inTurn(() =>
      before ? world.tick().then(() => world.result) : world.run({ notify: false }),
    );
    return { ...instances[0], stdout };
  };
  if (before) await judge(before, now - before.minutes * MINUTE);
  return judge(entry, now);
}

export function expectCase({ expect: verdict, reasonHolds = "" }, { agent, stdout }) {
  expect(agent, stdout).toMatchObject(verdict);
  expect(agent.reason, stdout).toContain(reasonHolds);
}

/** The `createHandler` of a checkout of an earlier release. It knows only its own settings. */
export async function releasedHandler(checkout) {
  const { createHandler } = await import(`${checkout}/functions/handler.ts`);
  const { deployedEnvironment } = await import(`${checkout}/simulator/deployment.ts`);
  return (_, clients) => createHandler(deployedEnvironment(), clients);
}
