import { CHECKS } from "../checks/list.js";
import type { Cause } from "../model/cause.js";
import { URGENCIES } from "../model/cause.js";
import { describeNodes, diagnoseOffline, diagnoseSsm, inspect, showStatus } from "../model/next-steps.js";
import type { SharedCause } from "../probe/answer.js";
import { NODE_TAGS } from "./bad-tags.js";

const SEE_THE_RUN = "See the problems with this run.";

const SHARED: Record<SharedCause, Cause> = {
  offline: {
    title: "Unreachable: offline in SSM",
    urgency: "unchecked",
    fix: "The node is hung, cut off, or its SSM Agent has stopped. See that it runs, and then why SSM Agent does not connect.",
    command: diagnoseOffline,
  },
  "offline-zone": {
    title: "Unreachable: many nodes of a zone",
    evidence:
      "SSM lost contact with 10 or more nodes of one Availability Zone, not all in one group, within one hour or the next.",
    urgency: "unchecked",
    fix: "The fault is unlikely to be on the nodes. Look for an event of that zone in [AWS Health](https://health.aws.amazon.com/health/home), then at what they share: a NAT gateway, a route table or the SSM endpoints.",
    isOfRegion: true,
  },
  unmanaged: {
    title: "Unmanaged: not registered with SSM",
    urgency: "unchecked",
    fix: "It needs SSM Agent, a role with AmazonSSMManagedInstanceCore, and a route to SSM. If it is meant to have none, add it to `excludeTags`.",
    command: diagnoseSsm,
  },
  refused: {
    title: "Command refused",
    evidence: "SSM refused the command for this node.",
    urgency: "unchecked",
    fix: "The node may be shutting down, or a policy forbids commands on it.",
    command: describeNodes,
  },
  "no-answer": {
    title: "No answer",
    evidence: "The command was not delivered, or did not finish in `answerTimeoutSeconds`.",
    urgency: "unchecked",
    fix: "SSM lists the node as online, but the command did not finish. SSM Agent has five workers, and long commands may keep them all busy: look for those in Run Command. Otherwise check the load, and restart SSM Agent. Until it answers, the node is asked less often.",
    command: diagnoseSsm,
  },
  "ssm-undelivered": {
    title: "No node answers SSM",
    evidence: "10 or more nodes of the region gave no answer, and none gave one.",
    urgency: "unchecked",
    fix: "The fault is unlikely to be on the nodes. Look for an SSM event in [AWS Health](https://health.aws.amazon.com/health/home), then at the nodes' route to the `ssmmessages` and `ec2messages` endpoints, and for long commands that occupy every node.",
    isOfRegion: true,
  },
  "disk-full": {
    title: "Scripts cannot run",
    evidence: "SSM Agent could not write a script, or a step failed with no output.",
    urgency: "unchecked",
    fix: "Check the node's disk space, and that its root volume is writable.",
    command: (batch) =>
      inspect(batch, "df -h /var/lib/amazon/ssm; df -i /var/lib/amazon/ssm", "Get-PSDrive C"),
  },
  "scripts-blocked": {
    title: "Scripts are blocked",
    evidence: "/var is mounted noexec, or PowerShell runs in Constrained Language Mode.",
    urgency: "unchecked",
    fix: "On Linux, let SSM Agent execute files under /var/lib/amazon/ssm: mount it without noexec. On Windows, allow SSM Agent's scripts in the AppLocker or App Control policy, so that they run in Full Language Mode.",
    command: (batch) =>
      inspect(batch, "findmnt -T /var/lib/amazon/ssm", "Get-AppLockerPolicy -Effective -Xml"),
  },
  unreadable: {
    title: "Answer not understood",
    evidence: "The output was cut short or not understood, or SSM Agent reported an error of its own.",
    urgency: "unchecked",
    fix: "Run the agent's status command, or the time service's, on the node.",
    command: showStatus,
  },
  "aws-error": {
    title: "An AWS call failed",
    evidence: "A call to SSM failed for the whole batch.",
    urgency: "run",
    fix: SEE_THE_RUN,
  },
  "out-of-time": {
    title: "Time ran out",
    evidence: "The run's time was up. `lambda.timeoutSeconds` gives it more.",
    urgency: "run",
    fix: "The next scheduled run starts with these nodes.",
  },
  "probe-missing": {
    title: "Probe document missing",
    evidence:
      "The region lacks the probe document. `cdk deploy --all` creates it, after `addProbeStacks()` in an app of your own.",
    urgency: "run",
    fix: SEE_THE_RUN,
  },
  "tags-unread": {
    title: "Tags could not be fetched",
    evidence: "The verdict depends on tags that could not be fetched.",
    urgency: "run",
    fix: SEE_THE_RUN,
  },
};

const BAD_TAG: Cause = {
  title: "Tag not understood",
  evidence: "A `watchdog:` tag has an unknown key, or a value that cannot be read.",
  urgency: "remark",
  fix: NODE_TAGS.map(({ key, usage }) => `\`${key}\` ${usage}.`).join(" "),
};

/** The one order that says which of two causes is worse. Each check lists its own, worst first. */
const WORST_FIRST = [SHARED, ...CHECKS.map(({ causes }) => causes), { "bad-tag": BAD_TAG }].flatMap(
  (causes) => Object.entries(causes),
);

/** Every cause by its name, in the order of a report's sections. */
export const CAUSES: ReadonlyMap<string, Cause> = new Map(
  WORST_FIRST.toSorted(([, a], [, b]) => URGENCIES.indexOf(a.urgency) - URGENCIES.indexOf(b.urgency)),
);

const SEVERITIES = new Map(WORST_FIRST.map(([name], index) => [name, WORST_FIRST.length - index]));
const RANKS = new Map([...CAUSES.keys()].map((name, rank) => [name, rank]));

/** For two causes of one check. Urgency would not do: a missing agent is less urgent than a stalled file, yet loses more. */
export function isWorseCause(name: string, than: string): boolean {
  return (SEVERITIES.get(name) ?? 0) > (SEVERITIES.get(than) ?? 0);
}

/** A result from a later release may name a cause that this one does not know. */
export function causeNamed(name: string): Cause {
  return CAUSES.get(name) ?? SHARED.unreadable;
}

/** Its place in a report. */
export function rankOf(name: string): number {
  return RANKS.get(name) ?? RANKS.size;
}

/** Whether the cause is based on evidence of a fault. */
export function isBroken(name: string | undefined): boolean {
  return name !== undefined && ["outage", "fault"].includes(causeNamed(name).urgency);
}

export function liesWithTheRun(name: string | undefined): boolean {
  return name !== undefined && causeNamed(name).urgency === "run";
}
