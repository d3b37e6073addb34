import type { Cause } from "../check.js";
import { diagnoseAgent, forEach, openShell } from "../next-steps.js";

const TROUBLESHOOTING_RUNBOOK =
  "https://docs.aws.amazon.com/systems-manager-automation-runbooks/latest/userguide/automation-aws-troubleshootcloudwatchagent.html";

export const DELIVERY_CAUSES = {
  "silent-no-profile": {
    title: "Agent silent: no instance profile",
    urgency: "outage",
    fix: "Attach a profile whose role has the CloudWatchAgentServerPolicy. Put its name in place of `YOUR_PROFILE`.",
    command: (batch) =>
      forEach(
        batch,
        (id) =>
          `aws ec2 associate-iam-instance-profile --region ${batch.region} --instance-id ${id} --iam-instance-profile Name=YOUR_PROFILE`,
      ),
  },
  "silent-no-credentials": {
    title: "Agent silent: no credentials",
    urgency: "outage",
    fix: "Check the instance profile and the agent's access to instance metadata. On a hybrid node, check its credentials file.",
    command: diagnoseAgent,
  },
  "silent-denied": {
    title: "Agent silent: access denied",
    urgency: "outage",
    fix: "Give the node's IAM role the CloudWatchAgentServerPolicy. The agent also drops metrics while it lacks `ec2:DescribeTags`.",
    command: diagnoseAgent,
  },
  "silent-unreachable": {
    title: "Agent silent: endpoint unreachable",
    urgency: "outage",
    fix: "Give the node a route to the `monitoring`, `logs` and `ec2` endpoints: VPC endpoints, NAT or a proxy.",
    command: (batch) => diagnoseAgent(batch, "CheckEC2Endpoint=true"),
  },
  "silent-clock-skew": {
    title: "Agent silent: the clock is wrong",
    urgency: "outage",
    fix: "AWS refuses requests whose time is minutes off. Synchronize the node's clock, and delivery resumes.",
    command: openShell,
  },
  "silent-errors": {
    title: "Agent silent: sending fails",
    urgency: "outage",
    fix: "The errors at the end of the agent's log on the node say why. A log group that does not exist means that the role lacks `logs:CreateLogGroup`.",
    command: diagnoseAgent,
  },
  silent: {
    title: "Agent silent",
    urgency: "outage",
    fix: `The log names no cause. A restart often helps; the [AWSSupport-TroubleshootCloudWatchAgent](${TROUBLESHOOTING_RUNBOOK}) runbook checks the rest.`,
    command: diagnoseAgent,
  },
  "silent-region": {
    title: "Many agents fell silent together",
    urgency: "outage",
    fix: "Their data ended at about the same time, and their logs name no cause. Do not restart them all. Look for a CloudWatch event in [AWS Health](https://health.aws.amazon.com/health/home), then at what they share: the `monitoring` endpoint, NAT, a proxy, or a change made to all of them.",
    isOfRegion: true,
  },
  "silent-container": {
    title: "Container agent silent",
    urgency: "outage",
    fix: "Look at the agent's pod or task on this node, its log and its IAM role. On EKS: `kubectl -n amazon-cloudwatch get pods -o wide`.",
  },
  "silent-logs-stalled": {
    title: "Logs stalled",
    urgency: "outage",
    fix: "Restart the agent: it resumes where it stopped. Versions before 1.300071 can stall for good, so update an older one.",
    command: openShell,
  },
  "silent-logs-unreadable": {
    title: "Log file unreadable",
    urgency: "outage",
    fix: "Let the agent's `run_as_user` read the file and enter every folder above it, or run the agent as root.",
    command: openShell,
  },
  "silent-logs-discarded": {
    title: "Log lines discarded",
    urgency: "outage",
    fix: "Correct the file's `timestamp_format` and `timezone` in the agent's configuration. CloudWatch takes no line over 14 days old or 2 hours ahead.",
    command: openShell,
  },
  "status-disagrees": {
    title: "Status and metrics disagree",
    urgency: "unchecked",
    fix: "The agent has only just stopped, keeps crashing, or runs outside its service.",
    command: diagnoseAgent,
  },
} satisfies Record<string, Cause>;

export type DeliveryCause = keyof typeof DELIVERY_CAUSES;
