import type { MemberParameters } from "../infra/organization/member-template.js";

export const MEMBER_FILE = "member.json";

/** Printed as shell comments, because these commands must run in other accounts than the deploy steps. */
export function memberSteps(
  stack: string,
  regions: string[],
  parameters: MemberParameters,
  hasStackSet: boolean,
): string[] {
  const values = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  // If the role moves to another region, the old stack must delete it first, because role names are global.
  const { RoleRegion } = parameters;
  const inOrder = [...regions.filter((region) => region !== RoleRegion), RoleRegion];
  return [
    hasStackSet
      ? "# The StackSet does not reach the management account. If the watchdog is in another, run this there,"
      : "# With organization.stackSet off, run this in each account but the watchdog's own,",
    `# in the folder of ${MEMBER_FILE}. Replace ${parameters.HubRoleArn} with the stack's output HubRoleArn.`,
    ...(regions.length > 1
      ? [
          `# Skip a region that the account cannot use. If that is ${RoleRegion}, make another the RoleRegion.`,
        ]
      : []),
    ...inOrder.map(
      (region) =>
        `#   aws cloudformation deploy --template-file ${MEMBER_FILE} --stack-name ${stack}-Member --parameter-overrides ${values.join(" ")} --capabilities CAPABILITY_NAMED_IAM --region ${region}`,
    ),
  ];
}
