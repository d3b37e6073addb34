import { CreateTagsCommand, DeleteTagsCommand } from "@aws-sdk/client-ec2";
import { AddTagsToResourceCommand, RemoveTagsFromResourceCommand } from "@aws-sdk/client-ssm";
import type { Aws } from "../../functions/aws/clients.js";
import { isHybrid } from "../../functions/model/node.js";
import type { Deadline } from "../../functions/time.js";

// This code is not in functions/, because the Lambda function never changes tags.

const ResourceType = "ManagedInstance";

export function setTags(
  aws: Aws,
  deadline: Deadline,
  id: string,
  keys: string[],
  Value: string,
): Promise<unknown> {
  const Tags = keys.map((Key) => ({ Key, Value }));
  return isHybrid(id)
    ? aws.call("ssm:AddTagsToResource", deadline, (options) =>
        aws.ssm.send(new AddTagsToResourceCommand({ ResourceType, ResourceId: id, Tags }), options),
      )
    : aws.call("ec2:CreateTags", deadline, (options) =>
        aws.ec2.send(new CreateTagsCommand({ Resources: [id], Tags }), options),
      );
}

export async function removeTags(aws: Aws, deadline: Deadline, id: string, TagKeys: string[]): Promise<void> {
  // Given no key, EC2 would remove every tag.
  if (!TagKeys.length) return;
  const Tags = TagKeys.map((Key) => ({ Key }));
  await (isHybrid(id)
    ? aws.call("ssm:RemoveTagsFromResource", deadline, (options) =>
        aws.ssm.send(new RemoveTagsFromResourceCommand({ ResourceType, ResourceId: id, TagKeys }), options),
      )
    : aws.call("ec2:DeleteTags", deadline, (options) =>
        aws.ec2.send(new DeleteTagsCommand({ Resources: [id], Tags }), options),
      ));
}
