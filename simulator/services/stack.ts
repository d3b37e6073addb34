import { messageOf } from "../../functions/text.js";
import { type Account, type DeployedStack, FUNCTION_ARN, type Operations, ROLE_ARN } from "../account.js";
import { HOME_REGION } from "../node.js";
import { type Call, Raw, respond, ServiceError } from "../wire.js";

/** The CloudFormation and Lambda operations that the CLI calls. */
export function stack(account: Account): Operations {
  const deployedFunction = ({ input }: Call): DeployedStack => {
    if (account.stack && FUNCTION_ARN.endsWith(String(input.FunctionName))) return account.stack;
    throw new ServiceError("ResourceNotFoundException", `Function not found: ${input.FunctionName}`, 404);
  };
  return {
    "cloudformation:DescribeStacks": ({ input, region }) => {
      const deployed = account.stack;
      if (!deployed || deployed.name !== input.StackName || region !== HOME_REGION) {
        throw new ServiceError("ValidationError", `Stack with id ${input.StackName} does not exist`);
      }
      return {
        Stacks: [{ StackName: deployed.name, StackStatus: "CREATE_COMPLETE", Outputs: deployed.outputs }],
      };
    },

    "lambda:GetAccountSettings": () => ({
      AccountLimit: {
        ConcurrentExecutions: account.lambdaConcurrency,
        UnreservedConcurrentExecutions: account.lambdaConcurrency,
      },
    }),

    "lambda:GetFunctionConfiguration": (call) => ({
      FunctionArn: FUNCTION_ARN,
      Role: ROLE_ARN,
      Environment: { Variables: deployedFunction(call).environment },
    }),

    "lambda:InvokeFunction": async (call) => {
      const { invoke } = deployedFunction(call);
      try {
        return new Raw(
          respond(
            200,
            "application/json",
            JSON.stringify(await invoke(JSON.parse(String(call.input.Payload)))),
          ),
        );
      } catch (error) {
        const payload = JSON.stringify({ errorType: "Error", errorMessage: messageOf(error) });
        return new Raw(respond(200, "application/json", payload, { "x-amz-function-error": "Unhandled" }));
      }
    },
  };
}
