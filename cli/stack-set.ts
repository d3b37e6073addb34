import {
  CloudFormationClient,
  DescribeStackSetCommand,
  ListStackInstancesCommand,
  ListStackResourcesCommand,
} from "@aws-sdk/client-cloudformation";
import { pages } from "../functions/aws/caller.js";
import { clientConfig } from "../functions/aws/clients.js";
import { chunk, unique } from "../functions/collections.js";
import { partition } from "../functions/report/nodes.js";
import { Deadline, MINUTE } from "../functions/time.js";
import { quote } from "../functions/validation.js";
import { awsCommand } from "./deploy-steps.js";
import type { Session } from "./session/session.js";

// Reading the members' StackSet, and writing the commands that change its instances.

/** One region of one account. `ou` is the StackSet's target OU that contains the account, or the root. */
export interface Target {
  account: string;
  region: string;
  ou: string;
}

export interface Instance extends Target {
  /** CloudFormation's detailed status, such as SUCCEEDED or FAILED. */
  status: string;
  reason: string;
}

export interface MemberStackSet {
  name: string;
  region: string;
  isDelegated: boolean;
  roleRegion: string | undefined;
  instances: Instance[];
}

/** Keeps each command short enough for one line of the doctor's output. */
const ACCOUNTS_IN_A_COMMAND = 20;

async function findStackSet(
  client: CloudFormationClient,
  { call }: Session,
  StackName: string,
): Promise<string> {
  const listing = pages((NextToken) =>
    call("cloudformation:ListStackResources", Deadline.in(MINUTE), (options) =>
      client.send(new ListStackResourcesCommand({ StackName, NextToken }), options),
    ),
  );
  for await (const { StackResourceSummaries = [] } of listing) {
    // The user's stack may contain other StackSets.
    const found = StackResourceSummaries.find(
      ({ ResourceType, PhysicalResourceId = "" }) =>
        ResourceType === "AWS::CloudFormation::StackSet" && PhysicalResourceId.includes("-Members:"),
    );
    if (found?.PhysicalResourceId) return found.PhysicalResourceId;
  }
  throw new Error(
    `The stack ${quote(StackName)} holds no StackSet for the members. Its deploy may not have ended.`,
  );
}

export async function readStackSet(
  session: Session,
  stack: string,
  isDelegated: boolean,
): Promise<MemberStackSet> {
  const { region, clientOptions, call } = session;
  const client = new CloudFormationClient(clientConfig(region, clientOptions));
  const deadline = Deadline.in(10 * MINUTE);
  const StackSetName = await findStackSet(client, session, stack);
  const input = { StackSetName, CallAs: isDelegated ? "DELEGATED_ADMIN" : "SELF" } as const;
  const { StackSet } = await call("cloudformation:DescribeStackSet", deadline, (options) =>
    client.send(new DescribeStackSetCommand(input), options),
  );
  const listing = pages((NextToken) =>
    call("cloudformation:ListStackInstances", deadline, (options) =>
      client.send(new ListStackInstancesCommand({ ...input, NextToken }), options),
    ),
  );
  const instances: Instance[] = [];
  for await (const { Summaries = [] } of listing)
    for (const { Account = "", Region = "", OrganizationalUnitId = "", ...state } of Summaries)
      instances.push({
        account: Account,
        region: Region,
        ou: OrganizationalUnitId,
        status:
          state.Status === "INOPERABLE" ? state.Status : (state.StackInstanceStatus?.DetailedStatus ?? ""),
        reason: state.StatusReason ?? "",
      });
  const roleRegion = StackSet?.Parameters?.find(
    ({ ParameterKey }) => ParameterKey === "RoleRegion",
  )?.ParameterValue;
  return { name: StackSet?.StackSetName ?? StackSetName, region, isDelegated, roleRegion, instances };
}

/**
 * Commands for exactly these targets. A command applies to every account and region that it lists, so
 * accounts are grouped by their regions.
 */
export function instanceCommands(
  { name, region, isDelegated }: MemberStackSet,
  verb: "create" | "update" | "delete",
  targets: Target[],
  ...flags: string[]
): string[] {
  const accounts = partition(targets, ({ account }) => account).map((own) => ({
    ...own[0],
    regions: unique(own.map((target) => target.region)).sort(),
  }));
  return partition(accounts, ({ ou, regions }) => `${ou} ${regions}`).flatMap((alike) =>
    chunk(alike, ACCOUNTS_IN_A_COMMAND).map((some) =>
      awsCommand(
        region,
        "cloudformation",
        `${verb}-stack-instances`,
        "--stack-set-name",
        name,
        "--deployment-targets",
        `OrganizationalUnitIds=${alike[0].ou},AccountFilterType=INTERSECTION,Accounts=${some.map(({ account }) => account)}`,
        "--regions",
        ...alike[0].regions,
        ...flags,
        "--operation-preferences",
        "FailureTolerancePercentage=100",
        ...(isDelegated ? ["--call-as", "DELEGATED_ADMIN"] : []),
      ),
    ),
  );
}
