import { CfnStackSet, Stack, Token } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { unique } from "../../functions/collections.js";
import { isRoot } from "../../functions/model/names.js";
import type { Organization } from "../../functions/settings/organization-schema.js";
import type { Settings } from "../../functions/settings/schema.js";
import { memberParameters, memberTemplate, roleRegionOf } from "./member-template.js";

/** A parameter holds 4,096 bytes. */
const ACCOUNTS_IN_A_PARAMETER = 300;

/**
 * If the root is listed, target only the root. Removing a target later deletes its accounts' stacks, even those that
 * another target still covers.
 */
function targetsOf(ous: string[]): string[] {
  const root = ous.find(isRoot);
  return root ? [root] : unique(ous);
}

/** Deploys the role and the probe to every account in the OUs, including accounts that join later. */
export function createStackSet(
  scope: Construct,
  organization: Organization,
  settings: Settings,
  hubRoleArn: string,
): CfnStackSet {
  const { region, stackName } = Stack.of(scope);
  const { ous, excludeAccounts, delegatedAdmin } = organization;
  const { regions, readOnly } = settings;
  const parameters = {
    ...memberParameters(organization, readOnly, hubRoleArn, roleRegionOf(settings, region)),
    ExcludedAccounts: unique(excludeAccounts).slice(0, ACCOUNTS_IN_A_PARAMETER).join(","),
  };
  return new CfnStackSet(scope, "Members", {
    stackSetName: `${Token.isUnresolved(stackName) ? `AgentWatchdog-${scope.node.addr}` : stackName.slice(0, 100)}-Members`,
    description: "The agent watchdog's role and probe in each account",
    permissionModel: "SERVICE_MANAGED",
    callAs: delegatedAdmin ? "DELEGATED_ADMIN" : "SELF",
    capabilities: ["CAPABILITY_NAMED_IAM"],
    autoDeployment: { enabled: true, retainStacksOnAccountRemoval: false },
    managedExecution: { Active: true },
    // A failure in one account or region must not roll back the others. The watchdog's report names the one that
    // failed.
    operationPreferences: {
      concurrencyMode: "SOFT_FAILURE_TOLERANCE",
      failureTolerancePercentage: 100,
      maxConcurrentPercentage: 100,
      regionConcurrencyType: "PARALLEL",
    },
    stackInstancesGroup: [
      {
        regions: regions ?? [region],
        deploymentTargets: {
          organizationalUnitIds: targetsOf(ous),
          ...(excludeAccounts.length && {
            accountFilterType: "DIFFERENCE",
            accounts: unique(excludeAccounts),
          }),
        },
      },
    ],
    parameters: Object.entries(parameters)
      .filter(([, value]) => value)
      .map(([parameterKey, parameterValue]) => ({
        parameterKey,
        parameterValue,
      })),
    templateBody: memberTemplate(scope),
  });
}
