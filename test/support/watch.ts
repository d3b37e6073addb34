import { createEntryPoint } from "../../functions/handler.js";
import { MINUTE, SECOND } from "../../functions/time.js";
import { lambdaContext } from "../../simulator/account.js";
import { deployedEnvironment } from "../../simulator/deployment.js";
import { inProcess } from "../../simulator/in-process.js";
import { gist, Timeline } from "./timeline.js";

export const WATCH = { watch: { enabled: true } };
export const PASS_MS = 2 * MINUTE;

export function startPass({ settings, simulator }) {
  const entry = createEntryPoint(deployedEnvironment(settings), inProcess(simulator));
  return entry({ watch: "pass" }, lambdaContext(PASS_MS - 5 * SECOND));
}

/** A fleet whose full run was two minutes ago. The calls are counted from here. */
export async function watched(nodes, settings, prepare) {
  const fleet = await Timeline.of(nodes, { ...WATCH, ...settings, gapMs: PASS_MS, schedule: "1h" }, prepare);
  fleet.simulator.calls.length = 0;
  return fleet;
}

/** Does some polls, and returns one line for each mail, starting with the minute of its poll. */
export async function passes(fleet, amount, before = () => {}) {
  const lines = [];
  for (let minute = 0; minute < 2 * amount; minute += 2) {
    before(minute);
    const sent = fleet.mails.length;
    await fleet.during(() => startPass(fleet));
    fleet.now += PASS_MS;
    for (const node of fleet.nodes) if (node.bootedAgoMs) node.bootedAgoMs += PASS_MS;
    lines.push(
      ...fleet.mails.slice(sent).map((mail) => `${minute} ${/\(([^()]*)\)$/.exec(gist(mail))?.[1]}`),
    );
  }
  return lines;
}

export const stopSince = (node, minutes) => {
  node.agent.state = "stopped";
  node.metrics.silentForMs = minutes * MINUTE;
};
export const start = (node) => {
  node.agent.state = "running";
  node.metrics.silentForMs = 0;
};
export const asked = (fleet) => fleet.callsTo("ssm:SendCommand").flatMap(({ input }) => input.InstanceIds);
