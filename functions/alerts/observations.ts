import { CHECKS } from "../checks/list.js";
import type { InstanceResult, RunError } from "../checks/result.js";
import { causeNamed, liesWithTheRun } from "../findings/causes.js";
import type { Finding } from "../findings/findings.js";
import { evidenceOf, subjectOfNode } from "../findings/findings.js";
import { isMuted } from "../fleet/mutes.js";
import type { Fault, StoredFinding } from "../history/schema.js";
import type { Observation, Problem } from "./fault.js";
import type { RegionView } from "./run.js";
import { CONFIRM_MS } from "./waits.js";

// Turns a verdict into an observation of a fault. A fault never ends without evidence.

const REGION_FINDINGS: Partial<Record<RunError["affects"], Pick<Finding, "cause" | "level" | "reason">>> = {
  checks: { cause: "aws-error", level: "firm", reason: "The region could not be checked in full." },
  probe: { cause: "probe-missing", level: "unknown", reason: "The probe document is missing." },
  delivery: { cause: "aws-error", level: "unknown", reason: "CloudWatch could not be read." },
};

const NO_EVIDENCE: Observation = { kind: "no-evidence" };

function problem(finding: StoredFinding, mustWait = false): Problem {
  return { kind: "problem", finding, waitMs: mustWait || finding.level !== "firm" ? CONFIRM_MS : 0 };
}

export function couldNotSend({ errors }: RegionView): boolean {
  return errors.some(({ affects, operation }) => affects === "checks" && operation === "ssm:SendCommand");
}

export function regionProblems({ account, region, routes, errors }: RegionView): Problem[] {
  const subject = { account, region, routes, instanceId: "", name: null, platform: "linux" } as const;
  return errors.flatMap(({ affects: check, operation, message: output }) => {
    const finding = REGION_FINDINGS[check];
    return finding ? problem({ ...subject, check, operation, output, ...finding }) : [];
  });
}

/** One node as one run found it. */
export interface Checked {
  view: RegionView;
  node: InstanceResult;
  findings: Finding[];
  /** Its repairs of the last day. */
  repairs: number;
  isPoll: boolean;
}

/** Whether another fault already reports this: one of the region, or of another check of an unreachable node. */
function isDuplicate(finding: Finding, { view, node, findings }: Checked, open: Fault | undefined): boolean {
  const { cause, level } = finding;
  // A lost permission is refused node by node.
  if (liesWithTheRun(cause) || (cause === "refused" && couldNotSend(view))) return true;
  if (level !== "unknown") return false;
  if (causeNamed(cause).isOfRegion && open?.confirmedAs && open.confirmedAs !== cause) return true;
  return findings.find((other) => other.cause === cause && !isMuted(node, other.check)) !== finding;
}

/** A verdict without a cause is a pass, unless its check says otherwise. */
function withoutFinding(
  { node, repairs }: Checked,
  check: Finding["check"],
  open: Fault | undefined,
): Observation {
  if (check === "tags") return node.tagsUnread ? NO_EVIDENCE : { kind: "pass" };
  const past = { fault: open?.brokenAs, isOpen: Boolean(open?.brokenAs && open.confirmedAs), repairs };
  const overTime = CHECKS.map(
    ({ field, judgeOverTime }) => field === check && judgeOverTime?.(node, past),
  ).find(Boolean);
  if (overTime === "lapsed") return { kind: past.fault ? "lapsed" : "pass" };
  if (overTime === "unproven" || !node[check]) return NO_EVIDENCE;
  if (overTime) {
    const { cause, reason, mustLastMs = 0 } = overTime;
    const finding = { ...subjectOfNode(node), check, cause, reason, level: "firm" } as const;
    return { kind: "problem", finding, waitMs: mustLastMs };
  }
  return { kind: node[check].state === "not-applicable" && past.fault ? "lapsed" : "pass" };
}

export function observe(checked: Checked, check: Finding["check"], previous: Fault | undefined): Observation {
  const { view, node, findings, isPoll } = checked;
  const open = previous?.end ? undefined : previous;
  const finding = findings.find((found) => found.check === check);
  // Where the tags were not read, the mute tag may still be there.
  if (isMuted(node, check) || (node.tagsUnread && previous?.end?.as === "muted"))
    return { kind: "muted", finding };
  if (!finding) return withoutFinding(checked, check, open);
  if (isDuplicate(finding, checked, open)) return NO_EVIDENCE;
  // Without its tags and launch time, the node may be muted or new. Its group and routes come from them too.
  const { group, groupKind, routes } = open?.finding ?? finding;
  const seen = node.tagsUnread
    ? problem({ ...finding, group, groupKind, routes }, true)
    : problem(finding, evidenceOf(node, check)?.justStarted);
  // A poll reports an unchecked node only after it has waited itself.
  const since =
    isPoll && finding.level === "unknown" && view.watch?.suspects?.[node.instanceId]?.uncheckedSince;
  return since ? { ...seen, waitMs: 0, since } : seen;
}
