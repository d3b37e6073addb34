import type { DescribeInstancesCommand, EC2Client } from "@aws-sdk/client-ec2";
import type { HttpResponse } from "@smithy/types";

/** These elements never nest in themselves, and `<` is escaped in text, so the first end tag is the matching one. */
const UNUSED =
  /<(blockDeviceMapping|groupSet|privateIpAddressesSet|association|monitoring|capacityReservationSpecification|\w+Options)>.*?<\/\1>/gs;

/**
 * Removes the unused half of EC2's XML before parsing, which is the slowest step of a large run and delays
 * its first commands.
 */
export function trimmingReply(
  command: DescribeInstancesCommand,
  { config }: EC2Client,
): DescribeInstancesCommand {
  command.middlewareStack.add(
    (next) => async (request) => {
      const output = await next(request);
      const response = output.response as HttpResponse;
      const xml = new TextDecoder().decode(await config.streamCollector(response.body));
      response.body = Buffer.from(xml.replace(UNUSED, ""));
      return output;
    },
    { step: "deserialize", priority: "low" },
  );
  return command;
}
