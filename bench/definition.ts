import { App, Stack } from "aws-cdk-lib";
import { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { CfnStateMachine } from "aws-cdk-lib/aws-stepfunctions";
import { createStateMachine } from "../infra/organization/state-machine.js";
import { FUNCTION_ARN } from "../simulator/account.js";
import type { Definition } from "../simulator/state-machine.js";

/** The construct's state machine, for the simulated function. */
export function synthesizeDefinition(functionSeconds: number): Definition {
  const stack = new Stack(new App(), "Benchmark");
  const handler = LambdaFunction.fromFunctionArn(stack, "Function", FUNCTION_ARN);
  const machine = createStateMachine(stack, handler, functionSeconds).node.defaultChild as CfnStateMachine;
  return JSON.parse(stack.resolve(machine.definitionString));
}
