import { PolicyStatement } from "aws-cdk-lib/aws-iam";

export type Conditions = Record<string, object>;

export function allow(
  sid: string,
  actions: string[],
  resources: string[],
  conditions?: Conditions,
): PolicyStatement {
  return new PolicyStatement({ sid, actions, resources, conditions });
}
