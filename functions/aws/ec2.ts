import {
  DescribeInstancesCommand,
  type DescribeInstancesCommandInput,
  type DescribeInstancesResult,
  DescribeRegionsCommand,
  type Filter,
  type Instance,
} from "@aws-sdk/client-ec2";
import { chunk, isOneOf, withoutUndefined } from "../collections.js";
import type { Ec2Instance } from "../model/node.js";
import { tagsFrom } from "../model/tags.js";
import { type Deadline, SECOND } from "../time.js";
import { INSTANCE_ID } from "../validation.js";
import { pages } from "./caller.js";
import type { Aws } from "./clients.js";
import { trimmingReply } from "./ec2-reply.js";
import { hasCode } from "./errors.js";

// A page of 1,000 is megabytes of XML, and parsing it would set the function's peak memory.
const PAGE_SIZE = 250;
/** Stopped instances are listed too, because their findings are kept until they run again. */
const LISTED_STATES = ["running", "pending", "stopping", "stopped"];
const IDS_PER_FILTER = 100;

function toInstance(instance: Instance): Ec2Instance[] {
  const {
    InstanceId: instanceId = "",
    InstanceType,
    Platform,
    LaunchTime,
    IamInstanceProfile,
    Tags,
  } = instance;
  if (!INSTANCE_ID.test(instanceId) || !isOneOf(LISTED_STATES, instance.State?.Name)) return [];
  const primaryInterface = instance.NetworkInterfaces?.find(
    ({ Attachment }) => Attachment?.DeviceIndex === 0,
  );
  const tags = tagsFrom(Tags);
  const isWindows = Platform?.toLowerCase() === "windows";
  // The parser's strings are slices of the whole page, and would keep it in memory.
  return structuredClone([
    {
      instanceId,
      isRunning: instance.State?.Name === "running",
      origin: withoutUndefined({
        imageId: instance.ImageId,
        launchTemplateId: tags.get("aws:ec2launchtemplate:id"),
        instanceProfile: IamInstanceProfile?.Arn?.replace(/.*\//, ""),
        subnetId: instance.SubnetId,
      }),
      zone: /^[a-z0-9-]+$/.exec(instance.Placement?.AvailabilityZone ?? "")?.[0],
      platform: isWindows ? "windows" : InstanceType?.startsWith("mac") ? "macos" : "linux",
      launchedAt: LaunchTime?.getTime(),
      createdAt: (primaryInterface?.Attachment?.AttachTime ?? LaunchTime)?.getTime(),
      hasInstanceProfile: IamInstanceProfile !== undefined,
      isAwsManaged: instance.Operator?.Managed === true,
      privateDnsName: instance.PrivateDnsName,
      tags,
    },
  ]);
}

/** Without AllRegions, EC2 lists only those that the account has enabled. */
export async function listEnabledRegions(aws: Aws, deadline: Deadline): Promise<string[]> {
  const { Regions = [] } = await aws.call("ec2:DescribeRegions", deadline, (options) =>
    aws.ec2.send(new DescribeRegionsCommand({}), options),
  );
  return Regions.flatMap(({ RegionName }) => RegionName ?? []).sort();
}

export async function* listInstances(
  aws: Aws,
  deadline: Deadline,
  ids?: string[],
): AsyncGenerator<Ec2Instance[]> {
  // As a filter, an unknown id is left out. In InstanceIds it would fail the call.
  const selections: Filter[][] = ids
    ? chunk(ids, IDS_PER_FILTER).map((Values) => [{ Name: "instance-id", Values }])
    : [[]];
  for (const selection of selections) {
    const Filters = [{ Name: "instance-state-name", Values: LISTED_STATES }, ...selection];
    const describe = (input: DescribeInstancesCommandInput): Promise<DescribeInstancesResult> =>
      aws.call(
        "ec2:DescribeInstances",
        deadline,
        (options) =>
          aws.ec2.send(
            trimmingReply(
              new DescribeInstancesCommand({ Filters, MaxResults: PAGE_SIZE, ...input }),
              aws.ec2,
            ),
            options,
          ),
        { timeoutMs: 15 * SECOND, attempts: 3 },
      );
    // Instances that AWS manages can be hidden. The option that shows them is new, and a partition may lack it.
    let IncludeManagedResources: true | undefined = true;
    const listing = pages((NextToken) =>
      describe({ NextToken, IncludeManagedResources }).catch((error) => {
        if (
          !hasCode(
            error,
            "UnknownParameter",
            "InvalidParameter",
            "InvalidParameterCombination",
            "InvalidParameterValue",
          )
        )
          throw error;
        IncludeManagedResources = undefined;
        return describe({ NextToken });
      }),
    );
    for await (const { Reservations = [] } of listing) {
      yield Reservations.flatMap(({ Instances = [] }) => Instances.flatMap(toInstance));
    }
  }
}
