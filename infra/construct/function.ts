import { Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import { Rule, type Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction, SfnStateMachine } from "aws-cdk-lib/aws-events-targets";
import {
  type CfnPolicy,
  type IRole,
  ManagedPolicy,
  Policy,
  Role,
  ServicePrincipal,
} from "aws-cdk-lib/aws-iam";
import { Architecture, type FunctionProps, Function as Lambda, Runtime } from "aws-cdk-lib/aws-lambda";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { StateMachine } from "aws-cdk-lib/aws-stepfunctions";
import type { Construct } from "constructs";
import type { Deployment } from "../../functions/settings/deployment.js";
import { acknowledge } from "../grants/acknowledge.js";
import { destinationPermissions, type Permissions } from "../grants/destinations.js";
import { hostingStatements } from "../grants/hosting.js";
import { admitLogs } from "../grants/keys.js";
import { runStatements } from "../grants/run.js";
import type { ResourceProps } from "../props/resource-props.js";
import { codeOf } from "./code.js";
import { environmentOf } from "./environment.js";

function createLogGroup(
  scope: Construct,
  retention: number,
  { encryptionKey, removalPolicy }: ResourceProps,
): LogGroup {
  if (encryptionKey) admitLogs(scope, encryptionKey);
  return new LogGroup(scope, "Logs", {
    retention,
    encryptionKey,
    removalPolicy: removalPolicy ?? RemovalPolicy.DESTROY,
  });
}

/** Returns the role, and the construct that holds its inline permissions. */
function authorize(
  scope: Construct,
  own: IRole | undefined,
  policyName: string,
  { inline, managed }: Permissions,
): { role: IRole; permissions: Construct } {
  const attachManaged = (roles: IRole[]): void => {
    for (const [index, statement] of managed.entries())
      new ManagedPolicy(scope, `Webhooks${index + 1}`, { statements: [statement], roles });
  };
  if (own) {
    // Create the policy in this stack. Using the role's default policy would make the role's stack depend on this
    // one.
    const permissions = new Policy(scope, "Rights", { policyName, statements: inline });
    own.attachInlinePolicy(permissions);
    // The only way to detect an immutable role is that the policy was not attached to it.
    if (managed.length && Stack.of(scope).resolve((permissions.node.defaultChild as CfnPolicy).roles)?.length)
      attachManaged([own]);
    return { role: own, permissions };
  }
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  for (const statement of inline) role.addToPolicy(statement);
  attachManaged([role]);
  return { role, permissions: role };
}

export type FunctionMaker = (
  id: string,
  props: Pick<FunctionProps, "description" | "timeout" | "maxEventAge">,
) => Lambda;

/** Makes the role, the log group and the code, which the functions share. `resources` holds the topic and the bucket in use. */
export function functionMaker(
  scope: Construct,
  deployment: Deployment,
  resources: ResourceProps,
): FunctionMaker {
  const { lambda } = deployment.settings;
  const { vpc, vpcSubnets, encryptionKey } = resources;
  let { securityGroups } = resources;
  const { environment, settingsFile } = environmentOf(scope, deployment);
  const logGroup = resources.logGroup ?? createLogGroup(scope, lambda.logRetentionDays, resources);
  const destinations = destinationPermissions(Stack.of(scope), deployment.settings);
  const { role, permissions } = authorize(scope, resources.role, deployment.probeDocument, {
    managed: destinations.managed,
    inline: [
      ...hostingStatements(deployment.settings, { ...resources, logGroup }),
      ...runStatements(Stack.of(scope), deployment),
      ...destinations.inline,
    ],
  });
  acknowledge(
    permissions,
    "AwsSolutions-IAM5",
    "The listing calls take no resource, nodes are found at run time, and mail, metrics and decryption are limited by conditions.",
  );

  const code = codeOf(scope, settingsFile);
  return (id, props) => {
    const handler = new Lambda(scope, id, {
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      code,
      handler: "index.handler",
      memorySize: lambda.memoryMb,
      environment,
      environmentEncryption: encryptionKey,
      role,
      logGroup,
      vpc,
      vpcSubnets,
      securityGroups,
      // The next run sends what this one could not. A retry would send commands to the whole fleet again.
      retryAttempts: 0,
      ...props,
    });
    // Share the security groups, so that whatever allows the first function, such as a VPC endpoint, also allows the
    // next.
    if (vpc) securityGroups = handler.connections.securityGroups;
    // Lambda checks the permission to join a VPC when it creates the function.
    handler.node.addDependency(permissions);
    acknowledge(
      handler,
      "AwsSolutions-L1",
      "Node 24 is the release that the bundle is tested on, and is supported until April 2028.",
    );
    return handler;
  };
}

/** With `runAfterDeploy` it also fires when a deploy ends, so that the first summary and heartbeat do not wait. */
export function createRule(
  scope: Construct,
  runner: Lambda | StateMachine,
  schedule: Schedule,
  runAfterDeploy: boolean,
): Rule {
  const deployEnded = {
    source: ["aws.cloudformation"],
    detailType: ["CloudFormation Stack Status Change"],
    detail: {
      "stack-id": [Stack.of(scope).stackId],
      "status-details": { status: ["CREATE_COMPLETE", "UPDATE_COMPLETE"] },
    },
  };
  const delivery = { maxEventAge: Duration.hours(1) };
  return new Rule(scope, "Schedule", {
    description: "Runs the agent watchdog",
    schedule,
    eventPattern: runAfterDeploy ? deployEnded : undefined,
    targets: [
      runner instanceof StateMachine
        ? new SfnStateMachine(runner, delivery)
        : new LambdaFunction(runner, delivery),
    ],
  });
}
