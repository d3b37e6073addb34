import type { Cause } from "../../model/cause.js";
import type { Batch, Command } from "../../model/next-steps.js";
import {
  AGENT_FOLDER,
  diagnoseAgent,
  forEach,
  inspect,
  openShell,
  sendDocument,
  showLog,
  WINDOWS_FOLDER,
} from "../../model/next-steps.js";
import { inspectClock } from "../clock/steps.js";

const TROUBLESHOOTING_RUNBOOK =
  "https://docs.aws.amazon.com/systems-manager-automation-runbooks/latest/userguide/automation-aws-troubleshootcloudwatchagent.html";

function restartAgent(batch: Batch): Command {
  if (batch.platform === "windows")
    return sendDocument(batch, "AWS-RunPowerShellScript", "commands=Restart-Service AmazonCloudWatchAgent");
  const control = `${AGENT_FOLDER}/bin/amazon-cloudwatch-agent-ctl -a`;
  return sendDocument(batch, "AWS-RunShellScript", `commands=${control} stop; ${control} start`);
}

/** The lines of the agent's translated configuration that hold the word. */
function showSetting(word: string): (batch: Batch) => Command {
  return (batch) =>
    inspect(
      batch,
      `sudo grep ${word} ${AGENT_FOLDER}/etc/amazon-cloudwatch-agent.toml`,
      `Select-String ${word} ${WINDOWS_FOLDER}/amazon-cloudwatch-agent.toml`,
    );
}

const showPatterns = showSetting("file_path");

/** The agent's user, and who may read the configured files. No path is ever read as a command. */
function showPermissions(batch: Batch): Command {
  const toml = "amazon-cloudwatch-agent.toml";
  const file = `${AGENT_FOLDER}/etc/${toml}`;
  return inspect(
    batch,
    `sudo grep run_as_user ${file}; sudo grep file_path ${file} | cut -d= -f2- | xargs sudo namei -l`,
    `(Select-String file_path ${WINDOWS_FOLDER}/${toml}).Line.Trim().Substring(${"file_path = ".length}) | ConvertFrom-Json | Get-Acl | Format-List`,
  );
}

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
    command: inspectClock,
  },
  "silent-descriptors": {
    title: "Agent silent: too many open files",
    urgency: "outage",
    fix: "The agent needs a descriptor for each file that it follows. Raise its limit (`LimitNOFILE` in `systemctl edit amazon-cloudwatch-agent`) or follow fewer files, and restart it.",
    fixOnWindows: "The agent keeps open each file that it follows. Follow fewer files, and restart it.",
    command: showLog,
  },
  "silent-errors": {
    title: "Agent silent: sending fails",
    urgency: "outage",
    fix: "The errors at the end of the agent's log on the node say why. A log group that does not exist means that the role lacks `logs:CreateLogGroup`.",
    command: showLog,
  },
  "silent-throttled": {
    title: "Agent silent: throttled",
    urgency: "outage",
    fix: "CloudWatch throttles the account's requests, and a restart does not help. Raise the quota of PutLogEvents, CreateLogStream or PutMetricData, or lengthen `force_flush_interval`.",
    command: ({ region }) => ({
      // Two commands and no loop, so that PowerShell can run them too.
      text: ["logs", "monitoring"]
        .map(
          (code) =>
            `aws service-quotas list-service-quotas --region ${region} --service-code ${code} --query "Quotas[].[QuotaName,Value]" --output text`,
        )
        .join("; "),
    }),
  },
  silent: {
    title: "Agent silent",
    urgency: "outage",
    fix: `The log names no cause. A restart often helps; the [AWSSupport-TroubleshootCloudWatchAgent](${TROUBLESHOOTING_RUNBOOK}) runbook checks the rest.`,
    command: (batch) => ({
      ...restartAgent(batch),
      otherwise: { ...diagnoseAgent(batch), warning: "If it stays silent, find out why." },
    }),
  },
  "silent-region": {
    title: "Many agents fell silent together",
    evidence: "The data of 10 or more nodes, not all in one group, ended in the same clock hour or the next.",
    urgency: "outage",
    fix: "Their data ended at about the same time, and their logs name no cause. Do not restart them all. Look for a CloudWatch event in [AWS Health](https://health.aws.amazon.com/health/home), then at what they share: the `monitoring` endpoint, NAT, a proxy, or a change made to all of them.",
    isOfRegion: true,
  },
  "silent-container": {
    title: "Container agent silent",
    evidence: "The node's Container Insights data has ended.",
    urgency: "outage",
    fix: "Look at the agent's pod or task on this node, its log and its IAM role. On EKS: `kubectl -n amazon-cloudwatch get pods -o wide`.",
  },
  "silent-not-restarted": {
    title: "Configuration loaded without a restart",
    urgency: "outage",
    fix: "Restart the agent. When you load a configuration, give `fetch-config` or `append-config` the option `-s`.",
    command: restartAgent,
  },
  "silent-logs-restarting": {
    title: "Agent keeps restarting",
    urgency: "outage",
    fix: "It dies before it sends its logs. Look at the end of its log, and in the system's log for a lack of memory or for whatever stops it.",
    command: showLog,
  },
  "silent-logs-missing": {
    title: "No configured log file exists",
    urgency: "outage",
    fix: "Correct `file_path` in the agent's configuration. Paths differ between systems, and some keep their logs only in the journal. The agent does not expand `~` or `%NAME%`.",
    command: showPatterns,
  },
  "silent-logs-no-channel": {
    title: "No configured event log exists",
    urgency: "outage",
    fix: "Correct `event_name` in the agent's configuration, and restart the agent. `wevtutil el` lists the node's event logs.",
    command: (batch) => openShell(batch, "wevtutil el"),
  },
  "silent-logs-unsubscribed": {
    title: "Event log no longer read",
    urgency: "outage",
    fix: "See that the Windows Event Log service runs, and restart the agent. It then sends what the log still holds of the last two weeks.",
    command: restartAgent,
  },
  "silent-logs-stalled": {
    title: "Logs stalled",
    urgency: "outage",
    fix: "Restart the agent: it resumes where it stopped. Versions before 1.300071 can stall for good, so update an older one.",
    command: restartAgent,
  },
  "silent-logs-unreadable": {
    title: "Log file unreadable",
    urgency: "outage",
    fix: "Let the agent's `run_as_user` read the file and enter every folder above it, or run the agent as root.",
    fixOnWindows:
      "Let the account of the agent's service, which is SYSTEM unless you changed it, read the file: `icacls` shows who may. On a share, that is the computer's account.",
    command: showPermissions,
  },
  "silent-logs-locked": {
    title: "Log file locked",
    urgency: "outage",
    fix: "Have the program that writes the file share it for reading, or let the agent follow a copy. Associated Handles, in Resource Monitor, names the program.",
    command: showLog,
  },
  "silent-logs-hidden": {
    title: "Log file hidden by one dated ahead",
    urgency: "outage",
    fix: "The agent reads only the newest match of a pattern. Correct the time of the match that is dated in the future, move it away, or set `publish_multi_logs`.",
    command: showPatterns,
  },
  "silent-logs-discarded": {
    title: "Log lines discarded",
    urgency: "outage",
    fix: "Correct the file's `timestamp_format` and `timezone` in the agent's configuration. CloudWatch takes no line over 14 days old or 2 hours ahead.",
    command: showSetting("time"),
  },
  "status-disagrees": {
    title: "Status and metrics disagree",
    evidence: "The status is stopped, yet metrics arrived in the last 5 minutes.",
    urgency: "unchecked",
    fix: "The agent has only just stopped, keeps crashing, or runs outside its service.",
    command: diagnoseAgent,
  },
} satisfies Record<string, Cause>;

export type DeliveryCause = keyof typeof DELIVERY_CAUSES;
