import { MANAGE_AGENT_DOCUMENT } from "./names.js";
import type { Platform } from "./verdict.js";

/** The most ids that SendCommand, an automation's targets and a filter of SSM's listing take. */
export const BATCH_SIZE = 50;

/**
 * Nodes of one account and region that need the same step. Only the region and the ids enter a command, and
 * both are validated. Tags and node output never do.
 */
export interface Batch {
  region: string;
  instanceIds: string[];
  isHybrid: boolean;
  platform: Platform;
  variant?: string;
}

export interface Command {
  text: string;
  /** A session serves one node, whatever the size of the batch. */
  isSession?: true;
  /** To be read before the command is run. */
  warning?: string;
  /** Set where it is typed on the node, as SSM cannot take it there. */
  isLocal?: true;
  /** A loop in POSIX syntax, which PowerShell cannot run. */
  isLoop?: true;
  /** For the case that its own `warning` names. */
  otherwise?: Command;
}

export function sendDocument({ region, instanceIds }: Batch, document: string, parameters: string): Command {
  return {
    text: `aws ssm send-command --region ${region} --instance-ids ${instanceIds.join(" ")} --document-name ${document} --parameters "${parameters}"`,
  };
}

/** For an API that takes one id. A command for each node would suit every shell, but not fit in a chat message. */
export function forEach({ instanceIds }: Batch, command: (id: string) => string): Command {
  const ids = instanceIds.join(" ");
  if (instanceIds.length <= 1) return { text: command(ids) };
  return { text: `for id in ${ids}; do ${command("$id")}; done`, isLoop: true };
}

function automate({ region, instanceIds }: Batch, runbook: string, parameter?: string): Command {
  const ids = instanceIds.join(",");
  const start = `aws ssm start-automation-execution --region ${region} --document-name ${runbook}`;
  if (instanceIds.length === 1)
    return { text: `${start} --parameters "InstanceId=${ids}${parameter ? `,${parameter}` : ""}"` };
  // Without --max-errors, the first node that fails would cancel the rest.
  const targets = `--target-parameter-name InstanceId --targets "Key=ParameterValues,Values=${ids}" --max-errors 100%`;
  return { text: `${start} ${targets}${parameter ? ` --parameters "${parameter}"` : ""}` };
}

export function openShell({ region, instanceIds: [first] }: Batch, command?: string): Command {
  const run = command ? ` --document-name AWS-StartInteractiveCommand --parameters "command=${command}"` : "";
  return { text: `aws ssm start-session --region ${region} --target ${first}${run}`, isSession: true };
}

export const AGENT_FOLDER = "/opt/aws/amazon-cloudwatch-agent";
/** It has no space, and so needs no quotes. */
export const WINDOWS_FOLDER = "C:/ProgramData/Amazon/AmazonCloudWatchAgent";

/** A session that runs the command for the node's platform. */
export function inspect(batch: Batch, shell: string, powerShell: string): Command {
  return openShell(batch, batch.platform === "windows" ? powerShell : shell);
}

export function showLog(batch: Batch): Command {
  return inspect(
    batch,
    `sudo tail -n 100 ${AGENT_FOLDER}/logs/amazon-cloudwatch-agent.log`,
    `Get-Content -Tail 100 ${WINDOWS_FOLDER}/Logs/amazon-cloudwatch-agent.log`,
  );
}

export function showStatus(batch: Batch): Command {
  return inspect(
    batch,
    `sudo ${AGENT_FOLDER}/bin/amazon-cloudwatch-agent-ctl -a status`,
    "Get-Service AmazonCloudWatchAgent; w32tm /query /status",
  );
}

/** `value` must hold no space and nothing that a shell reads. */
export function setTag(batch: Batch, key: string, value: string): Command {
  const { region, instanceIds, isHybrid } = batch;
  const tags = `--tags "Key=${key},Value=${value}"`;
  if (!isHybrid)
    return { text: `aws ec2 create-tags --region ${region} --resources ${instanceIds.join(" ")} ${tags}` };
  return forEach(
    batch,
    (id) =>
      `aws ssm add-tags-to-resource --region ${region} --resource-type ManagedInstance --resource-id ${id} ${tags}`,
  );
}

export function describeNodes({ region, instanceIds }: Batch): Command {
  return {
    text: `aws ssm describe-instance-information --region ${region} --filters "Key=InstanceIds,Values=${instanceIds.join(",")}"`,
  };
}

// The runbooks take EC2 ids only.
export function diagnoseAgent(batch: Batch, parameter?: string): Command {
  return batch.isHybrid
    ? showLog(batch)
    : automate(batch, "AWSSupport-TroubleshootCloudWatchAgent", parameter);
}

export function diagnoseSsm(batch: Batch): Command {
  if (!batch.isHybrid) return automate(batch, "AWSSupport-TroubleshootManagedInstance");
  const tool =
    batch.platform === "windows" ? '& "$env:ProgramFiles\\Amazon\\SSM\\ssm-cli.exe"' : "sudo ssm-cli";
  return { text: `${tool} get-diagnostics --output table`, isLocal: true };
}

function deregister(batch: Batch): Command {
  return {
    ...forEach(
      batch,
      (id) => `aws ssm deregister-managed-instance --region ${batch.region} --instance-id ${id}`,
    ),
    warning:
      "Only for nodes that are gone for good: this deregisters them, and one that comes back must be registered again.",
  };
}

export function configure(batch: Batch): Command {
  const mode = batch.isHybrid ? "onPremise" : "ec2";
  // The spaces let a narrow page wrap it.
  return sendDocument(
    batch,
    MANAGE_AGENT_DOCUMENT,
    `action=configure, mode=${mode}, optionalConfigurationLocation=YOUR_PARAMETER`,
  );
}

export function install(batch: Batch): Command {
  return sendDocument(batch, "AWS-ConfigureAWSPackage", "action=Install,name=AmazonCloudWatchAgent");
}

/** A hybrid node that was scrapped stays listed as offline. */
export function diagnoseOffline(batch: Batch): Command {
  return { ...diagnoseSsm(batch), ...(batch.isHybrid && { otherwise: deregister(batch) }) };
}
