import type { InstanceResult, RunError } from "../functions/checks/result.js";
import { statusOf } from "../functions/findings/findings.js";
import type { Swept } from "../functions/run/check.js";

// Before a deploy there is no probe document, and that is no fault of the fleet's.

const WHAT_A_DEPLOY_ADDS =
  "Nothing is deployed, so agents were judged by their status and metrics. A deploy adds clocks, log delivery, and why an agent is silent.";

function withoutClock(node: InstanceResult): InstanceResult {
  if (node.clock.cause !== "probe-missing") return node;
  const reason = "Clocks need the probe document, which a deploy creates.";
  const amended = { ...node, clock: { state: "unknown" as const, boundMs: null, source: null, reason } };
  return { ...amended, status: statusOf(amended) };
}

/** Lets each agent's verdict decide its node's status, and says once what was left out. */
export function withoutProbe(swept: Swept): Swept {
  const isOfProbe = ({ affects }: RunError): boolean => affects === "probe";
  const first = swept.sweeps.flatMap(({ errors }) => errors).find(isOfProbe);
  // In an organisation the line names its accounts, as others may have the probe.
  const isSaid = (error: RunError): boolean => swept.organization !== undefined || error === first;
  return {
    ...swept,
    sweeps: swept.sweeps.map((sweep) => ({
      ...sweep,
      instances: sweep.instances.map(withoutClock),
      errors: sweep.errors.flatMap((error) => {
        if (!isOfProbe(error)) return error;
        return isSaid(error) ? { ...error, message: WHAT_A_DEPLOY_ADDS } : [];
      }),
    })),
  };
}
