import type { Account, Operations } from "../account.js";
import type { Organization } from "../organization.js";
import type { StackSet } from "../stack-set.js";
import { type Call, ServiceError } from "../wire.js";

const PAGE_SIZE = 100;

/** The StackSet operations that the `doctor` command calls. */
export function stackSets(account: Account, organization: () => Organization | undefined): Operations {
  // A service-managed StackSet lives in the management account, where a delegated administrator must ask for it.
  const named = ({ input }: Call): StackSet => {
    const { stackSet, hubIs } = organization() ?? {};
    const isSeen = (input.CallAs ?? "SELF") === (hubIs === "management" ? "SELF" : "DELEGATED_ADMIN");
    if (
      stackSet &&
      isSeen &&
      [stackSet.id, stackSet.properties.StackSetName].includes(String(input.StackSetName))
    )
      return stackSet;
    throw new ServiceError("StackSetNotFoundException", `StackSet ${input.StackSetName} not found`, 404);
  };
  return {
    "cloudformation:ListStackResources": (call) => {
      if (account.stack?.name !== call.input.StackName)
        throw new ServiceError("ValidationError", `Stack with id ${call.input.StackName} does not exist`);
      const PhysicalResourceId = organization()?.stackSet?.id;
      const resources = [
        { ResourceType: "AWS::Lambda::Function", PhysicalResourceId: "function" },
        ...(PhysicalResourceId
          ? [{ ResourceType: "AWS::CloudFormation::StackSet", PhysicalResourceId }]
          : []),
      ];
      const { items, NextToken } = account.pager.page(call, PAGE_SIZE, () => resources);
      return { StackResourceSummaries: items, NextToken };
    },

    "cloudformation:DescribeStackSet": (call) => {
      const { StackSetName, Parameters } = named(call).properties;
      return { StackSet: { StackSetName, Parameters } };
    },

    "cloudformation:ListStackInstances": (call) => {
      const { items, NextToken } = account.pager.page(call, PAGE_SIZE, () => named(call).instances);
      return { Summaries: items, NextToken };
    },
  };
}
