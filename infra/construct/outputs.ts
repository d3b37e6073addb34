import { CfnOutput, Stack } from "aws-cdk-lib";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { IStateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import {
  BUCKET_OUTPUT_DESCRIPTION,
  FUNCTION_OUTPUT_DESCRIPTION,
  STATE_MACHINE_OUTPUT_DESCRIPTION,
} from "../../functions/settings/deployment.js";
import type { Settings } from "../../functions/settings/schema.js";

export function addOutputs(
  scope: Construct,
  { functionName, role }: IFunction,
  machine: IStateMachine | undefined,
  { lambda }: Settings,
  { bucketName }: IBucket,
): void {
  const { region } = Stack.of(scope);
  const output = (id: string, description: string, value: string): CfnOutput =>
    new CfnOutput(scope, id, { description, value });
  const fixedOutput = (id: string, description: string, value: string): void =>
    output(id, description, value).overrideLogicalId(id);

  output("FunctionName", FUNCTION_OUTPUT_DESCRIPTION, functionName);
  output("BucketName", BUCKET_OUTPUT_DESCRIPTION, bucketName);
  if (!machine) {
    fixedOutput(
      "CheckNow",
      "Runs one check and mails the report. The options keep the AWS CLI from timing out and running it again.",
      `AWS_MAX_ATTEMPTS=1 aws lambda invoke --region ${region} --function-name ${functionName} --cli-read-timeout ${lambda.timeoutSeconds + 30} watchdog-result.json`,
    );
    return;
  }
  output("StateMachineArn", STATE_MACHINE_OUTPUT_DESCRIPTION, machine.stateMachineArn);
  fixedOutput(
    "CheckNow",
    "Starts one check of the organisation, which mails the report.",
    `aws stepfunctions start-execution --region ${region} --state-machine-arn ${machine.stateMachineArn}`,
  );
  if (role) fixedOutput("HubRoleArn", "The role that the member template trusts", role.roleArn);
}
