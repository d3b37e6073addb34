import { Stack } from "aws-cdk-lib";
import { Policy, PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { DefinitionBody, StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import { executionSeconds, TASK_MARGIN_SECONDS } from "../../functions/settings/schedule.js";
import { acknowledge } from "../grants/acknowledge.js";

/** A throttled call has not run, so it is always safe to retry. These waits add up to about 18 minutes. */
const RETRY_THROTTLES = {
  ErrorEquals: ["Lambda.TooManyRequestsException"],
  IntervalSeconds: 2,
  BackoffRate: 2,
  MaxDelaySeconds: 60,
  MaxAttempts: 40,
  JitterStrategy: "FULL",
};

/**
 * Lambda service errors, after which the step may or may not have run. Repeating the plan only replaces the first
 * plan, and repeating the report sends only what is still unsent. Workers do not use this retry, because they would
 * send commands to their nodes twice.
 */
const RETRY_SERVICE_ERRORS = {
  ErrorEquals: [
    "Lambda.ServiceException",
    "Lambda.AWSLambdaException",
    "Lambda.SdkClientException",
    "Lambda.ClientExecutionTimeoutException",
  ],
  IntervalSeconds: 5,
  BackoffRate: 3,
  MaxAttempts: 3,
};

function payload(organizationStep: string): object {
  return {
    organizationStep,
    "runId.$": "$$.Execution.Name",
    "startedAt.$": "$$.Execution.StartTime",
    "event.$": "$$.Execution.Input",
  };
}

/** States.ALL leaves States.DataLimitExceeded out, and must stand alone and last. */
function onFailure(Next: string): object[] {
  return ["States.DataLimitExceeded", "States.ALL"].map((error) => ({ ErrorEquals: [error], Next }));
}

/** Written without CDK's task constructs, because their default retries could check the same nodes twice. */
function definitionOf(functionArn: string, functionSeconds: number): object {
  const task = {
    Type: "Task",
    Resource: functionArn,
    TimeoutSeconds: functionSeconds + TASK_MARGIN_SECONDS,
    Retry: [RETRY_THROTTLES],
  };
  const repeatable = { ...task, Retry: [RETRY_THROTTLES, RETRY_SERVICE_ERRORS] };
  return {
    StartAt: "Plan",
    TimeoutSeconds: executionSeconds(functionSeconds),
    States: {
      Plan: { ...repeatable, Parameters: payload("plan"), Catch: onFailure("Report"), Next: "Shards" },
      Shards: {
        Type: "Map",
        ItemsPath: "$.shards",
        MaxConcurrencyPath: "$.concurrency",
        // A worker is an execution of its own, so it is handed the parent's name, start and input.
        ItemSelector: { ...payload("work"), "shard.$": "$$.Map.Item.Value" },
        ItemProcessor: {
          ProcessorConfig: { Mode: "DISTRIBUTED", ExecutionType: "STANDARD" },
          StartAt: "Work",
          States: {
            Work: { ...task, Catch: onFailure("NotChecked"), End: true },
            // Drops the error, as the workers' outputs share 256 KiB. The report finds the files missing.
            NotChecked: { Type: "Pass", Result: { failed: true }, End: true },
          },
        },
        // No Catch handles a worker that someone stops manually. That must not stop the other workers.
        ToleratedFailurePercentage: 100,
        Catch: onFailure("Report"),
        Next: "Report",
      },
      Report: { ...repeatable, Parameters: payload("report"), End: true },
    },
  };
}

/** Three steps, all using the same function: plan, one worker for each shard of accounts, and report. */
export function createStateMachine(
  scope: Construct,
  handler: IFunction,
  functionSeconds: number,
): StateMachine {
  const stack = Stack.of(scope);
  const machine = new StateMachine(scope, "StateMachine", {
    definitionBody: DefinitionBody.fromString(
      JSON.stringify(definitionOf(handler.functionArn, functionSeconds)),
    ),
  });
  machine.addToRolePolicy(
    new PolicyStatement({ actions: ["lambda:InvokeFunction"], resources: [handler.functionArn] }),
  );
  const { partition, region, account } = stack;
  const executions = `arn:${partition}:states:${region}:${account}:execution:${machine.stateMachineName}`;
  // A separate policy avoids a circular dependency, because the state machine depends on the role's default policy.
  const workers = new Policy(machine, "Workers", {
    roles: [machine.role],
    statements: [
      new PolicyStatement({ actions: ["states:StartExecution"], resources: [machine.stateMachineArn] }),
      new PolicyStatement({
        actions: ["states:DescribeExecution", "states:StopExecution"],
        resources: [`${executions}:*`, `${executions}/*`],
      }),
    ],
  });
  acknowledge(workers, "AwsSolutions-IAM5", "The machine's own executions are named at run time.");
  acknowledge(machine, "AwsSolutions-SF1", "Each step logs for itself, and executions keep their history.");
  acknowledge(machine, "AwsSolutions-SF2", "The execution's history already times the three steps.");
  return machine;
}
