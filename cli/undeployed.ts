import type { InstanceResult, RunError } from "../functions/checks/result.js";
import { statusOf } from "../functions/findings/findings.js";
import type { Swept } from "../functions/run/check.js";

// Before a deploy there is no probe document, which must not be reported as a problem of the nodes.

const WHAT_A_DEPLOY_ADDS =
  "Nothing is deployed, so agents were judged by their status and metrics. A deploy adds clocks, log delivery, and why an agent is silent.";

function withoutClock(node: InstanceResult): InstanceResult {
  if (node.clock.cause !== "probe-missing") return node;
  const reason = "Clocks need the probe document, which a deploy creates.";
  const amended = { ...node, clock: { state: "unknown" as const, boundMs: null, source: null, reason } };
  return { ...amended, status: statusOf(amended) };
}

/** Ignores the missing probe in each node's status, and reports once which checks were skipped. */
export function withoutProbe(swept: Swept): Swept {
  const isProbeError = ({ affects }: RunError): boolean => affects === "probe";
  const first = swept.sweeps.flatMap(({ errors }) => errors).find(isProbeError);
  // In an organisation, keep the error for each account, because other accounts may have the probe.
  const isReported = (error: RunError): boolean => swept.organization !== undefined || error === first;
  return {
    ...swept,
    sweeps: swept.sweeps.map((sweep) => ({
      ...sweep,
      instances: sweep.instances.map(withoutClock),
      errors: sweep.errors.flatMap((error) => {
        if (!isProbeError(error)) return error;
        return isReported(error) ? { ...error, message: WHAT_A_DEPLOY_ADDS } : [];
      }),
    })),
  };
}
