import type { MemberParameters } from "../infra/organization/member-template.js";

export const MEMBER_FILE = "member.json";

/** Comments only: these commands are for other accounts than the ones above. */
export function memberSteps(
  stack: string,
  regions: string[],
  parameters: MemberParameters,
  hasStackSet: boolean,
): string[] {
  const values = Object.entries(parameters).map(([name, value]) => `${name}=${value}`);
  // Where the role moves, its old stack must give the name up first.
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
